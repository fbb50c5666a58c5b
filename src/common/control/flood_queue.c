#include "common/control/flood_queue.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/lib/util.h"
#include "common/link/link.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

/* One more expected transmission is worth about three hops, each of which takes its jitter. */
#define WAIT_FOR_A_TRANSMISSION MSEC(40)
#define STRAGGLER_AGE_MOST SEC(2)
#define STRAGGLER_BEHIND_MOST 256

struct waiting_copy {
	struct timer timer;
	struct flood_queue *queue;
	struct message packet;
	struct waiting_copy *prev, *next;
	max_align_t decoded[];
};

void flood_queue_init(struct flood_queue *queue, struct node *node, flood_handler *handle)
{
	*queue = (struct flood_queue){.node = node, .handle = handle};
}

static void forget(struct waiting_copy *copy)
{
	timer_stop(&copy->timer);
	DL_DELETE(copy->queue->copies, copy);
	copy->queue->count--;
	free(copy);
}

void flood_queue_clear(struct flood_queue *queue)
{
	struct waiting_copy *copy, *next;

	DL_FOREACH_SAFE(queue->copies, copy, next)
		forget(copy);
}

static void wait_ended(struct timer *timer)
{
	struct waiting_copy *copy = CONTAINER_OF(timer, struct waiting_copy, timer);
	struct flood_queue *queue = copy->queue;

	if (neighbor_find(queue->node, &copy->packet.from))
		queue->handle(queue, copy->decoded, &copy->packet);
	forget(copy);
}

usec_t flood_queue_wait(const struct node *node, const struct message *packet)
{
	const struct hop *from = &packet->from;

	if (packet->unicast)
		return 0;
	if (link_is_blacklisted(node, from))
		return FLOOD_WAIT_MOST;
	return MIN(WAIT_FOR_A_TRANSMISSION * link_excess_cost(node, from) / COST_PERFECT,
		   FLOOD_WAIT_MOST);
}

void flood_queue_add(struct flood_queue *queue, const void *decoded, size_t size,
		     const struct message *packet)
{
	struct node *node = queue->node;
	usec_t wait = flood_queue_wait(node, packet);
	bool is_full = queue->count >= node->config->limits.delayed_messages;
	struct waiting_copy *copy;

	node->counters[COUNT_FLOOD_QUEUE_LIMIT] += wait && is_full;
	if (!wait || is_full) {
		queue->handle(queue, decoded, packet);
		return;
	}
	copy = mem_zalloc(sizeof(*copy) + size);
	copy->queue = queue;
	copy->packet = *packet;
	copy->packet.data = NULL;
	copy->packet.frame = NULL;
	memcpy(copy->decoded, decoded, size);
	timer_init(&copy->timer, &node->timers, wait_ended);
	timer_start_at(&copy->timer, node->now + wait);
	DL_APPEND(queue->copies, copy);
	queue->count++;
}

bool flood_is_straggler(int32_t behind, usec_t age)
{
	return behind <= STRAGGLER_BEHIND_MOST && age < STRAGGLER_AGE_MOST;
}
