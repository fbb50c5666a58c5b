/* The keys of a configuration, and the cryptography that is done with them, by OpenSSL. */
#ifndef COMMON_SECURITY_KEYRING_H
#define COMMON_SECURITY_KEYRING_H

#include "common/lib/addr.h"
#include "common/lib/text.h"

#define SHARED_KEYS_MAX 4
#define SHARED_KEY_SIZE 32
#define SIGNERS_MAX (SHARED_KEYS_MAX + 1)
#define KEY_ID_SIZE 4
#define HMAC_SIZE 32
#define SIGNATURE_MAX 64

enum algorithm {
	ALGORITHM_HMAC,
	ALGORITHM_ED25519
};

struct signature {
	enum algorithm algorithm;
	uint8_t key_id[KEY_ID_SIZE];
	uint8_t bytes[SIGNATURE_MAX];
};

struct key;
struct keyring;

struct keyring *keyring_new(void);
void keyring_free(struct keyring *ring);

/*
 * The errors of the three functions that add keys name the cause and never the key. The caller adds
 * the file and line.
 */
bool keyring_add_shared(struct keyring *ring, const uint8_t secret[SHARED_KEY_SIZE],
			struct error *error);
bool keyring_set_own(struct keyring *ring, const char *pem, struct error *error);
/* Trusts a public key to speak for the addresses in `prefixes`, which are copied. */
bool keyring_trust(struct keyring *ring, const char *pem, const struct prefix *prefixes,
		   size_t count, struct error *error);

size_t signature_size(enum algorithm algorithm);
/* Returns one of the keys to sign with, by index from 0, or NULL after the last. */
const struct key *keyring_signer(const struct keyring *ring, size_t index);
/* This node's private key, or NULL. */
const struct key *keyring_own(const struct keyring *ring);
/* Whether only keys that are tied to addresses are accepted. */
bool keyring_is_personal(const struct keyring *ring);
/*
 * Returns the key that a signature names, or NULL if it is unknown or may not speak for `speaker`.
 */
const struct key *keyring_find(const struct keyring *ring, const struct signature *signature,
			       const struct addr *speaker);

/* Fills in the algorithm and the key's id, which the signed bytes may then include. */
void key_name(const struct key *key, struct signature *signature);
bool key_sign(const struct key *key, const uint8_t *data, size_t length,
	      struct signature *signature);
bool key_verify(const struct key *key, const uint8_t *data, size_t length,
		const struct signature *signature);

#endif
