/* The bounded queue in which a flow's first datagrams wait for a route. */
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/forward/private.h"
#include "common/lib/util.h"
#include "common/node/group.h"
#include "common/node/private.h"

struct held_packet {
	struct held_packet *prev, *next;
	usec_t held_at;
	size_t size;
	struct frame frame;
	uint8_t data[];
};

void hold_add(struct flow *flow, const struct frame *frame)
{
	struct node *node = flow->group->node;
	const struct limits *limits = &node->config->limits;
	size_t size = sizeof(struct held_packet) + frame->length;
	struct held_packet *packet;

	flow->asked_at = node->now;
	if (flow->held_count >= limits->held_per_flow || !node_reserve_held(node, size)) {
		node->counters[COUNT_HOLD_FULL]++;
		return;
	}
	packet = mem_zalloc(size);
	packet->held_at = node->now;
	packet->size = size;
	packet->frame = *frame;
	packet->frame.data = memcpy(packet->data, frame->data, frame->length);
	DL_APPEND(flow->held, packet);
	flow->held_count++;
	node->counters[COUNT_HELD]++;
}

void hold_release(struct flow *flow)
{
	struct node *node = flow->group->node;
	struct held_packet *packet = flow->held;

	flow->held = NULL;
	flow->held_count = 0;
	while (packet) {
		struct held_packet *next = packet->next;

		node_release_held(node, packet->size);
		data_input(node, &packet->frame);
		free(packet);
		packet = next;
	}
}

void hold_expire(struct flow *flow, usec_t before)
{
	struct node *node = flow->group->node;
	struct held_packet *packet, *next;

	DL_FOREACH_SAFE(flow->held, packet, next) {
		if (packet->held_at >= before)
			break;
		DL_DELETE(flow->held, packet);
		flow->held_count--;
		node_release_held(node, packet->size);
		node->counters[COUNT_HOLD_TIMEOUT]++;
		free(packet);
	}
}
