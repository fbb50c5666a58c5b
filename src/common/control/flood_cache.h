/* What a strategy remembers of messages that have passed: that they did, and where they came from.
 */
#ifndef COMMON_CONTROL_FLOOD_CACHE_H
#define COMMON_CONTROL_FLOOD_CACHE_H

#include <uthash.h>

#include "common/lib/addr.h"
#include "common/lib/timer.h"

struct node;

/* It has no padding. */
struct flood_key {
	struct addr origin;
	struct addr target;
	uint8_t kind; /* the strategy's */
};

struct flood_record {
	struct flood_key key;
	uint32_t id;	 /* of the newest flood */
	uint64_t recent; /* bit n: id - n was seen */
	struct hop via;
	struct addr addr; /* these two are the strategy's, and start at zero */
	uint32_t number;
	usec_t noted_at;
	usec_t expires_at;
	UT_hash_handle hh;
};

/* Lives in the strategy's state, and holds up to limits.traces. */
struct flood_cache {
	struct node *node;
	unsigned id_bits;
	struct flood_record *table;
	struct timer sweep;
};

void flood_cache_init(struct flood_cache *cache, struct node *node, unsigned id_bits);
void flood_cache_clear(struct flood_cache *cache);
struct flood_record *flood_cache_find(const struct flood_cache *cache, const struct flood_key *key);
/* Finds or makes it, and keeps it for `lifetime`. NULL, and counted, at the limit. */
struct flood_record *flood_cache_keep(struct flood_cache *cache, const struct flood_key *key,
				      usec_t lifetime);

/* Whether a flood's copy is not its first. */
bool flood_cache_has_seen(const struct flood_cache *cache, const struct flood_key *key,
			  uint32_t id);
/* Notes a first copy. That of the newest flood sets the way back, and clears `number`. */
struct flood_record *flood_cache_note(struct flood_cache *cache, const struct flood_key *key,
				      uint32_t id, const struct hop *from, usec_t lifetime);

#endif
