/* What each kind of signing costs for a message as long as a RREQ, as rows of a table. */
#include <err.h>
#include <openssl/pem.h>
#include <time.h>

#include "common/security/proof.h"
#include "common/security/seal.h"

#define MESSAGE_SIZE 24
#define ROUNDS 2000

static double now_us(void)
{
	struct timespec time;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
	return (double)time.tv_sec * 1e6 + (double)time.tv_nsec / 1e3;
}

static void measure(const char *name, struct keyring *ring, enum sealing sealing)
{
	static struct seal seal;
	struct seal_context context = {&(struct channel){.sealing = sealing}, addr_from_ipv4(1),
				       addr_from_ipv4(2)};
	/* Framed as an RFC 5444 packet. */
	uint8_t message[MESSAGE_SIZE] = {0, 224, 3, 0, MESSAGE_SIZE - 1}, packet[512];
	struct writer out;
	double times[3] = {now_us()};

	for (int i = 0; i < ROUNDS; i++) {
		out = writer_of(packet, sizeof(packet));
		seal_write(&out, ring, &context, &seal, reader_of(message, sizeof(message)));
	}
	times[1] = now_us();
	for (int i = 0; i < ROUNDS; i++)
		if (!seal_read(sealing, reader_of(packet, out.length), &seal) ||
		    !seal_verify(keyring_find(ring, seal.signatures, &context.source), &context,
				 &seal, seal.signatures))
			errx(1, "%s does not verify", name);
	times[2] = now_us();
	printf("| %s | %zu | %.1f | %.1f |\n", name, out.length - sizeof(message),
	       (times[1] - times[0]) / ROUNDS, (times[2] - times[1]) / ROUNDS);
}

static bool add_pair(struct keyring *ring, struct error *error)
{
	EVP_PKEY *pair = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
	char secret[256] = "", known[256] = "";
	FILE *files[] = {fmemopen(secret, sizeof(secret), "w"),
			 fmemopen(known, sizeof(known), "w")};

	PEM_write_PrivateKey(files[0], pair, NULL, NULL, 0, NULL, NULL);
	PEM_write_PUBKEY(files[1], pair);
	fclose(files[0]);
	fclose(files[1]);
	EVP_PKEY_free(pair);
	return keyring_set_own(ring, secret, error) &&
	       keyring_trust(ring, known, &(struct prefix){addr_from_ipv4(1), 32}, 1, error);
}

int main(void)
{
	struct keyring *shared = keyring_new(), *personal = keyring_new();
	struct error error;

	if (!keyring_add_shared(shared, (uint8_t[SHARED_KEY_SIZE]){1}, &error) ||
	    !add_pair(personal, &error))
		errx(1, "%s", error.text);
	puts("| Signature | Bytes added | Signing, µs | Verifying, µs |\n|---|--:|--:|--:|");
	measure("HMAC-SHA-256, trailer", shared, SEAL_TRAILER);
	measure("HMAC-SHA-256, RFC 7182", shared, SEAL_RFC7182);
	measure("Ed25519, trailer", personal, SEAL_TRAILER);
	measure("Ed25519, RFC 7182", personal, SEAL_RFC7182);
	keyring_free(shared);
	keyring_free(personal);
	return 0;
}
