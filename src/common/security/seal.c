#include "common/security/seal.h"

#include <string.h>

#include "rfc5444/reader.h"
#include "rfc5444/wire.h"

/* RFC 7182. Ed25519 has no number there, so it takes one from the experimental range. */
#define TLV_ICV 5
#define TLV_TIMESTAMP 6
#define TLV_LINK 224
#define ICV_WITH_SOURCE 2
#define HASH_NONE 0
#define HASH_SHA256 3
#define CRYPTO_HMAC 3
#define CRYPTO_ED25519 252

#define STAMP_SIZE (SEAL_INDEX_SIZE + 8) /* the index and the counter */
#define LINK_SIZE 7			 /* the link address and the TTL */
#define NAME_SIZE (3 + KEY_ID_SIZE)	 /* hash, cipher, length of the key's id, and the id */
#define TLV_HEADER_SIZE 4
#define CONTEXT_MAX 64

static void write_name(struct writer *out, const struct signature *signature)
{
	bool hmac = signature->algorithm == ALGORITHM_HMAC;

	write_u8(out, hmac ? HASH_SHA256 : HASH_NONE);
	write_u8(out, hmac ? CRYPTO_HMAC : CRYPTO_ED25519);
	write_u8(out, KEY_ID_SIZE);
	write_bytes(out, signature->key_id, KEY_ID_SIZE);
}

static void read_into(struct reader *in, void *to, size_t size)
{
	const uint8_t *bytes = read_bytes(in, size);

	if (bytes)
		memcpy(to, bytes, size);
}

static bool read_signature(struct reader *in, struct seal *seal)
{
	uint32_t functions = read_u16(in);
	struct signature *signature = &seal->signatures[seal->count];

	if (seal->count == SIGNERS_MAX || read_u8(in) != KEY_ID_SIZE ||
	    (functions != (HASH_SHA256 << 8 | CRYPTO_HMAC) &&
	     functions != (HASH_NONE << 8 | CRYPTO_ED25519)))
		return false;
	signature->algorithm =
		(functions & 0xff) == CRYPTO_HMAC ? ALGORITHM_HMAC : ALGORITHM_ED25519;
	read_into(in, signature->key_id, KEY_ID_SIZE);
	read_into(in, signature->bytes, signature_size(signature->algorithm));
	seal->count += !in->failed;
	return !in->failed;
}

static void write_stamp(struct writer *out, const struct seal *seal)
{
	write_bytes(out, seal->index, SEAL_INDEX_SIZE);
	write_u32(out, (uint32_t)(seal->counter >> 32));
	write_u32(out, (uint32_t)seal->counter);
}

static void write_link(struct writer *out, const struct seal *seal)
{
	write_bytes(out, &seal->mac, sizeof(seal->mac));
	write_u8(out, seal->ttl);
}

static void read_stamp(struct reader *in, struct seal *seal)
{
	read_into(in, seal->index, SEAL_INDEX_SIZE);
	/* The top four bits are dropped, so that sums of counters and times cannot overflow. */
	seal->counter = (usec_t)(read_u32(in) & 0x0fffffff) << 32;
	seal->counter |= read_u32(in);
}

static void read_link(struct reader *in, struct seal *seal)
{
	read_into(in, &seal->mac, sizeof(seal->mac));
	seal->ttl = read_u8(in);
}

/* As in RFC 7182 section 12.2.1. The trailer, which is ours, covers the destination too. */
static size_t signed_bytes(uint8_t *bytes, const struct seal_context *context,
			   const struct seal *seal, const struct signature *signature)
{
	struct writer out = writer_of(bytes, CONTEXT_MAX + SEALED_MAX);
	enum family family = addr_family(&context->source);

	if (context->channel->sealing == SEAL_TRAILER) {
		write_u8(&out, SEAL_EXTENSION);
		write_u8(&out, context->channel->ip_protocol);
		write_u16(&out, context->channel->port);
		write_addr(&out, family, &context->destination);
	}
	write_u8(&out, (uint8_t)family_addr_size(family));
	write_addr(&out, family, &context->source);
	write_name(&out, signature);
	write_bytes(&out, seal->covered, seal->covered_length);
	return out.length;
}

bool seal_verify(const struct key *key, const struct seal_context *context, const struct seal *seal,
		 const struct signature *signature)
{
	uint8_t bytes[CONTEXT_MAX + SEALED_MAX];

	return key_verify(key, bytes, signed_bytes(bytes, context, seal, signature), signature);
}

size_t seal_overhead(const struct keyring *ring)
{
	size_t size = 2 + 2 * TLV_HEADER_SIZE + STAMP_SIZE + LINK_SIZE;
	struct signature signature;

	for (size_t i = 0; keyring_signer(ring, i); i++) {
		key_name(keyring_signer(ring, i), &signature);
		size += TLV_HEADER_SIZE + NAME_SIZE + signature_size(signature.algorithm);
	}
	return size;
}

static void write_signatures(struct writer *out, const struct keyring *ring,
			     const struct seal_context *context, const struct seal *seal)
{
	uint8_t bytes[CONTEXT_MAX + SEALED_MAX];
	struct signature signature;
	const struct key *key;

	for (size_t i = 0; (key = keyring_signer(ring, i)); i++) {
		key_name(key, &signature);
		out->failed |= !key_sign(key, bytes, signed_bytes(bytes, context, seal, &signature),
					 &signature);
		if (context->channel->sealing == SEAL_RFC7182)
			write_bytes(
				out,
				(uint8_t[]){
					TLV_ICV, TLV_HAS_EXT | TLV_HAS_VALUE, ICV_WITH_SOURCE,
					(uint8_t)(NAME_SIZE + signature_size(signature.algorithm))},
				TLV_HEADER_SIZE);
		write_name(out, &signature);
		write_bytes(out, signature.bytes, signature_size(signature.algorithm));
	}
}

