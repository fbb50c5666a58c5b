/* Route error messages. */
#include "common/lib/rate.h"
#include "maodv/unicast/unicast.h"

#define PAIR_SIZE 8 /* an IPv4 address and its sequence number */

/* Gathers unreachable destinations, and who must hear of them. */
struct notice {
	struct aodv *aodv;
	uint8_t flags;
	uint8_t pairs[UNREACHABLE_MAX * PAIR_SIZE];
	size_t length;
	struct hop to;
	bool everyone;
};

static void notice_send(struct notice *notice)
{
	struct aodv *aodv = notice->aodv;
	uint32_t rate = SETTINGS(aodv)->rerr_rate_limit;
	struct aodv_message error = {.type = AODV_RERR,
				     .flags = notice->flags,
				     .unreachable = reader_of(notice->pairs, notice->length)};

	if (!notice->length)
		return;
	if (!rate_allow(&aodv->unicast->rerr_bucket, node_now(aodv->node), SEC(1) / rate, rate))
		aodv_count(aodv, COUNT_AODV_RATE_LIMIT);
	else if (notice->everyone)
		aodv_broadcast(aodv, &error, 1, false);
	else
		aodv_unicast(aodv, &notice->to, &error, 1);
	notice->length = 0;
}

static void notice_add(struct notice *notice, struct aodv_route *route)
{
	struct writer out = writer_of(notice->pairs + notice->length, PAIR_SIZE);

	if (!route->precursor_count && !notice->everyone)
		return;
	notice->everyone |= route->precursor_count != 1 ||
			    (notice->length && !hop_equal(&notice->to, route->precursors));
	notice->to = route->precursors[0];
	write_addr(&out, FAMILY_IPV4, &route->destination);
	write_u32(&out, route->sequence);
	notice->length += PAIR_SIZE;
	if (!route->valid)
		route->precursor_count = 0;
	if (notice->length == sizeof(notice->pairs))
		notice_send(notice);
}

void unicast_send_error(struct aodv_route *route, uint8_t flags, bool everyone)
{
	struct notice notice = {.aodv = route->aodv, .flags = flags, .everyone = everyone};

	notice_add(&notice, route);
	notice_send(&notice);
}

void unicast_link_broken(struct aodv *aodv, const struct hop *hop)
{
	struct notice notice = {.aodv = aodv};

	for (struct aodv_route *route = aodv->unicast->routes; route; route = route->hh.next) {
		if (!route->valid || !hop_equal(&route->next, hop))
			continue;
		aodv_route_invalidate(route);
		if (route->precursor_count && aodv_route_in_use(route))
			discovery_repair(route);
		if (!route->discovery.repairs)
			notice_add(&notice, route);
	}
	notice_send(&notice);
}

void unicast_receive_error(struct aodv *aodv, const struct aodv_message *error,
			   const struct message *packet)
{
	struct notice notice = {.aodv = aodv, .flags = error->flags & RERR_NO_DELETE};
	struct reader pairs = error->unreachable;

	while (pairs.left) {
		struct addr destination = read_addr(&pairs, FAMILY_IPV4);
		uint32_t sequence = read_u32(&pairs);
		struct aodv_route *route = aodv_route_find(aodv, &destination);

		if (!route || !route->valid || !hop_equal(&route->next, &packet->from))
			continue;
		if (!(error->flags & RERR_NO_DELETE)) {
			aodv_route_invalidate(route);
			route->repairable = false;
			/* A node that knows no number sends 0. */
			if (sequence && route->has_sequence &&
			    serial_diff(sequence, route->sequence, 32) > 0)
				route->sequence = sequence;
		}
		notice_add(&notice, route);
	}
	notice_send(&notice);
}
