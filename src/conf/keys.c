/* The key files that the `security` section names. No message here quotes what they hold. */
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <grp.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "common/security/keyring.h"
#include "conf/loader.h"
#include "conf/textfile.h"

#define KEY_FILE_MAX 65536
#define PREFIXES_MAX 64
#define SHARED_KEY_WORD "hmac-sha256"
#define ADDRESSES_WORD "addresses:"
#define PACKAGE_GROUP "roamcast"

const bool conf_can_sign = true;

static bool is_private(const struct stat *status, gid_t daemons_group)
{
	const struct group *group;

	if (status->st_mode & S_IRWXO || status->st_mode & S_IWGRP)
		return false;
	if (!(status->st_mode & S_IRGRP) || (daemons_group && status->st_gid == daemons_group))
		return true;
	group = getgrgid(status->st_gid);
	return group && strcmp(group->gr_name, PACKAGE_GROUP) == 0;
}

static void discard(char *secret)
{
	if (secret)
		explicit_bzero(secret, strlen(secret));
	free(secret);
}

static char *read_secret(const char *path, gid_t group, struct error *error)
{
	struct stat status;
	char *text;

	textfile_keep(path);
	text = textfile_read(path, KEY_FILE_MAX, &status, error);
	if (!text && errno == EACCES)
		error_set(error,
			  "%s: the daemon's user may not read it; give it to the daemon's group, "
			  "with mode 640",
			  path);
	if (!text || is_private(&status, group))
		return text;
	discard(text);
	error_set(error, "%s: others can read or change this key file; run: chmod 600 %s", path,
		  path);
	return NULL;
}

static bool parse_shared_key(const char *line, uint8_t secret[SHARED_KEY_SIZE])
{
	size_t word = strlen(SHARED_KEY_WORD);

	if (strncasecmp(line, SHARED_KEY_WORD, word) != 0 || !isblank((unsigned char)line[word]))
		return false;
	line += word + strspn(line + word, " \t");
	for (size_t i = 0; i < SHARED_KEY_SIZE; i++, line += 2) {
		if (!isxdigit((unsigned char)line[0]) || !isxdigit((unsigned char)line[1]))
			return false;
		secret[i] = (uint8_t)strtoul((char[]){line[0], line[1], 0}, NULL, 16);
	}
	line += strspn(line, " \t");
	return *line == '\n' || *line == '#';
}

static bool add_shared_keys(struct keyring *ring, const char *path, const char *text,
			    struct error *error)
{
	uint8_t secret[SHARED_KEY_SIZE];
	struct error cause;
	bool sound = true;
	unsigned line = 0;

	for (; sound && *text; text = strchr(text, '\n') + 1) {
		line++;
		text += strspn(text, " \t");
		if (*text == '\n' || *text == '#')
			continue;
		if (parse_shared_key(text, secret))
			sound = keyring_add_shared(ring, secret, &cause);
		else
			sound = error_set(
				&cause,
				"a key is \"" SHARED_KEY_WORD
				"\" and %d hexadecimal digits, as roamcastctl keygen prints it",
				2 * SHARED_KEY_SIZE);
	}
	explicit_bzero(secret, sizeof(secret));
	if (!sound)
		return error_set(error, "%s:%u: %s", path, line, cause.text);
	return keyring_signer(ring, 0) ||
	       error_set(error, "%s: it holds no key; make one with roamcastctl keygen", path);
}

static bool set_own_key(struct keyring *ring, const char *path, const char *text,
			struct error *error)
{
	struct error cause;

	return keyring_set_own(ring, text, &cause) || error_set(error, "%s: %s", path, cause.text);
}

static bool load_secret(struct keyring *ring, const char *path, gid_t group, struct error *error,
			bool (*take)(struct keyring *, const char *, const char *, struct error *))
{
	char *text = read_secret(path, group, error);
	bool sound = text && take(ring, path, text, error);

	discard(text);
	return sound;
}

/*
 * Reads the addresses that a public key may speak for: from the lines that begin with "Addresses:",
 * or else from the file's name.
 */
