/* The traces that RREQs and GRPHs leave. */
#include "maodv/aodv.h"

/* A leader's traces outlast one lost group hello. */
#define HALF_GROUP_HELLOS_KEPT 5
#define REQUEST_WAITS_KEPT 5

struct trace *aodv_trace(const struct aodv *aodv, enum trace_kind kind, const struct addr *origin,
			 const struct addr *target)
{
	return trace_find(&aodv->traces, &(struct trace_key){origin ? *origin : (struct addr){{0}},
							     *target, kind});
}

struct trace *aodv_note_flood(struct aodv *aodv, const struct aodv_message *message,
			      const struct hop *from)
{
	bool request = message->type == AODV_RREQ;
	struct trace_key key = {message->originator, message->destination,
				request ? TRACE_REQUEST : TRACE_GROUP_HELLO};
	uint32_t id = request ? message->id : message->destination_sequence;
	usec_t lifetime = request ? REQUEST_WAITS_KEPT * TIME(aodv, rrep_wait_time)
				  : HALF_GROUP_HELLOS_KEPT * TIME(aodv, group_hello_interval) / 2;

	if (trace_has_seen(&aodv->traces, &key, id) ||
	    node_owns(aodv->node, &message->originator)) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
		return NULL;
	}
	return aodv_is_genuine(aodv, message)
		       ? trace_note_flood(&aodv->traces, &key, id, from, lifetime)
		       : NULL;
}
