#include "common/security/proof.h"

#include <string.h>

#include "common/lib/wire.h"
#include "common/node/private.h"
#include "common/security/keyring.h"
#include "common/security/private.h"

#define TLV_ICV 5
#define ICV_OF_CLAIM 252 /* an experimental type extension */
#define KIND_MAX 32

/* Lays out the bytes to sign. They begin with 0, which the bytes under a hop's seal never do. */
static size_t signed_bytes(uint8_t *bytes, struct claim claim)
{
	struct writer out = writer_of(bytes, KIND_MAX + CLAIM_MAX);

	write_u8(&out, 0);
	write_bytes(&out, claim.kind, strlen(claim.kind) + 1);
	write_bytes(&out, claim.data, claim.length);
	return out.failed ? 0 : out.length;
}

struct proof proof_make(const struct node *node, struct claim claim)
{
	const struct key *key = node->config->keyring ? keyring_own(node->config->keyring) : NULL;
	uint8_t bytes[KIND_MAX + CLAIM_MAX];
	struct signature signature;
	struct proof proof = {0};

	if (!key || !key_sign(key, bytes, signed_bytes(bytes, claim), &signature))
		return proof;
	proof.present = true;
	memcpy(proof.bytes, signature.key_id, KEY_ID_SIZE);
	memcpy(proof.bytes + KEY_ID_SIZE, signature.bytes, SIGNATURE_MAX);
	return proof;
}

bool proofs_are_required(const struct node *node)
{
	return security_is_strict(node) && keyring_is_personal(node->config->keyring);
}

bool proof_check(struct node *node, const struct addr *originator, struct claim claim,
		 const struct proof *proof)
{
	struct signature signature = {.algorithm = ALGORITHM_ED25519};
	uint8_t bytes[KIND_MAX + CLAIM_MAX];
	const struct key *key;
	size_t length;

	if (!proofs_are_required(node))
		return true;
	memcpy(signature.key_id, proof->bytes, KEY_ID_SIZE);
	memcpy(signature.bytes, proof->bytes + KEY_ID_SIZE, SIGNATURE_MAX);
	key = proof->present ? keyring_find(node->config->keyring, &signature, originator) : NULL;
	length = signed_bytes(bytes, claim);
	if (key && length && key_verify(key, bytes, length, &signature))
		return true;
	node->counters[COUNT_BAD_ORIGINATOR]++;
	return false;
}

struct proof proof_from_bytes(const uint8_t *bytes, size_t length)
{
	struct proof proof = {.present = length == PROOF_SIZE};

	if (proof.present)
		memcpy(proof.bytes, bytes, PROOF_SIZE);
	return proof;
}

struct proof proof_from_tlvs(struct rfc5444_tlvs tlvs)
{
	struct rfc5444_span value = {0};

	rfc5444_find(&tlvs, TLV_ICV, ICV_OF_CLAIM, &value);
	return proof_from_bytes(value.data, value.length);
}

void proof_write_tlv(struct rfc5444_writer *out, const struct proof *proof)
{
	if (proof->present)
		rfc5444_write_tlv(out, &(struct rfc5444_tlv){.type = TLV_ICV,
							     .ext = ICV_OF_CLAIM,
							     .value = {proof->bytes, PROOF_SIZE}});
}
