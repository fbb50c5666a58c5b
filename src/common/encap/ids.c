/*
 * A history is a ring indexed by the number, so for numbers in sequence it holds the latest ones.
 * It starts small, and doubles rather than forget a number that is younger than the hold time.
 *
 * A digest of the datagram's first bytes is kept beside its number. A source that restarts begins
 * at a random number, and should that be a recent one, its datagrams still differ from the old.
 */
#include "common/encap/ids.h"

#include <stdlib.h>

#include "common/lib/util.h"
#include "common/node/private.h"

#define FIRST_SIZE 16
#define TTL_AMPLE 14   /* ends no flood, so a higher one is not worth another frame */
#define DIGEST_SPAN 64 /* takes in the transport's checksum, even behind an inner IP header */

struct seen_id {
	uint16_t id;
	uint16_t digest; /* 0 in an unused entry */
	uint32_t at_ms;	 /* wraps */
	uint8_t ttl;	 /* the highest of its copies */
};

struct id_history {
	struct flow_key key;
	usec_t used_at;
	uint16_t next_id;
	size_t size; /* a power of two */
	struct seen_id *ring;
	UT_hash_handle hh;
};

static usec_t hold_time(const struct encap_ids *ids)
{
	return MSEC(ids->node->config->duplicate_hold_ms);
}

static void history_free(struct encap_ids *ids, struct id_history *history)
{
	HASH_REMOVE(ids->histories, history);
	free(history->ring);
	free(history);
}

static void expire(struct timer *timer)
{
	struct encap_ids *ids = CONTAINER_OF(timer, struct encap_ids, timer);
	struct id_history *history, *next;

	HASH_ITER(hh, ids->histories, history, next)
		if (history->used_at + hold_time(ids) <= ids->node->now)
			history_free(ids, history);
	if (ids->histories)
		timer_start_at(timer, ids->node->now + hold_time(ids));
}

void encap_ids_init(struct encap_ids *ids, struct node *node)
{
	*ids = (struct encap_ids){.node = node};
	timer_init(&ids->timer, &node->timers, expire);
}

void encap_ids_clear(struct encap_ids *ids)
{
	struct id_history *history, *next;

	timer_stop(&ids->timer);
	HASH_ITER(hh, ids->histories, history, next)
		history_free(ids, history);
}

size_t encap_ids_count(const struct encap_ids *ids)
{
	return HASH_COUNT(ids->histories);
}

static struct id_history *history_obtain(struct encap_ids *ids, const struct payload *payload)
{
	struct node *node = ids->node;
	struct flow_key key = {payload->group, payload->source};
	struct id_history *history;

	HASH_FIND(hh, ids->histories, &key, sizeof(key), history);
	if (!history) {
		if (encap_ids_count(ids) >= node->config->limits.flows) {
			node->counters[COUNT_ENCAP_SOURCE_LIMIT]++;
			return NULL;
		}
		history = mem_zalloc(sizeof(*history));
		history->key = key;
		history->next_id = (uint16_t)node_random(node, UINT16_MAX + 1);
		history->size = FIRST_SIZE;
		history->ring = mem_zalloc(FIRST_SIZE * sizeof(*history->ring));
		HASH_ADD(hh, ids->histories, key, sizeof(key), history);
		timer_start_by(&ids->timer, node->now + hold_time(ids));
	}
	history->used_at = node->now;
	return history;
}

static void history_grow(struct id_history *history)
{
	size_t size = history->size * 2;
	struct seen_id *ring = mem_zalloc(size * sizeof(*ring));

	for (size_t i = 0; i < history->size; i++)
		if (history->ring[i].digest)
			ring[history->ring[i].id % size] = history->ring[i];
	free(history->ring);
	history->ring = ring;
	history->size = size;
}

static uint16_t digest_of(const struct payload *payload)
{
	unsigned hash = 0;

	if (payload->length)
		HASH_VALUE(payload->data, MIN(payload->length, DIGEST_SPAN), hash);
	return (uint16_t)(hash % UINT16_MAX + 1);
}

/* Notes a datagram in the history. Returns false if the datagram was there already. */
static bool history_note(const struct encap_ids *ids, struct id_history *history,
			 const struct payload *payload, uint16_t id)
{
	const struct config *config = ids->node->config;
	struct seen_id fresh = {id, digest_of(payload), (uint32_t)(ids->node->now / MSEC(1)),
				payload->ttl};

	for (;;) {
		struct seen_id *entry = &history->ring[id % history->size];
		bool live = entry->digest && fresh.at_ms - entry->at_ms < config->duplicate_hold_ms;

		if (live && entry->id == id && entry->digest == fresh.digest)
			return false;
		if (!live || entry->id == id ||
		    history->size * 2 > config->limits.encap_ids_per_source) {
			*entry = fresh;
			return true;
		}
		history_grow(history);
	}
}

bool encap_ids_issue(struct encap_ids *ids, const struct payload *payload, uint16_t *id)
{
	struct id_history *history = history_obtain(ids, payload);

	if (!history)
		return false;
	*id = history->next_id++;
	history_note(ids, history, payload, *id);
	return true;
}

enum encap_copy encap_ids_note(struct encap_ids *ids, const struct payload *payload, uint16_t id)
{
	struct id_history *history = history_obtain(ids, payload);
	struct seen_id *entry;
	bool was_spent;

	if (!history)
		return COPY_USELESS;
	if (history_note(ids, history, payload, id))
		return COPY_FIRST;
	entry = &history->ring[id % history->size];
	if (entry->ttl >= MIN(payload->ttl, TTL_AMPLE)) {
		ids->node->counters[COUNT_ENCAP_DUPLICATE]++;
		return COPY_USELESS;
	}
	was_spent = entry->ttl <= 1;
	entry->ttl = payload->ttl;
	return was_spent ? COPY_FIRST_UNSPENT : COPY_FURTHER;
}
