/*
 * Fingerprints, and the table that remembers them (RFC 6621 section 6). Compiled natively and to
 * BPF, and both work on the same memory.
 *
 * An entry is one word, replaced by compare-and-swap, so two processors that get copies of one
 * packet at once agree on which was first.
 */
#ifndef COMMON_FORWARD_DUPLICATE_H
#define COMMON_FORWARD_DUPLICATE_H

#include "common/forward/packet.h"

#define CHUNK_WORDS 16
#define CHUNK_SIZE (CHUNK_WORDS * 8)

#define TICK_SHIFT 14 /* 16 ms */
#define TICK_MASK 0x3fffffU
#define RELAYED_BIT 0x400000ULL
#define TAG_MASK (~0x7fffffULL)

#define HIDE_FROM_OPTIMIZER(variable) __asm__ volatile("" : "+r"(variable))

enum sighting {
	SIGHTING_NEW,
	SIGHTING_SEEN,
	SIGHTING_RELAYED
};

PATH_INLINE struct forward_state *path_state(struct path *path);
PATH_INLINE struct duplicate_bucket *path_duplicates(struct path *path, uint32_t bucket);
/* Adds the bytes between two offsets to a hash, by hash_chunk() on chunks padded with zeros. */
PATH_INLINE uint64_t path_hash(struct path *path, uint64_t hash, uint32_t from, uint32_t to,
			       bool udp);

PATH_INLINE void path_count(struct path *path, enum path_counter counter)
{
	__sync_fetch_and_add(&path_state(path)->counters[counter], 1);
}

PATH_INLINE uint64_t hash_word(uint64_t hash, uint64_t word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 29;
}

/* With `udp` the chunk begins with a UDP header, whose checksum offload may fill in late. */
PATH_INLINE uint64_t hash_chunk(uint64_t hash, uint64_t *words, bool udp)
{
	uint64_t a = hash, b = hash + 1, c = hash + 2, d = hash + 3;

	if (udp)
		__builtin_memset((uint8_t *)words + 6, 0, 2);
	for (int i = 0; i < CHUNK_WORDS; i += 4) {
		a = hash_word(a, words[i]);
		b = hash_word(b, words[i + 1]);
		c = hash_word(c, words[i + 2]);
		d = hash_word(d, words[i + 3]);
	}
	return hash_word(hash_word(hash_word(hash_word(hash, a), b), c), d);
}

/* All that follows the fixed header. */
PATH_INLINE uint64_t hash_body(struct path *path, const struct packet *packet)
{
	uint64_t hash = 0;

	if (packet->transport > packet_fixed_size(packet))
		hash = path_hash(path, hash, packet_fixed_size(packet), packet->transport, false);
	return path_hash(path, hash, packet->transport, packet->length,
			 packet->protocol == PACKET_UDP && !packet->later_fragment);
}

/* Adds the fixed header, less what changes on the way: traffic class, TTL and checksum. */
PATH_INLINE uint64_t fingerprint(const struct packet *packet, uint64_t body)
{
	const uint8_t *head = packet->head.bytes;
	uint64_t fields = (uint64_t)packet_u16(head + 2) << 16 | packet_u16(head + 4);

	if (packet->ipv6) {
		fields = fields << 16 | (head[1] & 0x0fU) << 8 | head[6];
		body = hash_word(hash_word(body, packet->head.words[1]), packet->head.words[3]);
		body = hash_word(body, packet->head.words[4]);
	} else {
		fields = fields << 24 | (uint32_t)packet_u16(head + 6) << 8 | head[9];
		body = hash_word(body,
				 (uint32_t)packet_u16(head + 12) << 16 | packet_u16(head + 14));
	}
	return hash_word(hash_word(body, packet->head.words[2]), fields);
}

/* What neighbors call a packet when they ask each other for it. */
PATH_INLINE uint32_t packet_name(uint64_t print)
{
	return (uint32_t)(print >> 32);
}

struct duplicate_query {
	uint64_t print;
	usec_t now;
	usec_t memory; /* older entries do not count */
	bool note;     /* remember it */
	bool relays;   /* and that it was relayed */
	bool renew;    /* from now, even if it is known */
};

/* The way that holds the tag, or else the oldest. */
PATH_INLINE uint32_t duplicate_way(const struct duplicate_bucket *bucket, uint64_t tag,
				   uint32_t tick)
{
	int64_t best = 0;

	for (uint32_t way = 0; way < DUPLICATE_WAYS; way++) {
		uint64_t word = bucket->words[way];
		int64_t lead =
			((tick + 1 - (uint32_t)word) & TICK_MASK) * DUPLICATE_WAYS + way - best;

		int64_t behind;

		if ((word & TAG_MASK) == tag)
			return way;
		/* The greater, without a branch: the verifier would try every combination. */
		behind = lead >> 63;
		HIDE_FROM_OPTIMIZER(behind);
		best += lead & ~behind;
	}
	return best & (DUPLICATE_WAYS - 1);
}

/* What was known of the packet before. Negative if another processor came between. */
PATH_INLINE int duplicate_try(struct path *path, const struct duplicate_query *query)
{
	struct forward_state *state = path_state(path);
	uint32_t index =
		(uint32_t)((uint64_t)(uint32_t)query->print * state->duplicate_buckets >> 32);
	struct duplicate_bucket *bucket = path_duplicates(path, index);
	/* Ticks start halfway, so that an unused word looks old. */
	uint32_t tick =
		(uint32_t)(((uint64_t)query->now >> TICK_SHIFT) + TICK_MASK / 2) & TICK_MASK;
	uint64_t tag = hash_word(query->print, 0) & TAG_MASK;
	uint64_t *slot, old, fresh = tag | tick | (query->relays ? RELAYED_BIT : 0);
	enum sighting sighting = SIGHTING_NEW;
	usec_t age;

	if (!bucket)
		return SIGHTING_NEW;
	slot = &bucket->words[duplicate_way(bucket, tag, tick)];
	old = *(volatile uint64_t *)slot;
	/* Another processor's clock may have been read a tick later. */
	age = (usec_t)((tick + 1 - (uint32_t)old) & TICK_MASK) << TICK_SHIFT;
	if ((old & TAG_MASK) == tag && age <= query->memory) {
		sighting = old & RELAYED_BIT ? SIGHTING_RELAYED : SIGHTING_SEEN;
		if (!query->renew)
			fresh = old | (fresh & RELAYED_BIT);
	} else if (query->note && old && age <= state->duplicate_hold) {
		path_count(path, PATH_EVICTED);
	}
	if (query->note && fresh != old && __sync_val_compare_and_swap(slot, old, fresh) != old)
		return -1;
	return (int)sighting;
}

/* Calls duplicate_try(). In BPF it is a function of its own, which the verifier reads once. */
PATH_INLINE int path_duplicate_try(struct path *path, const struct duplicate_query *query);

PATH_INLINE enum sighting duplicate_check(struct path *path, const struct duplicate_query *query)
{
	int sighting = path_duplicate_try(path, query);

	if (sighting < 0)
		sighting = path_duplicate_try(path, query);
	return sighting < 0 ? SIGHTING_NEW : (enum sighting)sighting;
}

#endif
