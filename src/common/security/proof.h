/*
 * An originator's signature on the fields that relays leave alone. With a key for each node, it
 * keeps one trusted node from speaking as another. A protocol carries the proof's bytes in its own
 * format, and copies them when it relays.
 */
#ifndef COMMON_SECURITY_PROOF_H
#define COMMON_SECURITY_PROOF_H

#include "common/lib/addr.h"
#include "rfc5444/reader.h"
#include "rfc5444/writer.h"

#define PROOF_SIZE 68 /* the key's id, and an Ed25519 signature */
#define CLAIM_MAX 1500

struct node;

struct proof {
	bool present;
	uint8_t bytes[PROOF_SIZE];
};

/* The bytes that an originator signs. `kind` tells one protocol's claims from another's. */
struct claim {
	const char *kind;
	const uint8_t *data;
	size_t length;
};

/* Signs a claim. The proof is not `present` unless this node has a key of its own. */
struct proof proof_make(const struct node *node, struct claim claim);
bool proofs_are_required(const struct node *node);
/*
 * Returns true if the originator signed the claim, or if proofs are not required. Counts a failure.
 */
bool proof_check(struct node *node, const struct addr *originator, struct claim claim,
		 const struct proof *proof);

/* Reads a proof, which is not `present` unless `length` is PROOF_SIZE. */
struct proof proof_from_bytes(const uint8_t *bytes, size_t length);
/* Read and write a proof as an ICV message TLV of RFC 7182. */
struct proof proof_from_tlvs(struct rfc5444_tlvs tlvs);
void proof_write_tlv(struct rfc5444_writer *out, const struct proof *proof);

#endif
