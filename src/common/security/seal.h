/* The signatures of one hop, as they stand in a packet. docs/security.md has the formats. */
#ifndef COMMON_SECURITY_SEAL_H
#define COMMON_SECURITY_SEAL_H

#include "common/control/control.h"
#include "common/security/keyring.h"

#define SEAL_EXTENSION 96
#define SEAL_INDEX_SIZE 8
#define SEALED_MAX 2048

struct seal {
	uint8_t index[SEAL_INDEX_SIZE]; /* new at each start of the sender */
	usec_t counter;			/* the sender's clock, made to rise with every packet */
	struct mac mac;
	uint8_t ttl;
	struct signature signatures[SIGNERS_MAX];
	size_t count;

	/* The packet without its signatures. */
	uint8_t covered[SEALED_MAX];
	size_t covered_length;
};

/* What a signature covers besides the packet. */
struct seal_context {
	const struct channel *channel;
	struct addr source;
	struct addr destination;
};

/* The most that sealing adds to a packet. */
size_t seal_overhead(const struct keyring *ring);
/*
 * Writes the packet with a seal that every signing key has signed. The caller sets the seal's
 * `index`, `counter`, `mac` and `ttl`.
 */
void seal_write(struct writer *out, const struct keyring *ring, const struct seal_context *context,
		struct seal *seal, struct reader packet);
/* Reads a packet's seal without verifying it. Returns false if there is no well-formed seal. */
bool seal_read(enum sealing sealing, struct reader packet, struct seal *seal);
bool seal_verify(const struct key *key, const struct seal_context *context, const struct seal *seal,
		 const struct signature *signature);

#endif