static bool read_prefixes(const char *path, const char *text, struct prefix *prefixes,
			  size_t *count, struct error *error)
{
	const char *name = strrchr(path, '/') + 1;
	char word[64];
	unsigned line = 0;

	for (; *text; text = strchr(text, '\n') + 1) {
		line++;
		text += strspn(text, " \t");
		if (strncasecmp(text, ADDRESSES_WORD, strlen(ADDRESSES_WORD)) != 0)
			continue;
		for (text += strlen(ADDRESSES_WORD); text += strspn(text, " \t,"), *text != '\n';
		     text += strcspn(text, " \t,\n")) {
			snprintf(word, sizeof(word), "%.*s", (int)strcspn(text, " \t,\n"), text);
			if (*count == PREFIXES_MAX)
				return error_set(error, "%s:%u: more than %d addresses", path, line,
						 PREFIXES_MAX);
			if (!prefix_parse(word, &prefixes[*count]))
				return error_set(error, "%s:%u: \"%s\" is no address or prefix",
						 path, line, word);
			if (!addr_equal(
				    &prefixes[*count].addr, &(struct prefix[]) {
					    prefix_network(&prefixes[*count])
				    } -> addr))
				return error_set(error, "%s:%u: \"%s\" has host bits set", path,
						 line, word);
			++*count;
		}
	}
	snprintf(word, sizeof(word), "%.*s", (int)(strrchr(name, '.') - name), name);
	if (!*count && prefix_parse(word, prefixes))
		*count = 1;
	return *count || error_set(error,
				   "%s: the key is tied to no address; put a line like "
				   "\"Addresses: 10.77.0.5\" before it",
				   path);
}

static bool load_trusted(struct keyring *ring, const char *path, struct error *error)
{
	struct prefix prefixes[PREFIXES_MAX];
	struct stat status;
	struct error cause;
	size_t count = 0;
	char *text = textfile_read(path, KEY_FILE_MAX, &status, error);
	bool sound = text && read_prefixes(path, text, prefixes, &count, error);

	if (sound && strstr(text, "-----END") && strstr(strstr(text, "-----END"), "-----BEGIN"))
		sound = error_set(error, "%s: it holds several keys; give each its own file", path);
	if (sound && !keyring_trust(ring, text, prefixes, count, &cause))
		sound = error_set(error, "%s: %s", path, cause.text);
	discard(text);
	return sound;
}

static int is_key_name(const struct dirent *entry)
{
	const char *suffix = strrchr(entry->d_name, '.');

	return entry->d_name[0] != '.' && suffix &&
	       (!strcasecmp(suffix, ".pem") || !strcasecmp(suffix, ".pub"));
}

static bool load_trusted_folder(struct keyring *ring, const char *folder, struct error *error)
{
	char path[PATH_MAX + NAME_MAX + 2];
	struct dirent **entries;
	int count = scandir(folder, &entries, is_key_name, alphasort);
	bool sound = true;

	if (count < 0)
		return error_set(error, "%s: %s", folder, strerror(errno));
	for (int i = 0; i < count; i++) {
		snprintf(path, sizeof(path), "%s/%s", folder, entries[i]->d_name);
		sound = sound && load_trusted(ring, path, error);
		free(entries[i]);
	}
	free((void *)entries);
	return sound;
}

/* A relative name starts from the folder of the main file. */
static const char *resolve(char path[PATH_MAX], const struct conf_origin *origin, const char *name)
{
	const char *slash = strrchr(origin->path, '/');
	int folder = slash && *name != '/' ? (int)(slash + 1 - origin->path) : 0;

	snprintf(path, PATH_MAX, "%.*s%s", folder, origin->path, name);
	return path;
}

bool conf_load_keys(struct conf_loader *loader, const struct conf_origin *origin)
{
	const struct security_settings *settings = &loader->config->security;
	struct error *error = loader->error;
	struct keyring *ring;
	char path[PATH_MAX];

	if (!loader->security_line)
		return true;
	if (!*settings->node_key_file != !*settings->trusted_keys)
		return conf_fail_at(loader, loader->security_line,
				    "node_key_file and trusted_keys go together");
	if (!*settings->key_file && !*settings->node_key_file)
		return !settings->accept_unsigned ||
		       conf_fail_at(loader, loader->security_line,
				    "accept_unsigned needs key_file or node_key_file");
	ring = loader->config->keyring = keyring_new();
	if (*settings->key_file && !load_secret(ring, resolve(path, origin, settings->key_file),
						origin->group, error, add_shared_keys))
		return false;
	return !*settings->node_key_file ||
	       (load_secret(ring, resolve(path, origin, settings->node_key_file), origin->group,
			    error, set_own_key) &&
		load_trusted_folder(ring, resolve(path, origin, settings->trusted_keys), error));
}
