/* `keygen`: a shared key on standard output, or one node's pair of keys in two files. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <openssl/evp.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/security/keyring.h"
#include "roamcastctl/ctl.h"

static int print_shared_key(void)
{
	uint8_t secret[SHARED_KEY_SIZE];
	struct stat status;

	if (RAND_priv_bytes(secret, sizeof(secret)) != 1)
		return complain("OpenSSL has no random numbers");
	/* The shell has made the file with its own umask. */
	if (fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode) &&
	    status.st_mode & S_IRWXO)
		fchmod(STDOUT_FILENO, S_IRUSR | S_IWUSR);
	printf("# A Roamcast key. Keep it secret, and give it to every node.\nhmac-sha256 ");
	for (size_t i = 0; i < sizeof(secret); i++)
		printf("%02x", secret[i]);
	putchar('\n');
	explicit_bzero(secret, sizeof(secret));
	return EXIT_SUCCESS;
}

static FILE *create(const char *path, mode_t mode)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);

	if (fd < 0)
		complain("cannot create %s: %s", path, strerror(errno));
	return fd < 0 ? NULL : fdopen(fd, "w");
}

static bool write_pair(FILE *secret, FILE *known, char **addresses, int count)
{
	EVP_PKEY *pair = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
	bool written;

	fputs("Addresses:", known);
	for (int i = 0; i < count; i++)
		fprintf(known, " %s", addresses[i]);
	fputc('\n', known);
	written = pair && PEM_write_PrivateKey(secret, pair, NULL, NULL, 0, NULL, NULL) &&
		  PEM_write_PUBKEY(known, pair) && fflush(secret) == 0 && fflush(known) == 0;
	EVP_PKEY_free(pair);
	return written || !complain("cannot write the keys: %s", strerror(errno));
}

static int make_node_keys(const char *name, char **addresses, int count)
{
	char secret_path[PATH_MAX], known_path[PATH_MAX];
	FILE *secret, *known;
	bool written;

	for (int i = 0; i < count; i++)
		if (!prefix_parse(addresses[i], &(struct prefix){0}))
			return complain("\"%s\" is no address or prefix", addresses[i]);
	snprintf(secret_path, sizeof(secret_path), "%s.key", name);
	snprintf(known_path, sizeof(known_path), "%s.pem", name);
	secret = create(secret_path, 0600);
	if (!secret)
		return EXIT_FAILURE;
	known = create(known_path, 0644);
	written = known && write_pair(secret, known, addresses, count);
	fclose(secret);
	if (known)
		fclose(known);
	if (written) {
		printf("%s stays on its node, as node_key_file.\n%s goes into every node's "
		       "trusted_keys folder.\n",
		       secret_path, known_path);
		return EXIT_SUCCESS;
	}
	unlink(secret_path);
	if (known)
		unlink(known_path);
	return EXIT_FAILURE;
}

int run_keygen(const struct invocation *invocation)
{
	if (!invocation->count)
		return print_shared_key();
	if (invocation->count > 1)
		return make_node_keys(invocation->arguments[0], invocation->arguments + 1,
				      invocation->count - 1);
	complain("a node's key needs a name and the node's addresses, as in: keygen alpha "
		 "10.77.0.5");
	return EXIT_USAGE;
}
