/*
 * Tells a source when to renew its routes out of turn: when its stream resumes after a pause, as in
 * push-to-talk, since nodes may have moved meanwhile, and when a node has called because of a break
 * (break_watch.h). Data does not wake the engine, so the watch looks at the flow whenever a pause
 * could have begun, and often during one. Lone datagrams are no stream, and are not reported.
 */
#ifndef COMMON_CONTROL_PAUSE_WATCH_H
#define COMMON_CONTROL_PAUSE_WATCH_H

#include "common/forward/flow.h"
#include "common/lib/timer.h"

#define PAUSE_LEAST MSEC(600)

/* A watch lives in the source's state, which `renew` finds with CONTAINER_OF. */
struct pause_watch {
	struct node *node;
	struct flow_key key;
	void (*renew)(struct pause_watch *watch);
	struct timer timer;
	usec_t heard_at;  /* of the flow, at the last look */
	bool is_due;	  /* the routes are to be renewed as soon as the stream runs */
	usec_t called_at; /* of the last call that was heeded */
};

/* The watch must be zeroed or stopped. */
void pause_watch_start(struct pause_watch *watch, struct node *node, const struct flow_key *key,
		       void (*renew)(struct pause_watch *));
/* Takes a call on a running watch. The routes are renewed at once, or when the stream resumes. */
void pause_watch_call(struct pause_watch *watch);
/* Harmless on a zeroed watch. */
void pause_watch_stop(struct pause_watch *watch);

#endif
