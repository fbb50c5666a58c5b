/*
 * The route table. Read literally, RFC 3561 lets a sequence number go down, and routes then loop
 * (van Glabbeek, Höfner, Tan and Portmann, "Sequence numbers do not guarantee loop freedom", 2013).
 * Here a stored number never decreases, it grows whenever its route ends, by timeout too, and a
 * node keeps no route to itself.
 */
#include <stdlib.h>

#include "common/node/neighbor.h"
#include "maodv/maodv.h"
#include "maodv/unicast/unicast.h"

#define SWEEP_PERIOD MSEC(250)

static void tell_host(const struct aodv_route *route)
{
	node_set_route(route->aodv->node, &route->destination, route->valid ? &route->next : NULL);
}

bool unicast_covers(const struct aodv *aodv, const struct addr *addr)
{
	const struct prefix *prefix = node_unicast_prefix(aodv->node);

	return addr_is_set(&prefix->addr) && prefix_contains(prefix, addr);
}

bool unicast_link_is_poor(const struct aodv *aodv, const struct hop *hop)
{
	return link_excess_cost(aodv->node, hop) >= COST_PERFECT;
}

struct aodv_route *aodv_route_find(const struct aodv *aodv, const struct addr *destination)
{
	struct aodv_route *route;

	HASH_FIND(hh, aodv->unicast->routes, destination, sizeof(*destination), route);
	return route;
}

struct aodv_route *aodv_route_obtain(struct aodv *aodv, const struct addr *destination)
{
	struct aodv_route *route = aodv_route_find(aodv, destination);

	if (route || !unicast_covers(aodv, destination) || node_owns(aodv->node, destination))
		return route;
	if (HASH_COUNT(aodv->unicast->routes) >= SETTINGS(aodv)->aodv_routes) {
		aodv_count(aodv, COUNT_ROUTE_LIMIT);
		return NULL;
	}
	route = mem_zalloc(sizeof(*route));
	route->destination = *destination;
	route->aodv = aodv;
	route->expires_at = node_now(aodv->node) + TIME(aodv, delete_period_ms);
	timer_init(&route->discovery.timer, node_timers(aodv->node), discovery_due);
	HASH_ADD(hh, aodv->unicast->routes, destination, sizeof(*destination), route);
	timer_start_by(&aodv->unicast->sweep, node_now(aodv->node) + SWEEP_PERIOD);
	return route;
}

static void route_free(struct aodv_route *route)
{
	discovery_abandon(route);
	aodv_route_invalidate(route);
	HASH_REMOVE(route->aodv->unicast->routes, route);
	free(route);
}

static void set_next_hop(struct aodv_route *route, const struct hop *next, uint8_t hops,
			 usec_t lifetime)
{
	usec_t until = node_now(route->aodv->node) + lifetime;
	bool changes = !route->valid || !hop_equal(&route->next, next);
	uint8_t hops_before = route->hops;

	route->expires_at = route->valid ? MAX(route->expires_at, until) : until;
	route->valid = true;
	route->next = *next;
	route->hops = hops;
	if (!changes)
		return;
	tell_host(route);
	discovery_succeeded(route, hops_before);
}

struct aodv_route *aodv_route_offer(struct aodv *aodv, const struct addr *destination,
				    uint32_t sequence, uint8_t hops, const struct hop *next,
				    usec_t lifetime)
{
	struct aodv_route *route = aodv_route_obtain(aodv, destination);
	int32_t newer;

	if (!route)
		return NULL;
	newer = route->has_sequence ? serial_diff(sequence, route->sequence, 32) : 1;
	if (newer > 0)
		route->sequence_at = node_now(aodv->node);
	/* A route that only hearing the neighbor has made was never passed on, and yields too. */
	if (newer > 0 || (newer == 0 && (!route->vouched || hops < route->hops ||
					 (hops == route->hops && hop_equal(next, &route->next))))) {
		route->sequence = sequence;
		route->has_sequence = route->vouched = true;
		/* A route must not outlive the memory of it at its next hop. */
		set_next_hop(route, next, hops,
			     MIN(lifetime, 2 * TIME(aodv, active_route_timeout_ms)));
	}
	return route->valid ? route : NULL;
}

void aodv_route_refuse(struct aodv *aodv, const struct addr *destination, uint32_t sequence)
{
	struct aodv_route *route = aodv_route_obtain(aodv, destination);

	if (!route || route->vouched ||
	    (route->has_sequence && serial_diff(sequence, route->sequence, 32) < 0))
		return;
	route->sequence = sequence + 1;
	route->has_sequence = true;
}

/*
 * Makes or renews the one-hop route to a neighbor. A message shows only that the neighbor is heard,
 * and not that it hears, so a valid route by another next hop is kept. A poor link
 * makes no route by itself: a discovery finds it if there is no better way.
 */
void aodv_route_to_neighbor(struct aodv *aodv, const struct hop *neighbor)
{
	struct aodv_route *route = link_is_blacklisted(aodv->node, neighbor)
					   ? NULL
					   : aodv_route_obtain(aodv, &neighbor->addr);

	if (route && (route->valid ? hop_equal(&route->next, neighbor)
				   : !unicast_link_is_poor(aodv, neighbor)))
		set_next_hop(route, neighbor, 1, TIME(aodv, active_route_timeout_ms));
}

