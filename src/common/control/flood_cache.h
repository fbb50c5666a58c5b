/*
 * What a strategy remembers of flooded messages: which have passed, so that each is relayed once,
 * and from which neighbor, so that an answer can go back. The floods with one key form a series,
 * numbered by ids that wrap. One record stands for a whole series.
 */
#ifndef COMMON_CONTROL_FLOOD_CACHE_H
#define COMMON_CONTROL_FLOOD_CACHE_H

#include <uthash.h>

#include "common/lib/addr.h"
#include "common/lib/timer.h"

struct node;

/* Names a series of floods. It has no padding, so it can be a hash key. */
struct flood_key {
	struct addr origin;
	struct addr target;
	uint8_t kind; /* the type of message, as the strategy numbers it */
};

struct flood_record {
	struct flood_key key;
	uint32_t id;	 /* of the newest flood */
	uint64_t recent; /* bit n: id - n was seen */
	struct hop via;	 /* the neighbor that brought the newest flood first */
	/* The strategy fills in those of these that it needs. Each newest flood zeroes the last
	 * two. */
	struct addr leader;   /* the node that `via` leads to, where the key does not name it */
	uint32_t cost;	      /* of the way by `via` */
	uint32_t hops;	      /* that the flood has come, or may still go */
	uint32_t answer_cost; /* of the best answer that has gone back */
	usec_t noted_at;
	usec_t expires_at;
	UT_hash_handle hh;
};

/* A cache lives in its strategy's state, and holds up to limits.traces records. */
struct flood_cache {
	struct node *node;
	unsigned id_bits;
	struct flood_record *table;
	struct timer sweep;
};

/* `id_bits` is the width of the protocol's flood ids. */
void flood_cache_init(struct flood_cache *cache, struct node *node, unsigned id_bits);
void flood_cache_clear(struct flood_cache *cache);
/* Returns the key's record, which the cache owns, or NULL if there is none or it has expired. */
struct flood_record *flood_cache_find(const struct flood_cache *cache, const struct flood_key *key);
/*
 * Finds or makes the key's record, and keeps it for `lifetime` from now. Returns NULL at
 * limits.traces, and counts the refusal.
 */
struct flood_record *flood_cache_keep(struct flood_cache *cache, const struct flood_key *key,
				      usec_t lifetime);

/* Whether a copy of the flood with this key and id has already been noted. */
bool flood_cache_has_seen(const struct flood_cache *cache, const struct flood_key *key,
			  uint32_t id);
/*
 * Notes the first copy of a flood. If the flood is the newest of its series, `from` becomes the
 * record's `via`. Returns the record, or NULL at limits.traces.
 */
struct flood_record *flood_cache_note(struct flood_cache *cache, const struct flood_key *key,
				      uint32_t id, const struct hop *from, usec_t lifetime);

#endif
