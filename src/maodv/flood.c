/* The floods that RREQs and GRPHs leave. */
#include "maodv/aodv.h"

struct flood_record *aodv_record(const struct aodv *aodv, enum flood_kind kind,
				 const struct addr *origin, const struct addr *target)
{
	return flood_cache_find(
		&aodv->floods,
		&(struct flood_key){origin ? *origin : (struct addr){{0}}, *target, kind});
}

uint16_t cost_add(uint32_t a, uint32_t b)
{
	return (uint16_t)MIN(a + b, COST_ENDLESS);
}

uint16_t aodv_flood_cost(const struct aodv *aodv, const struct aodv_message *message,
			 const struct hop *from)
{
	return cost_add(message->cost.present ? message->cost.cost
					      : message->hop_count * COST_CAUTIOUS,
			link_cost(aodv->node, from));
}

static struct flood_key key_of(const struct aodv_message *message)
{
	return (struct flood_key){message->originator, message->destination,
				  message->type == AODV_RREQ ? FLOOD_REQUEST : FLOOD_GROUP_HELLO};
}

static uint32_t id_of(const struct aodv_message *message)
{
	return message->type == AODV_RREQ ? message->id : message->destination_sequence;
}

struct flood_record *aodv_note_flood(struct aodv *aodv, const struct aodv_message *message,
				     const struct hop *from)
{
	struct flood_key key = key_of(message);
	usec_t lifetime =
		message->type == AODV_RREQ
			? REQUEST_WAITS_KEPT * TIME(aodv, rrep_wait_time_ms)
			: HALF_GROUP_HELLOS_KEPT * TIME(aodv, group_hello_interval_ms) / 2;
	struct flood_record *record;

	if (flood_cache_has_seen(&aodv->floods, &key, id_of(message)) ||
	    node_owns(aodv->node, &message->originator)) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
		return NULL;
	}
	if (!aodv_is_genuine(aodv, message))
		return NULL;
	record = flood_cache_note(&aodv->floods, &key, id_of(message), from, lifetime);
	if (record && record->id == id_of(message))
		record->cost = aodv_flood_cost(aodv, message, from);
	return record;
}

/*
 * A copy that has passed through this node costs more than the way that this node had noted, so the
 * ways back form no loop. A copy with no cost of its own cannot show that, and is left aside.
 */
bool aodv_note_cheaper(struct aodv *aodv, const struct aodv_message *message,
		       const struct hop *from)
{
	struct flood_key key = key_of(message);
	struct flood_record *record = flood_cache_find(&aodv->floods, &key);
	uint32_t cost = aodv_flood_cost(aodv, message, from);

	if (!record || record->id != id_of(message) || !message->cost.present ||
	    cost + COST_PERFECT / 2 > record->cost || !aodv_is_genuine(aodv, message))
		return false;
	record->via = *from;
	record->cost = cost;
	return true;
}
