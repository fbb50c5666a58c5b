/* A pairing heap: starting a timer takes constant time and allocates nothing. */
#include "common/lib/timer.h"

#include <stddef.h>

static struct timer *meld(struct timer *a, struct timer *b)
{
	if (!a || !b)
		return a ? a : b;
	if (b->due < a->due || (b->due == a->due && b->order < a->order)) {
		struct timer *first = b;

		b = a;
		a = first;
	}
	b->sibling = a->child;
	if (b->sibling)
		b->sibling->previous = b;
	b->previous = a;
	a->child = b;
	return a;
}

static struct timer *detach_first(struct timer **list)
{
	struct timer *first = *list;

	if (first) {
		*list = first->sibling;
		first->sibling = NULL;
		first->previous = NULL;
	}
	return first;
}

static struct timer *meld_siblings(struct timer *list)
{
	struct timer *pairs = NULL;
	struct timer *root = NULL;

	while (list) {
		struct timer *first = detach_first(&list);
		struct timer *pair = meld(first, detach_first(&list));

		pair->sibling = pairs;
		pairs = pair;
	}
	while (pairs)
		root = meld(root, detach_first(&pairs));
	return root;
}

void timer_init(struct timer *timer, struct timer_queue *queue, void (*expire)(struct timer *))
{
	*timer = (struct timer){.queue = queue, .expire = expire};
}

void timer_stop(struct timer *timer)
{
	struct timer *children;

	if (!timer->running)
		return;
	children = meld_siblings(timer->child);
	if (!timer->previous) {
		timer->queue->root = children;
	} else {
		if (timer->previous->child == timer)
			timer->previous->child = timer->sibling;
		else
			timer->previous->sibling = timer->sibling;
		if (timer->sibling)
			timer->sibling->previous = timer->previous;
		timer->queue->root = meld(timer->queue->root, children);
	}
	timer->child = NULL;
	timer->sibling = NULL;
	timer->previous = NULL;
	timer->running = false;
}

void timer_start_at(struct timer *timer, usec_t due)
{
	timer_stop(timer);
	timer->due = due;
	timer->order = timer->queue->started++;
	timer->running = true;
	timer->queue->root = meld(timer->queue->root, timer);
}

void timer_start_by(struct timer *timer, usec_t due)
{
	if (!timer->running || due < timer->due)
		timer_start_at(timer, due);
}

usec_t timer_queue_next(const struct timer_queue *queue)
{
	return queue->root ? queue->root->due : TIME_NEVER;
}

void timer_queue_run(struct timer_queue *queue, usec_t now)
{
	while (queue->root && queue->root->due <= now) {
		struct timer *timer = queue->root;

		timer_stop(timer);
		timer->expire(timer);
	}
}
