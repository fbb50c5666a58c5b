/*
 * The duplicate filter (RFC 6621 section 6): a table of the fingerprints that came lately. The
 * kernel and the daemon work on the same memory, without locks.
 *
 * A fingerprint chooses a bucket, whose ways are overwritten in turn. An entry is two words. Its
 * tag holds 27 bits of the fingerprint, the packet's best sighting, and a lap bit that changes
 * with each overwriting. The lap bits of a bucket tell whose turn it is, so one compare-and-swap
 * both publishes a tag and passes the turn on: two processors that get copies of one packet at once
 * go for the same way, and only one of them wins it.
 *
 * The winner then writes the entry's stamp: 12 more bits of the fingerprint, the time, and the lap
 * bit again. A stamp whose lap bit differs from its tag's is still the former entry's, which shows
 * that the entry is brand new.
 *
 * A packet is compared with at most 8 entries of 39 bits, so even a full table takes a new packet
 * for a duplicate only once in 2^36.
 */
#ifndef COMMON_FORWARD_DUPLICATE_H
#define COMMON_FORWARD_DUPLICATE_H

#include "common/forward/fingerprint.h"

#define LAP_BIT 0x1U /* of a tag and of a stamp */
#define TAG_SIGHTING 0x1eU
#define TAG_PRINT 0xffffffe0U
#define STAMP_PRINT 0x1ffeU
#define STAMP_TICK 0x2000U /* the lowest bit of the time, which wraps after 2.4 hours */
#define STAMP_TIME 0xffffe000U
#define TICK_SHIFT 14 /* a tick has 16 ms */
#define DUPLICATE_TRIES 3

/*
 * How much a packet's best copy has done here. A better one may come later, over a slower but
 * shorter path, and is then relayed again (RFC 6621 section 5). High TTLs count as equal, since
 * they end no flood, and telling them apart would only add frames.
 */
enum sighting {
	SIGHTING_NEW,
	SIGHTING_SPENT,	     /* delivered to programs, with no TTL left to go further */
	SIGHTING_SEEN,	     /* sent to LANs too, but not relayed */
	SIGHTING_RELAYED,    /* relayed, having come with TTL 2; one more for each higher TTL */
	SIGHTING_AMPLE = 15, /* relayed, having come with TTL 14 or more */
	SIGHTING_CONTESTED   /* another processor came between; never from duplicate_check() */
};

PATH_INLINE uint8_t sighting_of(uint8_t ttl, bool relays)
{
	if (ttl <= 1)
		return SIGHTING_SPENT;
	if (!relays)
		return SIGHTING_SEEN;
	return ttl < SIGHTING_AMPLE ? ttl + 1 : SIGHTING_AMPLE;
}

struct duplicate_query {
	uint64_t print;
	usec_t now;
	uint32_t memory; /* microseconds after which an entry no longer counts */
	uint8_t note;	 /* the sighting to remember, if it is better; SIGHTING_NEW to only ask */
	bool renew;	 /* with `note`: remember the packet from now on, even if it is known */
};

/* The packet's stamp, without a lap bit. Ticks start halfway, so that an unused entry looks old. */
PATH_INLINE uint32_t duplicate_stamp(const struct duplicate_query *query)
{
	uint32_t time = (uint32_t)(query->now >> TICK_SHIFT) * STAMP_TICK + 0x80000000U;

	return time | ((uint32_t)query->print >> 19 & STAMP_PRINT);
}

/* Whether a stamp is at most `memory` older than ours. Another processor's may be a tick ahead. */
PATH_INLINE bool stamp_is_within(uint32_t stamp, uint32_t ours, uint32_t memory)
{
	return ((ours & STAMP_TIME) + STAMP_TICK - (stamp & STAMP_TIME)) / STAMP_TICK <= memory >>
	       TICK_SHIFT;
}

