#include <stdlib.h>

#include "maodv/aodv.h"

/* A leader's traces outlast one lost group hello. */
#define GROUP_HELLOS_KEPT 2.5
#define REQUEST_WAITS_KEPT 5
#define NEAR_IDS 0x100000U

static void sweep(struct timer *timer)
{
	struct aodv *aodv = CONTAINER_OF(timer, struct aodv, trace_sweep);
	struct trace *trace, *next;

	HASH_ITER(hh, aodv->traces, trace, next) {
		if (trace->expires_at <= aodv->node->now) {
			HASH_DEL(aodv->traces, trace);
			free(trace);
		}
	}
	if (aodv->traces)
		timer_start_at(timer, aodv->node->now + SEC(1));
}

void traces_init(struct aodv *aodv)
{
	timer_init(&aodv->trace_sweep, &aodv->node->timers, sweep);
}

void traces_free(struct aodv *aodv)
{
	timer_stop(&aodv->trace_sweep);
	HASH_FREE_ALL(aodv->traces);
}

static struct trace *lookup(const struct aodv *aodv, struct trace *wanted, enum trace_kind kind,
			    const struct addr *origin, const struct addr *target)
{
	struct trace *trace;

	*wanted = (struct trace){.key = {.target = *target, .kind = kind}};
	if (origin)
		wanted->key.origin = *origin;
	HASH_FIND(hh, aodv->traces, &wanted->key, sizeof(wanted->key), trace);
	return trace;
}

struct trace *trace_find(const struct aodv *aodv, enum trace_kind kind, const struct addr *origin,
			 const struct addr *target)
{
	struct trace wanted;
	struct trace *trace = lookup(aodv, &wanted, kind, origin, target);

	return trace && trace->expires_at > aodv->node->now ? trace : NULL;
}

struct trace *trace_keep(struct aodv *aodv, enum trace_kind kind, const struct addr *origin,
			 const struct addr *target, usec_t lifetime)
{
	struct trace fresh;
	struct trace *trace = lookup(aodv, &fresh, kind, origin, target);

	if (!trace && HASH_COUNT(aodv->traces) >= SETTINGS(aodv)->aodv_traces) {
		aodv_count(aodv, COUNT_TRACE_LIMIT);
		return NULL;
	}
	if (!trace) {
		trace = mem_copy(&fresh, sizeof(fresh));
		HASH_ADD(hh, aodv->traces, key, sizeof(trace->key), trace);
		timer_start_by(&aodv->trace_sweep, aodv->node->now + SEC(1));
	} else if (trace->expires_at <= aodv->node->now) {
		fresh.hh = trace->hh;
		*trace = fresh;
	}
	trace->noted_at = aodv->node->now;
	trace->expires_at = aodv->node->now + lifetime;
	return trace;
}

/*
 * A number far from the newest is from a node that has started afresh. It counts once the earlier
 * floods have ended, or the two series would each pass for new, over and over.
 */
static bool was_seen(const struct aodv *aodv, const struct trace *trace, uint32_t id)
{
	if (!trace)
		return false;
	if (trace->id - id < RECENT_IDS)
		return trace->recent >> (trace->id - id) & 1;
	return id - trace->id > NEAR_IDS &&
	       aodv->node->now - trace->noted_at < TIME(aodv, rrep_wait_time);
}
static void note_id(struct trace *trace, uint32_t id)
{
	uint32_t ahead = id - trace->id;

	if (trace->recent && trace->id - id < RECENT_IDS) {
		trace->recent |= 1ULL << (trace->id - id);
		return;
	}
	trace->recent = (ahead < RECENT_IDS ? trace->recent << ahead : 0) | 1;
	trace->id = id;
}

struct trace *trace_flood(struct aodv *aodv, const struct aodv_message *message,
			  const struct hop *from)
{
	bool request = message->type == AODV_RREQ;
	enum trace_kind kind = request ? TRACE_REQUEST : TRACE_GROUP_HELLO;
	uint32_t id = request ? message->id : message->destination_sequence;
	usec_t lifetime =
		request ? REQUEST_WAITS_KEPT * TIME(aodv, rrep_wait_time)
			: (usec_t)(GROUP_HELLOS_KEPT * (double)TIME(aodv, group_hello_interval));
	struct trace *trace = trace_find(aodv, kind, &message->originator, &message->destination);

	if (was_seen(aodv, trace, id) || node_owns(aodv->node, &message->originator)) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
		return NULL;
	}
	if (!aodv_is_genuine(aodv, message))
		return NULL;
	trace = trace_keep(aodv, kind, &message->originator, &message->destination, lifetime);
	if (!trace)
		return NULL;
	note_id(trace, id);
	if (trace->id == id) {
		trace->via = *from;
		trace->cost = 0;
	}
	return trace;
}
