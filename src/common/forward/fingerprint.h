/*
 * A packet's fingerprint: 64 bits that are the same at every hop, on every processor. The duplicate
 * filter remembers fingerprints, and neighbors name packets to each other by their high half, so
 * this hash is a wire format. docs/data-path.md defines it.
 *
 * The hash is NH (RFC 4418 section 5.2) with a public key, and a mixing step after each block. It
 * takes one 32-bit multiplication for eight bytes, which even a small router does quickly.
 */
#ifndef COMMON_FORWARD_FINGERPRINT_H
#define COMMON_FORWARD_FINGERPRINT_H

#include "common/forward/packet.h"

#define HASH_BLOCK_SIZE 64
#define UDP_CHECKSUM_OFFSET 6

/* Spreads every bit over the high ones. No two values give the same result. */
PATH_INLINE uint64_t hash_mix(uint64_t value)
{
	return (value ^ value >> 32) * 0x9e3779b97f4a7c15ULL;
}

/* Converts a word between this processor's byte order and little-endian. */
PATH_INLINE uint32_t little_endian(uint32_t word)
{
	return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap32(word) : word;
}

PATH_INLINE uint64_t hash_pair(const uint32_t *words, uint32_t first_key, uint32_t second_key)
{
	return (uint64_t)(little_endian(words[0]) + first_key) *
	       (little_endian(words[1]) + second_key);
}

/* Sums the first 40 bytes of a block. The keys are SHA-256's first round constants. */
PATH_INLINE uint64_t hash_front(const uint32_t *words)
{
	return hash_pair(words, 0x428a2f98, 0x71374491) +
	       hash_pair(words + 2, 0xb5c0fbcf, 0xe9b5dba5) +
	       hash_pair(words + 4, 0x3956c25b, 0x59f111f1) +
	       hash_pair(words + 6, 0x923f82a4, 0xab1c5ed5) +
	       hash_pair(words + 8, 0xd807aa98, 0x12835b01);
}

/* Adds HASH_BLOCK_SIZE bytes to a hash. */
PATH_INLINE uint64_t hash_block(uint64_t hash, const uint32_t *words)
{
	return hash_mix(hash + hash_front(words) + hash_pair(words + 10, 0x243185be, 0x550c7dc3) +
			hash_pair(words + 12, 0x72be5d74, 0x80deb1fe) +
			hash_pair(words + 14, 0x9bdc06a7, 0xc19bf174));
}

/* Where the packet's body begins. IPv4's options are left out, because routers change some. */
PATH_INLINE uint32_t body_start(const struct packet *packet)
{
	return packet->ipv6 ? 40 : packet->transport;
}

/*
 * The offset of UDP's checksum in the body, or 0 if the packet has none. Its two bytes are hashed
 * as zeros, because offload may fill them in at a later hop.
 */
PATH_INLINE uint32_t body_checksum_at(const struct packet *packet)
{
	if (packet->protocol != PACKET_UDP || packet->later_fragment)
		return 0;
	return packet->transport - body_start(packet) + UDP_CHECKSUM_OFFSET;
}

/* Hashes the body of a packet that lies whole in memory. The kernel has its own loop. */
static inline uint64_t hash_body(const struct packet *packet, const uint8_t *bytes)
{
	uint32_t length = packet->length - body_start(packet);
	uint32_t checksum_at = body_checksum_at(packet);
	uint64_t hash = 0;

	bytes += body_start(packet);
	for (uint32_t at = 0; at < length; at += HASH_BLOCK_SIZE) {
		uint32_t words[HASH_BLOCK_SIZE / 4];

		if (length - at >= HASH_BLOCK_SIZE) {
			__builtin_memcpy(words, bytes + at, HASH_BLOCK_SIZE);
		} else {
			__builtin_memset(words, 0, HASH_BLOCK_SIZE);
			__builtin_memcpy(words, bytes + at, length - at);
		}
		if (checksum_at && checksum_at - at < HASH_BLOCK_SIZE)
			words[(checksum_at - at) / 4] &= little_endian(0xffff);
		hash = hash_block(hash, words);
	}
	return hash;
}

/* Adds the fixed header to the hash of the body, without traffic class, TTL and checksum. */
PATH_INLINE uint64_t fingerprint(const struct packet *packet, uint64_t body)
{
	uint32_t words[10];

	__builtin_memcpy(words, packet->head.words, sizeof(words));
	if (packet->ipv6) {
		words[0] &= little_endian(0xffff0ff0);
		words[1] &= little_endian(0x00ffffff);
	} else {
		words[0] &= little_endian(0xffff00ff);
		words[2] &= little_endian(0x0000ff00);
	}
	return hash_mix(hash_mix(body + hash_front(words)));
}

/* What neighbors call a packet when they ask each other for it. */
PATH_INLINE uint32_t packet_name(uint64_t print)
{
	return (uint32_t)(print >> 32);
}

#endif
