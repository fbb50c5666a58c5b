/*
 * Route requests and replies for unicast destinations.
 *
 * Section 6.13 has a restarted node stay out of routing for DELETE_PERIOD, since it has forgotten
 * the sequence numbers that prevent loops. Here it takes part at once, but for that time it lets
 * only destinations answer, and a destination always answers with a new number.
 */
#include "maodv/unicast/unicast.h"

/*
 * Whether a message may have set out before this node started, and so have a number that the node
 * once knew. It takes up to RREP_WAIT_TIME on its way, besides the time that it was held.
 */
static bool may_predate_start(const struct aodv *aodv, const struct aodv_message *message)
{
	return node_now(aodv->node) - aodv->unicast->enabled_at <
	       TIME(aodv, rrep_wait_time_ms) + MSEC(message->waited_ms);
}

/* Whether a reply's number is sure to be newer than any that this node has forgotten. */
static bool may_believe(const struct aodv *aodv, const struct aodv_message *reply)
{
	const struct aodv_route *route = aodv_route_find(aodv, &reply->destination);

	if (!reply->hop_count || !unicast_is_young(aodv))
		return true;
	if (node_owns(aodv->node, &reply->originator))
		return route && route->discovery.timer.running && !may_predate_start(aodv, reply);
	return aodv_record(aodv, FLOOD_REQUEST, &reply->originator, &reply->destination) &&
	       !may_predate_start(aodv, reply);
}

struct aodv_route *unicast_note_originator(struct aodv *aodv, const struct aodv_message *request,
					   const struct message *packet)
{
	struct aodv_route *route = NULL;

	if (request->hop_count < UINT8_MAX &&
	    (!request->hop_count || !may_predate_start(aodv, request)))
		route = aodv_route_offer(aodv, &request->originator, request->originator_sequence,
					 request->hop_count + 1, &packet->from,
					 2 * TIME(aodv, active_route_timeout_ms));
	else
		aodv_route_refuse(aodv, &request->originator, request->originator_sequence);
	aodv_route_to_neighbor(aodv, &packet->from);
	return route;
}

static void answer_as_destination(struct aodv *aodv, const struct aodv_message *request,
				  const struct hop *to)
{
	if (!(request->flags & RREQ_UNKNOWN_SEQUENCE) &&
	    serial_diff(request->destination_sequence, aodv->sequence, 32) > 0)
		aodv->sequence = request->destination_sequence;
	aodv_reply(
		aodv, to,
		&(struct aodv_message){.type = AODV_RREP,
				       .destination = request->destination,
				       .destination_sequence = ++aodv->sequence,
				       .originator = request->originator,
				       .lifetime_ms = 2 * SETTINGS(aodv)->active_route_timeout_ms});
}

static bool may_pass(const struct aodv_route *route)
{
	return route->vouched &&
	       (!proofs_are_required(route->aodv->node) ||
		(route->proof.present && route->proven_sequence == route->sequence));
}

/*
 * Sends a RREP for `route` toward the destination of `along`. Each route's next hop becomes a
 * precursor of the other route.
 */
static void pass_route(struct aodv_route *route, struct aodv_route *along)
{
	aodv_route_add_precursor(route, &along->next);
	aodv_route_add_precursor(along, &route->next);
	aodv_reply(
		route->aodv, &along->next,
		&(struct aodv_message){
			.type = AODV_RREP,
			.hop_count = route->hops,
			.destination = route->destination,
			.destination_sequence = route->sequence,
			.originator = along->destination,
			.proof = route->proof,
			.lifetime_ms =
				(uint32_t)(MAX(route->expires_at - node_now(route->aodv->node), 0) /
					   1000),
		});
}

static bool may_answer(const struct aodv_route *route, const struct aodv_route *back,
		       const struct aodv_message *request)
{
	const struct aodv *aodv = route->aodv;

	if (!may_pass(route) || request->flags & RREQ_DESTINATION_ONLY ||
	    hop_equal(&route->next, &back->next) ||
	    route->expires_at - node_now(aodv->node) < TIME(aodv, active_route_timeout_ms) / 2)
		return false;
	return request->flags & RREQ_UNKNOWN_SEQUENCE ||
	       serial_diff(route->sequence, request->destination_sequence, 32) >= 0;
}

