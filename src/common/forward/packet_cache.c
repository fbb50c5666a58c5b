#include "common/forward/packet_cache.h"

#include <string.h>

#include "common/forward/private.h"
#include "common/node/group.h"
#include "common/node/private.h"

/* A record that is still not whole this long after a later one came will never be. */
#define WRITER_PATIENCE MSEC(5)

uint32_t packet_cache_end(const struct node *node)
{
	return __atomic_load_n(&node->tables->state->record_cursor, __ATOMIC_ACQUIRE);
}

uint32_t packet_cache_pending(const struct node *node, uint32_t cursor)
{
	return packet_cache_end(node) - cursor;
}

/* Returns false if the record is half written, or belongs to another lap of the ring. */
static bool read_record(const struct node *node, uint32_t serial, struct cached_packet *packet)
{
	const volatile struct cache_record *records = node->tables->records;
	struct cache_record record = records[serial & (node->tables->state->cache_records - 1)];

	*packet = (struct cached_packet){
		.name = record.name,
		.stats = record.stats,
		.position = record.position,
		.length = record.length,
		.ttl = (uint8_t)record.ttl,
		.at = (usec_t)((uint64_t)record.at[1] << 32 | record.at[0]),
	};
	packet->born = packet->at - MSEC(record.age_ms);
	return record.seal == cache_seal(&record, serial);
}

bool packet_cache_next(const struct node *node, uint32_t *cursor, struct cached_packet *packet)
{
	uint32_t size = node->tables->state->cache_records;
	uint32_t end = packet_cache_end(node);

	if (end - *cursor > size)
		*cursor = end - size;
	for (uint32_t serial = *cursor; serial != end; serial++) {
		if (!read_record(node, serial, packet))
			continue;
		if (serial != *cursor && node->now - packet->at < WRITER_PATIENCE)
			return false;
		*cursor = serial + 1;
		return true;
	}
	return false;
}

bool packet_cache_holds(const struct node *node, const struct cached_packet *packet)
{
	const struct forward_state *state = node->tables->state;

	return __atomic_load_n(&state->byte_cursor, __ATOMIC_ACQUIRE) - packet->position <=
	       state->cache_bytes;
}

bool packet_cache_resend(struct flow *flow, const struct cached_packet *packet,
			 const struct flow_hop *to)
{
	struct node *node = flow->group->node;
	uint8_t bytes[WITH_TRAILER(CACHED_LENGTH_MAX)];
	struct frame frame = {.data = bytes, .length = MIN(packet->length, CACHED_LENGTH_MAX)};

	memcpy(bytes,
	       node->tables->cached + (packet->position & (node->tables->state->cache_bytes - 1)),
	       frame.length);
	/* A writer moves the cursor before it writes, so look at the cursor after the copy. */
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	return packet->ttl && packet_cache_holds(node, packet) &&
	       data_resend(flow, &frame, packet, to);
}
