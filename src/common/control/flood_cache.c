#include "common/control/flood_cache.h"

#include <stdlib.h>

#include "common/node/private.h"

#define RECENT_IDS 64	     /* the bits in a record's `recent` */
#define FLOOD_TIME MSEC(600) /* after which no more copies of a flood are expected */

static void sweep(struct timer *timer)
{
	struct flood_cache *cache = CONTAINER_OF(timer, struct flood_cache, sweep);
	struct flood_record *record, *next;

	HASH_ITER(hh, cache->table, record, next) {
		if (record->expires_at <= cache->node->now) {
			HASH_REMOVE(cache->table, record);
			free(record);
		}
	}
	if (cache->table)
		timer_start_at(timer, cache->node->now + SEC(1));
}

void flood_cache_init(struct flood_cache *cache, struct node *node, unsigned id_bits)
{
	*cache = (struct flood_cache){node, .id_bits = id_bits};
	timer_init(&cache->sweep, &node->timers, sweep);
}

void flood_cache_clear(struct flood_cache *cache)
{
	timer_stop(&cache->sweep);
	HASH_FREE_ALL(cache->table);
}

static struct flood_record *lookup(const struct flood_cache *cache, const struct flood_key *key)
{
	struct flood_record *record;

	HASH_FIND(hh, cache->table, key, sizeof(*key), record);
	return record;
}

struct flood_record *flood_cache_find(const struct flood_cache *cache, const struct flood_key *key)
{
	struct flood_record *record = lookup(cache, key);

	return record && record->expires_at > cache->node->now ? record : NULL;
}

struct flood_record *flood_cache_keep(struct flood_cache *cache, const struct flood_key *key,
				      usec_t lifetime)
{
	struct node *node = cache->node;
	struct flood_record *record = lookup(cache, key);

	if (!record && HASH_COUNT(cache->table) >= node->config->limits.traces) {
		node->counters[COUNT_TRACE_LIMIT]++;
		return NULL;
	}
	if (!record) {
		record = mem_zalloc(sizeof(*record));
		record->key = *key;
		HASH_ADD(hh, cache->table, key, sizeof(*key), record);
		timer_start_by(&cache->sweep, node->now + SEC(1));
	} else if (record->expires_at <= node->now) {
		*record = (struct flood_record){record->key, .hh = record->hh};
	}
	record->noted_at = node->now;
	record->expires_at = node->now + lifetime;
	return record;
}

/*
 * An id far behind the newest is from a node that has restarted. Such an id is taken as new only
 * once the earlier floods have ended, or the two series would each pass for new, over and over.
 */
bool flood_cache_has_seen(const struct flood_cache *cache, const struct flood_key *key, uint32_t id)
{
	const struct flood_record *record = flood_cache_find(cache, key);
	int32_t ahead = record ? serial_diff(id, record->id, cache->id_bits) : 1;

	if (ahead > 0)
		return false;
	if (ahead > -RECENT_IDS)
		return record->recent >> -ahead & 1;
	return cache->node->now - record->noted_at < FLOOD_TIME;
}

struct flood_record *flood_cache_note(struct flood_cache *cache, const struct flood_key *key,
				      uint32_t id, const struct hop *from, usec_t lifetime)
{
	struct flood_record *record = flood_cache_keep(cache, key, lifetime);
	int32_t ahead;

	if (!record)
		return NULL;
	ahead = serial_diff(id, record->id, cache->id_bits);
	if (record->recent && ahead <= 0 && ahead > -RECENT_IDS) {
		record->recent |= 1ULL << -ahead;
		return record;
	}
	record->recent = (ahead > 0 && ahead < RECENT_IDS ? record->recent << ahead : 0) | 1;
	record->id = id;
	record->via = *from;
	record->hops = record->answer_cost = 0;
	return record;
}
