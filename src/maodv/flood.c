/* The floods that RREQs and GRPHs leave. */
#include "maodv/aodv.h"

/* A leader's floods outlast one lost group hello. */
#define HALF_GROUP_HELLOS_KEPT 5
#define REQUEST_WAITS_KEPT 5

struct flood_record *aodv_record(const struct aodv *aodv, enum flood_kind kind,
				 const struct addr *origin, const struct addr *target)
{
	return flood_cache_find(
		&aodv->floods,
		&(struct flood_key){origin ? *origin : (struct addr){{0}}, *target, kind});
}

struct flood_record *aodv_note_flood(struct aodv *aodv, const struct aodv_message *message,
				     const struct hop *from)
{
	bool request = message->type == AODV_RREQ;
	struct flood_key key = {message->originator, message->destination,
				request ? FLOOD_REQUEST : FLOOD_GROUP_HELLO};
	uint32_t id = request ? message->id : message->destination_sequence;
	usec_t lifetime =
		request ? REQUEST_WAITS_KEPT * TIME(aodv, rrep_wait_time_ms)
			: HALF_GROUP_HELLOS_KEPT * TIME(aodv, group_hello_interval_ms) / 2;

	if (flood_cache_has_seen(&aodv->floods, &key, id) ||
	    node_owns(aodv->node, &message->originator)) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
		return NULL;
	}
	return aodv_is_genuine(aodv, message)
		       ? flood_cache_note(&aodv->floods, &key, id, from, lifetime)
		       : NULL;
}
