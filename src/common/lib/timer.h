/* Timers that live inside their owners. The host is asked for one wake-up, the earliest. */
#ifndef COMMON_LIB_TIMER_H
#define COMMON_LIB_TIMER_H

#include <stdbool.h>

#include "common/lib/clock.h"

struct timer;

struct timer_queue {
	struct timer *root;
	uint64_t started; /* orders timers that are due at the same instant */
};

/* `expire` finds its owner with CONTAINER_OF. It may start or free the timer. */
struct timer {
	struct timer_queue *queue;
	void (*expire)(struct timer *timer);
	usec_t due;
	uint64_t order;
	bool running;
	struct timer *child, *sibling, *previous;
};

void timer_init(struct timer *timer, struct timer_queue *queue, void (*expire)(struct timer *));
/* Moves the timer if it is running. */
void timer_start_at(struct timer *timer, usec_t due);
/* Starts it unless it is already due by then. */
void timer_start_by(struct timer *timer, usec_t due);
/* Harmless on a stopped timer, and required before freeing a running one. */
void timer_stop(struct timer *timer);

usec_t timer_queue_next(const struct timer_queue *queue);
void timer_queue_run(struct timer_queue *queue, usec_t now);

#endif
