/*
 * Tells a source when its stream resumes after a pause, as in push-to-talk. Nodes may have moved
 * meanwhile, so that is the time to refresh the routes. Data does not wake the engine, so the watch
 * looks at the flow a few times a second. Lone datagrams are no stream, and are not reported.
 */
#ifndef COMMON_CONTROL_PAUSE_WATCH_H
#define COMMON_CONTROL_PAUSE_WATCH_H

#include "common/forward/flow.h"
#include "common/lib/timer.h"

/* A watch lives in the source's state, which `resumed` finds with CONTAINER_OF. */
struct pause_watch {
	struct node *node;
	struct flow_key key;
	void (*resumed)(struct pause_watch *watch);
	struct timer timer;
	usec_t heard_at; /* of the flow, at the last look */
	bool was_active; /* the last look found new packets */
	bool has_paused;
};

/* The watch must be zeroed or stopped. */
void pause_watch_start(struct pause_watch *watch, struct node *node, const struct flow_key *key,
		       void (*resumed)(struct pause_watch *));
/* Harmless on a zeroed watch. */
void pause_watch_stop(struct pause_watch *watch);

#endif