/* The packet has no TLVs yet, as the multiplexer writes it. */
static void write_rfc7182(struct writer *out, const struct keyring *ring,
			  const struct seal_context *context, struct seal *seal,
			  struct reader packet)
{
	struct writer covered = writer_of(seal->covered, SEALED_MAX);
	uint8_t flags = read_u8(&packet);
	size_t tlvs_at, header;

	write_u8(&covered, flags | PACKET_HAS_TLVS);
	if (flags & PACKET_HAS_SEQ)
		write_u16(&covered, read_u16(&packet));
	tlvs_at = covered.length;
	/*
	 * The TLV block's length. Each TLV has 3 bytes of type, flags and length before its value.
	 */
	write_u16(&covered, 3 + STAMP_SIZE + 3 + LINK_SIZE);
	write_bytes(&covered, (uint8_t[]){TLV_TIMESTAMP, TLV_HAS_VALUE, STAMP_SIZE}, 3);
	write_stamp(&covered, seal);
	write_bytes(&covered, (uint8_t[]){TLV_LINK, TLV_HAS_VALUE, LINK_SIZE}, 3);
	write_link(&covered, seal);
	header = covered.length;
	write_bytes(&covered, packet.next, packet.left);
	seal->covered_length = covered.length;
	write_bytes(out, seal->covered, header);
	write_signatures(out, ring, context, seal);
	write_u16_at(out, tlvs_at, (uint16_t)(out->length - tlvs_at - 2));
	write_bytes(out, packet.next, packet.left);
	out->failed |= covered.failed;
}

/*
 * The trailer's length stands at both its ends, so that it is found without knowing the protocol.
 */
static void write_trailer(struct writer *out, const struct keyring *ring,
			  const struct seal_context *context, struct seal *seal,
			  struct reader packet)
{
	struct writer covered = writer_of(seal->covered, SEALED_MAX);
	uint8_t length;

	write_bytes(&covered, packet.next, packet.left);
	write_stamp(&covered, seal);
	write_link(&covered, seal);
	seal->covered_length = covered.length;
	write_bytes(out, packet.next, packet.left);
	write_u16(out, 0);
	write_stamp(out, seal);
	write_link(out, seal);
	write_signatures(out, ring, context, seal);
	length = (uint8_t)(out->length - packet.left - 1);
	write_u8(out, length);
	write_u16_at(out, packet.left, SEAL_EXTENSION << 8 | length);
	out->failed |= covered.failed;
}

void seal_write(struct writer *out, const struct keyring *ring, const struct seal_context *context,
		struct seal *seal, struct reader packet)
{
	(context->channel->sealing == SEAL_RFC7182 ? write_rfc7182 : write_trailer)(
		out, ring, context, seal, packet);
}

static bool read_rfc7182(struct reader in, struct seal *seal)
{
	struct writer covered = writer_of(seal->covered, SEALED_MAX);
	struct rfc5444_packet packet;
	struct rfc5444_tlv tlv;
	unsigned stamps = 0, links = 0;

	if (rfc5444_read_packet(&packet, in.next, in.left) != RFC5444_OK || !packet.header.has_tlvs)
		return false;
	write_bytes(&covered, in.next, packet.tlvs_offset + 2);
	for (const uint8_t *start = packet.tlvs.rest.data; rfc5444_next_tlv(&packet.tlvs, &tlv);
	     start = packet.tlvs.rest.data) {
		struct reader value = reader_of(tlv.value.data, tlv.value.length);

		if (tlv.type != TLV_ICV)
			write_bytes(&covered, start, (size_t)(packet.tlvs.rest.data - start));
		if (tlv.type == TLV_ICV && tlv.ext == ICV_WITH_SOURCE)
			read_signature(&value, seal);
		if (tlv.type == TLV_TIMESTAMP && !tlv.ext && value.left == STAMP_SIZE && !stamps++)
			read_stamp(&value, seal);
		if (tlv.type == TLV_LINK && !tlv.ext && value.left == LINK_SIZE && !links++)
			read_link(&value, seal);
	}
	write_u16_at(&covered, packet.tlvs_offset,
		     (uint16_t)(covered.length - packet.tlvs_offset - 2));
	write_bytes(&covered, in.next + packet.messages_offset, in.left - packet.messages_offset);
	seal->covered_length = covered.length;
	return stamps && links && !covered.failed;
}

static bool read_trailer(struct reader in, struct seal *seal)
{
	struct writer covered = writer_of(seal->covered, SEALED_MAX);
	size_t length = in.left ? in.next[in.left - 1] : 0;
	struct reader body;

	if (length <= STAMP_SIZE + LINK_SIZE || length + 2 > in.left)
		return false;
	body = read_part(&in, in.left - length - 2);
	if (read_u16(&in) != (SEAL_EXTENSION << 8 | length))
		return false;
	write_bytes(&covered, body.next, body.left);
	write_bytes(&covered, in.next, STAMP_SIZE + LINK_SIZE);
	seal->covered_length = covered.length;
	read_stamp(&in, seal);
	read_link(&in, seal);
	while (in.left > 1)
		if (!read_signature(&in, seal))
			return false;
	return !covered.failed && in.left == 1;
}

bool seal_read(enum sealing sealing, struct reader packet, struct seal *seal)
{
	seal->count = 0;
	return (sealing == SEAL_RFC7182 ? read_rfc7182 : read_trailer)(packet, seal) && seal->count;
}
