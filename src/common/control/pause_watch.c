#include "common/control/pause_watch.h"

#include "common/lib/util.h"
#include "common/node/services.h"

#define LOOK_INTERVAL MSEC(100) /* while the watch waits for the stream to resume */
#define STREAM_GAP_MOST MSEC(300)
/* Within this time, another call is a copy of the last, or for a break that is being mended. */
#define CALL_INTERVAL_LEAST MSEC(900)

static usec_t last_heard(const struct pause_watch *watch)
{
	const struct flow *flow = flow_find(watch->node, &watch->key);

	return flow ? flow_heard_at(flow) : 0;
}

static void look(struct timer *timer)
{
	struct pause_watch *watch = CONTAINER_OF(timer, struct pause_watch, timer);
	usec_t now = node_now(watch->node), heard_at = last_heard(watch);
	bool renews = watch->is_due && heard_at > watch->heard_at &&
		      heard_at - watch->heard_at <= STREAM_GAP_MOST;

	watch->is_due = !renews && (watch->is_due || now - heard_at >= PAUSE_LEAST);
	watch->heard_at = heard_at;
	timer_start_at(timer, watch->is_due ? now + LOOK_INTERVAL : heard_at + PAUSE_LEAST);
	if (renews)
		watch->renew(watch);
}

void pause_watch_call(struct pause_watch *watch)
{
	usec_t now = node_now(watch->node);

	if (watch->called_at && now - watch->called_at < CALL_INTERVAL_LEAST)
		return;
	watch->called_at = now;
	watch->heard_at = last_heard(watch);
	watch->is_due = now - watch->heard_at >= STREAM_GAP_MOST;
	if (watch->is_due)
		timer_start_by(&watch->timer, now + LOOK_INTERVAL);
	else
		watch->renew(watch);
}

void pause_watch_start(struct pause_watch *watch, struct node *node, const struct flow_key *key,
		       void (*renew)(struct pause_watch *))
{
	*watch = (struct pause_watch){.node = node, .key = *key, .renew = renew};
	timer_init(&watch->timer, node_timers(node), look);
	timer_start_at(&watch->timer, node_now(node) + LOOK_INTERVAL);
}

void pause_watch_stop(struct pause_watch *watch)
{
	timer_stop(&watch->timer);
}
