/*
 * Finds the break in a running stream, for protocols whose routes only the source can renew.
 *
 * A member whose stream falls silent cannot tell a break from a pause. So it sends a question to
 * the neighbor that brought the stream. That one answers and, if it lacks the stream too, asks its
 * own. After a pause every question is answered, and nothing more is sent. After a break, the node
 * just below it gets no answer, and sends a call, which is flooded until it meets the stream and
 * then climbs it to the source. docs/odmrp.md has the formats.
 */
#ifndef COMMON_CONTROL_BREAK_WATCH_H
#define COMMON_CONTROL_BREAK_WATCH_H

#include "common/control/flood_cache.h"
#include "common/control/rfc5444_mux.h"
#include "common/forward/flow.h"

struct break_watch;
struct proto;

/* The watches of one strategy. They live in its state. */
struct break_watches {
	struct proto *proto;
	/* A call has arrived for a flow whose source is here. */
	void (*called)(struct flow *flow);
	struct break_watch *table;
	struct mux_user user;
	struct flood_cache calls; /* the flows for which a call has lately passed */
	usec_t call_bucket;
};

void break_watches_start(struct break_watches *watches, struct proto *proto,
			 void (*called)(struct flow *));
void break_watches_stop(struct break_watches *watches);
/*
 * Watches a flow if a listener here wants it. Call it for a new flow, and for each flow of a group
 * whose listeners have changed. A watch ends by itself.
 */
void break_watches_add(struct break_watches *watches, const struct flow *flow);

#endif
