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

/* `expire` finds the timer's owner with CONTAINER_OF, and may start or free the timer. */
struct timer {
	struct timer_queue *queue;
	void (*expire)(struct timer *timer);
	usec_t due;
	uint64_t order;
	bool running;
	struct timer *child, *sibling, *previous;
};

void timer_init(struct timer *timer, struct timer_queue *queue, void (*expire)(struct timer *));
/* Starts the timer, or moves it to `due` if it is running. */
void timer_start_at(struct timer *timer, usec_t due);
/* Starts the timer at `due`, unless it is running and expires no later. */
void timer_start_by(struct timer *timer, usec_t due);
/* Stops the timer if it is running. A running timer must be stopped before it is freed. */
void timer_stop(struct timer *timer);

/* Returns when the earliest timer is due, or TIME_NEVER. */
usec_t timer_queue_next(const struct timer_queue *queue);
/* Expires, in order, every timer that is due by `now`, including those started meanwhile. */
void timer_queue_run(struct timer_queue *queue, usec_t now);

#endif