/* Answers from the entry in `way`, whose tag matches. SIGHTING_NEW if its stamp does not. */
PATH_INLINE enum sighting duplicate_revisit(struct duplicate_bucket *bucket, uint32_t way,
					    uint32_t tag, const struct duplicate_query *query)
{
	uint32_t ours = duplicate_stamp(query);
	uint32_t stamp = shared_load(&bucket->stamps[way]);

	if (!((stamp ^ tag) & LAP_BIT)) {
		if ((stamp ^ ours) & STAMP_PRINT || !stamp_is_within(stamp, ours, query->memory))
			return SIGHTING_NEW;
		if (query->note && query->renew)
			shared_store(&bucket->stamps[way], ours | (tag & LAP_BIT));
	}
	if (query->note * 2U > (tag & TAG_SIGHTING) &&
	    __sync_val_compare_and_swap(&bucket->tags[way], tag,
					(tag & ~TAG_SIGHTING) | query->note * 2U) != tag)
		return SIGHTING_CONTESTED;
	return (tag & TAG_SIGHTING) / 2;
}

/* Overwrites the entry in `way`, if its turn has not passed since way 0 had the tag `first`. */
PATH_INLINE enum sighting duplicate_insert(struct path *path, struct duplicate_bucket *bucket,
					   uint32_t way, uint32_t first,
					   const struct duplicate_query *query)
{
	uint32_t lap = (way ? first : ~first) & LAP_BIT;
	uint32_t old = shared_load(&bucket->tags[way]);
	uint32_t tag = (packet_name(query->print) & TAG_PRINT) | query->note * 2U | lap;
	uint32_t ours = duplicate_stamp(query);

	if ((old & LAP_BIT) == lap || shared_load(&bucket->tags[0]) != first ||
	    __sync_val_compare_and_swap(&bucket->tags[way], old, tag) != old)
		return SIGHTING_CONTESTED;
	if (old && stamp_is_within(bucket->stamps[way], ours, path_state(path)->duplicate_hold))
		path_count(path, PATH_EVICTED);
	shared_store(&bucket->stamps[way], ours | lap);
	return SIGHTING_NEW;
}

PATH_INLINE enum sighting duplicate_try(struct path *path, struct duplicate_bucket *bucket,
					const struct duplicate_query *query)
{
	uint32_t name = packet_name(query->print);
	uint32_t first = shared_load(&bucket->tags[0]);
	uint32_t waiting = 0; /* the last ways, which this lap has not reached */

	for (uint32_t way = 0; way < DUPLICATE_WAYS; way++) {
		uint32_t tag = shared_load(&bucket->tags[way]);

		waiting += (tag ^ first) & LAP_BIT;
		if (!((tag ^ name) & TAG_PRINT)) {
			enum sighting sighting = duplicate_revisit(bucket, way, tag, query);

			if (sighting != SIGHTING_NEW)
				return sighting;
		}
	}
	if (!query->note)
		return SIGHTING_NEW;
	return duplicate_insert(path, bucket, -waiting % DUPLICATE_WAYS, first, query);
}

PATH_INLINE struct duplicate_bucket *duplicate_bucket_of(struct path *path, uint64_t print)
{
	const struct forward_state *state = path_state(path);
	/* The seed is this node's secret, so nobody can aim packets at one bucket to empty it. */
	uint64_t spread = hash_mix(print + state->duplicate_seed) >> 32;

	return path_duplicates(path, (uint32_t)(spread * state->duplicate_buckets >> 32));
}

/* Returns what was known of the packet before, and notes it as the query asks. */
PATH_INLINE enum sighting duplicate_check(struct path *path, const struct duplicate_query *query)
{
	struct duplicate_bucket *bucket = duplicate_bucket_of(path, query->print);

	for (int i = 0; bucket && i < DUPLICATE_TRIES; i++) {
		enum sighting sighting = duplicate_try(path, bucket, query);

		if (sighting != SIGHTING_CONTESTED)
			return sighting;
	}
	return SIGHTING_NEW;
}

#endif
