#include "common/forward/packet_cache.h"

#include <string.h>

#include "common/forward/private.h"
#include "common/node/group.h"
#include "common/node/private.h"

uint32_t packet_cache_end(const struct node *node)
{
	return __atomic_load_n(&node->tables->state->record_cursor, __ATOMIC_ACQUIRE);
}

uint32_t packet_cache_pending(const struct node *node, uint32_t cursor)
{
	return packet_cache_end(node) - cursor;
}

bool packet_cache_next(const struct node *node, uint32_t *cursor, struct cached_packet *packet)
{
	uint32_t size = node->tables->state->cache_records;
	const struct cache_record *record;

	if (!packet_cache_pending(node, *cursor))
		return false;
	if (packet_cache_pending(node, *cursor) > size)
		*cursor = packet_cache_end(node) - size;
	record = &node->tables->records[*cursor & (size - 1)];
	if (__atomic_load_n(&record->serial, __ATOMIC_ACQUIRE) != *cursor + 1)
		return false;
	*packet = (struct cached_packet){
		record->name,	  record->stats,
		record->position, record->length,
		record->ttl,	  node->now - (int32_t)((uint32_t)node->now - record->at)};
	++*cursor;
	return true;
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
	uint8_t bytes[CACHED_LENGTH_MAX];
	struct frame frame = {.data = bytes, .length = MIN(packet->length, sizeof(bytes))};

	memcpy(bytes,
	       node->tables->cached + (packet->position & (node->tables->state->cache_bytes - 1)),
	       frame.length);
	return packet->ttl && packet_cache_holds(node, packet) &&
	       data_resend(flow, &frame, packet, to);
}
