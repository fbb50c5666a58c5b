#include "common/control/pause_watch.h"

#include "common/lib/util.h"
#include "common/node/services.h"

#define LOOK_INTERVAL MSEC(200)
#define PAUSE_LEAST MSEC(600)

static void look(struct timer *timer)
{
	struct pause_watch *watch = CONTAINER_OF(timer, struct pause_watch, timer);
	const struct flow *flow = flow_find(watch->node, &watch->key);
	usec_t now = node_now(watch->node), heard_at = flow ? flow_heard_at(flow) : 0;
	bool is_active = heard_at > watch->heard_at;
	bool resumes = watch->has_paused && watch->was_active && is_active;

	watch->has_paused = !resumes && (watch->has_paused || now - heard_at >= PAUSE_LEAST);
	watch->was_active = is_active;
	watch->heard_at = heard_at;
	timer_start_at(timer, now + LOOK_INTERVAL);
	if (resumes)
		watch->resumed(watch);
}

void pause_watch_start(struct pause_watch *watch, struct node *node, const struct flow_key *key,
		       void (*resumed)(struct pause_watch *))
{
	*watch = (struct pause_watch){.node = node, .key = *key, .resumed = resumed};
	timer_init(&watch->timer, node_timers(node), look);
	timer_start_at(&watch->timer, node_now(node) + LOOK_INTERVAL);
}

void pause_watch_stop(struct pause_watch *watch)
{
	timer_stop(&watch->timer);
}
