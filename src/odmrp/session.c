#include "odmrp/session.h"

#include <stdlib.h>
#include <utlist.h>

#include "common/lib/util.h"

struct session *session_find(const struct odmrp *odmrp, const struct flow_key *key)
{
	struct session *session;

	HASH_FIND(hh, odmrp->sessions, key, sizeof(*key), session);
	return session;
}

bool session_has_route(const struct session *session)
{
	return session->route_until > node_now(session->odmrp->node);
}

bool session_forwards(const struct session *session)
{
	return session->forward_until > node_now(session->odmrp->node);
}

static void refresh_flow(const struct session *session)
{
	struct flow *flow = flow_find(session->odmrp->node, &session->key);

	if (flow)
		flow_refresh(flow);
}

void session_changed(struct session *session)
{
	usec_t now = node_now(session->odmrp->node);

	timer_start_at(&session->expiry, session_forwards(session)
						 ? session->forward_until
						 : MAX(session->route_until, now + SEC(1)));
	refresh_flow(session);
}

static void expire(struct timer *timer)
{
	struct session *session = CONTAINER_OF(timer, struct session, expiry);

	session->forward_ifaces = session->recent_ifaces = 0;
	if (session->is_source || session_has_route(session))
		session_changed(session);
	else
		session_free(session);
}

struct session *session_obtain(struct odmrp *odmrp, const struct flow_key *key)
{
	struct timer_queue *timers = node_timers(odmrp->node);
	struct session *session = session_find(odmrp, key), *siblings;
	struct group *group = session ? NULL : group_obtain(odmrp->node, &key->group);

	if (!group)
		return session;
	if (HASH_COUNT(odmrp->sessions) >= node_config(odmrp->node)->limits.flows) {
		odmrp->proto->counters[COUNT_SESSION_LIMIT]++;
		return NULL;
	}
	session = mem_zalloc(sizeof(*session));
	session->key = *key;
	session->odmrp = odmrp;
	session->group = group;
	timer_init(&session->acknowledgement, timers, reply_acknowledgement_due);
	timer_init(&session->repeat, timers, query_repeat_due);
	timer_init(&session->refresh, timers, query_refresh_due);
	timer_init(&session->expiry, timers, expire);
	HASH_ADD(hh, odmrp->sessions, key, sizeof(*key), session);
	siblings = group->state;
	DL_APPEND(siblings, session);
	group->state = siblings;
	session_changed(session);
	return session;
}

void session_free(struct session *session)
{
	struct session *siblings = session->group->state;

	timer_stop(&session->acknowledgement);
	timer_stop(&session->repeat);
	timer_stop(&session->refresh);
	timer_stop(&session->expiry);
	refresh_flow(session);
	DL_DELETE(siblings, session);
	session->group->state = siblings;
	HASH_REMOVE(session->odmrp->sessions, session);
	free(session);
}
