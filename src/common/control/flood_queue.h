/*
 * Makes the cheapest copy of a flood the first, for protocols that follow the first copy back.
 *
 * A copy waits in proportion to the excess cost of the link that brought it. The waits add up along
 * a path, so a copy over several good links overtakes one over a single bad link. No message
 * carries a cost, and a copy that is the only one is still handled.
 */
#ifndef COMMON_CONTROL_FLOOD_QUEUE_H
#define COMMON_CONTROL_FLOOD_QUEUE_H

#include "common/control/control.h"

/* The longest that one node holds a copy. */
#define FLOOD_WAIT_MOST MSEC(400)

struct flood_queue;
struct waiting_copy;

/* `packet` tells how the copy came. Its `data` and `frame` are not to be read. */
typedef void flood_handler(struct flood_queue *queue, const void *decoded,
			   const struct message *packet);

/* A queue lives in its strategy's state, which `handle` finds with CONTAINER_OF. */
struct flood_queue {
	struct node *node;
	flood_handler *handle;
	struct waiting_copy *copies;
	size_t count;
};

void flood_queue_init(struct flood_queue *queue, struct node *node, flood_handler *handle);
/* Drops the copies that wait. */
void flood_queue_clear(struct flood_queue *queue);
/* How long flood_queue_add() would now hold a copy, at most. */
usec_t flood_queue_wait(const struct node *node, const struct message *packet);
/*
 * Passes a decoded message to the handler, now or after its wait. The message is copied, so it must
 * point to nothing. At limits.delayed_messages a copy does not wait, and that is counted.
 */
void flood_queue_add(struct flood_queue *queue, const void *decoded, size_t size,
		     const struct message *packet);

/*
 * Whether a flood whose number is `behind` the newest, which came `age` ago, may have waited on its
 * way. Otherwise its source has started afresh.
 */
bool flood_is_straggler(int32_t behind, usec_t age);

#endif