void aodv_route_invalidate(struct aodv_route *route)
{
	if (!route->valid)
		return;
	route->sequence += route->vouched;
	route->valid = route->vouched = false;
	route->repairable = true;
	route->expires_at = node_now(route->aodv->node) + TIME(route->aodv, delete_period_ms);
	tell_host(route);
}

void aodv_route_add_precursor(struct aodv_route *route, const struct hop *hop)
{
	for (size_t i = 0; i < MIN(route->precursor_count, PRECURSORS_MAX); i++)
		if (hop_equal(&route->precursors[i], hop))
			return;
	if (route->precursor_count < PRECURSORS_MAX)
		route->precursors[route->precursor_count] = *hop;
	route->precursor_count = MIN(route->precursor_count, PRECURSORS_MAX) + 1;
	hello_needed(route->aodv);
}

bool aodv_route_in_use(const struct aodv_route *route)
{
	return route->used_at && node_now(route->aodv->node) - route->used_at <
					 TIME(route->aodv, active_route_timeout_ms);
}

bool unicast_is_active(const struct aodv *aodv)
{
	for (const struct aodv_route *route = aodv->unicast->routes; route; route = route->hh.next)
		if (route->valid && aodv_route_in_use(route))
			return true;
	return false;
}

/* Section 6.10. Only data toward the destination keeps a route, as only that tests its next hop. */
static void follow_use(struct aodv_route *route)
{
	struct aodv *aodv = route->aodv;
	usec_t quiet = node_now(aodv->node) - neighbor_heard_at(aodv->node, &route->next);

	route->used_at = MAX(route->used_at, node_route_used_at(aodv->node, &route->destination));
	if (!aodv_route_in_use(route))
		return;
	route->expires_at =
		MAX(route->expires_at, route->used_at + TIME(aodv, active_route_timeout_ms));
	hello_needed(aodv);
	link_keep_reporting(aodv->node, FAMILY_IPV4);
	if (quiet > SETTINGS(aodv)->allowed_hello_loss * TIME(aodv, hello_interval_ms))
		link_test(&aodv->tester, &route->next);
	else if (unicast_link_is_poor(aodv, &route->next))
		discovery_improve(route);
}

static void sweep(struct timer *timer)
{
	struct unicast *unicast = CONTAINER_OF(timer, struct unicast, sweep);
	usec_t now = node_now(unicast->aodv->node);
	struct aodv_route *route, *next;

	HASH_ITER(hh, unicast->routes, route, next) {
		if (route->valid)
			follow_use(route);
		if (route->expires_at > now || route->discovery.timer.running)
			continue;
		if (route->valid)
			aodv_route_invalidate(route);
		else
			route_free(route);
	}
	if (unicast->routes)
		timer_start_at(timer, now + SWEEP_PERIOD);
}

void unicast_configure(struct aodv *aodv)
{
	struct aodv_route *route, *next;

	if (!addr_is_set(&node_unicast_prefix(aodv->node)->addr))
		aodv->unicast->enabled_at = node_now(aodv->node);
	node_claim_unicast(aodv->node, &SETTINGS(aodv)->prefix);
	HASH_ITER(hh, aodv->unicast->routes, route, next)
		if (!unicast_covers(aodv, &route->destination))
			route_free(route);
}

void unicast_start(struct aodv *aodv)
{
	aodv->unicast = mem_zalloc(sizeof(*aodv->unicast));
	aodv->unicast->aodv = aodv;
	timer_init(&aodv->unicast->sweep, node_timers(aodv->node), sweep);
	flood_queue_init(&aodv->unicast->waiting_requests, aodv->node, unicast_handle_request);
	unicast_configure(aodv);
}

void unicast_stop(struct aodv *aodv)
{
	struct aodv_route *route, *next;

	HASH_ITER(hh, aodv->unicast->routes, route, next) {
		bool relied_on = route->valid && aodv_route_in_use(route);

		aodv_route_invalidate(route);
		if (relied_on)
			unicast_send_error(route, 0, false);
		route_free(route);
	}
	flood_queue_clear(&aodv->unicast->waiting_requests);
	timer_stop(&aodv->unicast->sweep);
	free(aodv->unicast);
}

json_object *unicast_show(struct node *node)
{
	const struct aodv *aodv = node_proto(node, &maodv_strategy)->state;
	json_object *rows = json_object_new_array();

	for (const struct aodv_route *route = aodv->unicast->routes; route;
	     route = route->hh.next) {
		const char *searching = route->discovery.repairs ? "repairing" : "searching";
		json_object *row = show_row(rows), *precursors;

		show_addr(row, "destination", &route->destination);
		show_text(row, "state",
			  route->valid			   ? "valid"
			  : route->discovery.timer.running ? searching
							   : "invalid");
		show_addr(row, "next_hop", route->valid ? &route->next.addr : NULL);
		show_text(row, "interface",
			  route->valid ? node_iface(node, route->next.iface)->name : NULL);
		show_number(row, "hops", route->hops);
		json_object_object_add(row, "sequence",
				       route->has_sequence ? json_object_new_int64(route->sequence)
							   : NULL);
		show_number(row, "lifetime_ms", MAX(route->expires_at - node_now(node), 0) / 1000);
		precursors = show_list(row, "precursors");
		for (size_t i = 0; i < MIN(route->precursor_count, PRECURSORS_MAX); i++)
			show_append_text(precursors, addr_text(&route->precursors[i].addr).text);
	}
	return rows;
}