void unicast_receive_request(struct aodv *aodv, const struct aodv_message *request,
			     const struct message *packet)
{
	struct aodv_message copy = *request;

	if (!unicast_covers(aodv, &request->destination) ||
	    !unicast_covers(aodv, &request->originator)) {
		aodv_count(aodv, COUNT_AODV_NO_UNICAST);
		return;
	}
	link_keep_reporting(aodv->node, FAMILY_IPV4);
	copy.extensions = (struct reader){0};
	copy.waited_ms = (uint16_t)MIN(
		request->waited_ms + flood_queue_wait(aodv->node, packet) / MSEC(1), UINT16_MAX);
	flood_queue_add(&aodv->unicast->waiting_requests, &copy, sizeof(copy), packet);
}

/*
 * A relay without our extensions drops the time that a request has waited. A restarted neighbor
 * could then take an old route through a node whose newer route leads through that neighbor.
 */
static bool is_outdated(const struct aodv *aodv, const struct aodv_message *request)
{
	const struct aodv_route *back = aodv_route_find(aodv, &request->originator);

	return back && back->vouched &&
	       serial_diff(back->sequence, request->originator_sequence, 32) > 0 &&
	       node_now(aodv->node) - back->sequence_at > TIME(aodv, rrep_wait_time_ms) / 2;
}

void unicast_handle_request(struct flood_queue *queue, const void *decoded,
			    const struct message *packet)
{
	struct aodv *aodv = CONTAINER_OF(queue, struct unicast, waiting_requests)->aodv;
	const struct aodv_message *request = decoded;
	struct aodv_message copy = *request;
	struct aodv_route *route, *back;

	if (is_outdated(aodv, request)) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
		return;
	}
	if (!aodv_note_flood(aodv, request, &packet->from))
		return;
	back = unicast_note_originator(aodv, request, packet);
	route = aodv_route_find(aodv, &request->destination);
	if (!back) {
		aodv_count(aodv, COUNT_AODV_NO_PATH);
	} else if (node_owns(aodv->node, &request->destination)) {
		answer_as_destination(aodv, request, &back->next);
	} else if (route && may_answer(route, back, request)) {
		pass_route(route, back);
		if (request->flags & RREQ_GRATUITOUS && may_pass(back))
			pass_route(back, route);
	} else {
		if (route && route->has_sequence &&
		    (copy.flags & RREQ_UNKNOWN_SEQUENCE ||
		     serial_diff(route->sequence, copy.destination_sequence, 32) > 0)) {
			copy.destination_sequence = route->sequence;
			copy.flags &= ~RREQ_UNKNOWN_SEQUENCE;
		}
		if (unicast_is_young(aodv))
			copy.flags |= RREQ_DESTINATION_ONLY;
		aodv_relay(aodv, &copy, packet);
	}
}

/*
 * Section 6.7 drops a reply that teaches this node nothing, and the originator then never gets its
 * route. Here the node passes on the route that it has, which is at least as good.
 */
void unicast_receive_reply(struct aodv *aodv, const struct aodv_message *reply,
			   const struct message *packet)
{
	struct aodv_route *route = NULL, *back;

	if (!unicast_covers(aodv, &reply->destination)) {
		aodv_count(aodv, COUNT_AODV_NO_UNICAST);
		return;
	}
	if (reply->hop_count < UINT8_MAX && may_believe(aodv, reply) &&
	    aodv_is_genuine(aodv, reply))
		route = aodv_route_offer(aodv, &reply->destination, reply->destination_sequence,
					 reply->hop_count + 1, &packet->from,
					 MSEC(reply->lifetime_ms));
	if (route && route->sequence == reply->destination_sequence) {
		route->proof = reply->proof;
		route->proven_sequence = route->sequence;
	}
	aodv_route_to_neighbor(aodv, &packet->from);
	if (node_owns(aodv->node, &reply->originator))
		return;
	back = aodv_route_find(aodv, &reply->originator);
	if (!route || !may_pass(route) || !back || !back->valid ||
	    hop_equal(&back->next, &packet->from)) {
		aodv_count(aodv, COUNT_AODV_NO_PATH);
		return;
	}
	pass_route(route, back);
}

void unicast_receive_hello(struct aodv *aodv, const struct aodv_message *hello,
			   const struct message *packet)
{
	const struct aodv_route *route = aodv_route_find(aodv, &hello->destination);

	/* A hello may be heard over a link that is poor, or does not lead back. */
	if (link_is_blacklisted(aodv->node, &packet->from) ||
	    (route && route->valid ? !hop_equal(&route->next, &packet->from)
				   : unicast_link_is_poor(aodv, &packet->from)))
		return;
	aodv_route_offer(aodv, &hello->destination, hello->destination_sequence, 1, &packet->from,
			 MSEC(hello->lifetime_ms));
	aodv_route_to_neighbor(aodv, &packet->from);
}
