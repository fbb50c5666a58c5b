/* Stands in for keyring.c in a build without OpenSSL. There is never a keyring, and so no key. */
#include "common/security/keyring.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

void keyring_free(struct keyring *ring)
{
}

size_t signature_size(enum algorithm algorithm)
{
	return algorithm == ALGORITHM_HMAC ? HMAC_SIZE : SIGNATURE_MAX;
}

const struct key *keyring_signer(const struct keyring *ring, size_t index)
{
	return NULL;
}

const struct key *keyring_own(const struct keyring *ring)
{
	return NULL;
}

bool keyring_is_personal(const struct keyring *ring)
{
	return false;
}

const struct key *keyring_find(const struct keyring *ring, const struct signature *signature,
			       const struct addr *speaker)
{
	return NULL;
}

void key_name(const struct key *key, struct signature *signature)
{
}

bool key_sign(const struct key *key, const uint8_t *data, size_t length,
	      struct signature *signature)
{
	return false;
}

bool key_verify(const struct key *key, const uint8_t *data, size_t length,
		const struct signature *signature)
{
	return false;
}
