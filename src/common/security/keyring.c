#include "common/security/keyring.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/pem.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#define PUBLIC_KEY_SIZE 32

struct key {
	enum algorithm algorithm;
	uint8_t id[KEY_ID_SIZE];
	EVP_MAC_CTX *mac;
	EVP_PKEY *pair;
	struct prefix *prefixes;
	size_t prefix_count;
	struct key *next;
};

struct keyring {
	struct key *shared;
	struct key *own;
	struct key *trusted;
};

struct keyring *keyring_new(void)
{
	return mem_zalloc(sizeof(struct keyring));
}

static void keys_free(struct key *keys)
{
	struct key *key, *next;

	LL_FOREACH_SAFE(keys, key, next) {
		EVP_MAC_CTX_free(key->mac);
		EVP_PKEY_free(key->pair);
		free(key->prefixes);
		free(key);
	}
}

void keyring_free(struct keyring *ring)
{
	if (!ring)
		return;
	keys_free(ring->shared);
	keys_free(ring->own);
	keys_free(ring->trusted);
	free(ring);
}

size_t signature_size(enum algorithm algorithm)
{
	return algorithm == ALGORITHM_HMAC ? HMAC_SIZE : SIGNATURE_MAX;
}

static bool hmac(const struct key *key, const uint8_t *data, size_t length, uint8_t *out)
{
	size_t written;

	return EVP_MAC_init(key->mac, NULL, 0, NULL) && EVP_MAC_update(key->mac, data, length) &&
	       EVP_MAC_final(key->mac, out, &written, HMAC_SIZE);
}

bool keyring_add_shared(struct keyring *ring, const uint8_t secret[SHARED_KEY_SIZE],
			struct error *error)
{
	static const uint8_t naming[] = "roamcast key id";
	OSSL_PARAM digest[] = {OSSL_PARAM_utf8_string(OSSL_MAC_PARAM_DIGEST, "SHA256", 6),
			       OSSL_PARAM_END};
	EVP_MAC *algorithm;
	struct key *key;
	uint8_t id[HMAC_SIZE];
	size_t count;

	LL_COUNT(ring->shared, key, count);
	if (count == SHARED_KEYS_MAX)
		return error_set(error,
				 "more than %d keys; every message carries a signature for each",
				 SHARED_KEYS_MAX);
	key = mem_zalloc(sizeof(*key));
	LL_APPEND(ring->shared, key);
	algorithm = EVP_MAC_fetch(NULL, "HMAC", NULL);
	key->mac = algorithm ? EVP_MAC_CTX_new(algorithm) : NULL;
	EVP_MAC_free(algorithm);
	if (!key->mac || !EVP_MAC_init(key->mac, secret, SHARED_KEY_SIZE, digest) ||
	    !hmac(key, naming, sizeof(naming) - 1, id))
		return error_set(error, "OpenSSL does not offer HMAC-SHA-256");
	memcpy(key->id, id, sizeof(key->id));
	return true;
}

static int refuse_passphrase(char *buffer, int size, int writing, void *context)
{
	(void)buffer;
	(void)size;
	(void)writing;
	(void)context;
	return -1;
}

static struct key *read_pem(const char *pem, bool is_private)
{
	BIO *text = BIO_new_mem_buf(pem, -1);
	struct key *key = mem_zalloc(sizeof(*key));
	uint8_t public_key[PUBLIC_KEY_SIZE], digest[EVP_MAX_MD_SIZE];
	size_t size = sizeof(public_key);

	key->algorithm = ALGORITHM_ED25519;
	key->pair = (is_private ? PEM_read_bio_PrivateKey
				: PEM_read_bio_PUBKEY)(text, NULL, refuse_passphrase, NULL);
	BIO_free(text);
	if (key->pair && EVP_PKEY_is_a(key->pair, "ED25519") &&
	    EVP_PKEY_get_raw_public_key(key->pair, public_key, &size) &&
	    EVP_Digest(public_key, size, digest, NULL, EVP_sha256(), NULL)) {
		memcpy(key->id, digest, sizeof(key->id));
		return key;
	}
	ERR_clear_error();
	keys_free(key);
	return NULL;
}

bool keyring_set_own(struct keyring *ring, const char *pem, struct error *error)
{
	keys_free(ring->own);
	ring->own = read_pem(pem, true);
	return ring->own ||
	       error_set(error,
			 "it holds no Ed25519 private key in PEM format, without a passphrase");
}

bool keyring_trust(struct keyring *ring, const char *pem, const struct prefix *prefixes,
		   size_t count, struct error *error)
{
	struct key *key = read_pem(pem, false);

	if (!key)
		return error_set(error, "it holds no Ed25519 public key in PEM format");
	key->prefixes = mem_copy(prefixes, count * sizeof(*prefixes));
	key->prefix_count = count;
	LL_PREPEND(ring->trusted, key);
	return true;
}

const struct key *keyring_signer(const struct keyring *ring, size_t index)
{
	const struct key *key = ring->shared;

	for (; key && index; index--)
		key = key->next;
	return key || index ? key : ring->own;
}

const struct key *keyring_own(const struct keyring *ring)
{
	return ring->own;
}

bool keyring_is_personal(const struct keyring *ring)
{
	return !ring->shared;
}

const struct key *keyring_find(const struct keyring *ring, const struct signature *signature,
			       const struct addr *speaker)
{
	bool shared = signature->algorithm == ALGORITHM_HMAC;

	for (const struct key *key = shared ? ring->shared : ring->trusted; key; key = key->next) {
		if (memcmp(key->id, signature->key_id, KEY_ID_SIZE) != 0)
			continue;
		if (shared)
			return key;
		for (size_t i = 0; i < key->prefix_count; i++)
			if (prefix_contains(&key->prefixes[i], speaker))
				return key;
	}
	return NULL;
}

void key_name(const struct key *key, struct signature *signature)
{
	signature->algorithm = key->algorithm;
	memcpy(signature->key_id, key->id, KEY_ID_SIZE);
}

bool key_sign(const struct key *key, const uint8_t *data, size_t length,
	      struct signature *signature)
{
	size_t size = SIGNATURE_MAX;
	EVP_MD_CTX *context;
	bool done;

	key_name(key, signature);
	if (key->algorithm == ALGORITHM_HMAC)
		return hmac(key, data, length, signature->bytes);
	context = EVP_MD_CTX_new();
	done = context && EVP_DigestSignInit(context, NULL, NULL, NULL, key->pair) == 1 &&
	       EVP_DigestSign(context, signature->bytes, &size, data, length) == 1;
	EVP_MD_CTX_free(context);
	return done;
}

bool key_verify(const struct key *key, const uint8_t *data, size_t length,
		const struct signature *signature)
{
	uint8_t expected[HMAC_SIZE];
	EVP_MD_CTX *context;
	bool sound;

	if (key->algorithm == ALGORITHM_HMAC)
		return hmac(key, data, length, expected) &&
		       CRYPTO_memcmp(expected, signature->bytes, HMAC_SIZE) == 0;
	context = EVP_MD_CTX_new();
	sound = context && EVP_DigestVerifyInit(context, NULL, NULL, NULL, key->pair) == 1 &&
		EVP_DigestVerify(context, signature->bytes, SIGNATURE_MAX, data, length) == 1;
	EVP_MD_CTX_free(context);
	ERR_clear_error();
	return sound;
}
