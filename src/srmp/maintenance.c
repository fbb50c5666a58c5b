/*
 * Multicast Route Errors and Leave Group messages. Both travel to the source, since that is where
 * routes are chosen. Group-addressed frames are not acknowledged, so a silent neighbor shows a
 * break.
 */
#include "common/node/log.h"
#include "common/node/neighbor.h"
#include "srmp/mesh.h"

static void send_toward_source(struct mesh *mesh, struct srmp_message *message, uint8_t ttl)
{
	struct hop chosen[ROUTES_PER_RECEIVER];

	if (!ttl || !stability_choose(mesh, NULL, chosen))
		return;
	if (message->type == SRMP_LEAVE_GROUP)
		message->addrs[1] = chosen[0].addr;
	srmp_send(mesh->srmp, message, chosen, ttl);
}

static void take_break(struct mesh *mesh, struct srmp_message *error, uint8_t ttl)
{
	if (cache_break_link(mesh, &error->addrs[0], &error->addrs[1]) && mesh->is_source)
		discovery_hasten(mesh);
	send_toward_source(mesh, error, ttl);
}

static void tell_of_break(struct mesh *mesh, const struct cached_route *route)
{
	struct srmp *srmp = mesh->srmp;
	const struct addr *own = node_address(srmp->node, FAMILY_IPV4);
	struct srmp_message error = {
		SRMP_ROUTE_ERROR, .ends = {*own, .destination = mesh->key.source},
		.group = mesh->key.group, .addrs = {*own, route->record[route->length - 1]},
		.link_kind = route->length == 1 ? TO_RECEIVER : BETWEEN_FORWARDERS};

	srmp_count(srmp, COUNT_ERRORS);
	log_event(srmp->node, "link_broken", &mesh->key.group, "no beacons from %s",
		  addr_text(&route->from.addr).text);
	take_break(mesh, &error, REQUEST_TTL);
}

void maintenance_check_links(struct mesh *mesh)
{
	const struct srmp *srmp = mesh->srmp;
	/* A quarter of an interval is added for a beacon that is merely late. */
	usec_t patience = SETTINGS(srmp)->allowed_beacon_loss * TIME(srmp, beacon_interval_ms) +
			  TIME(srmp, beacon_interval_ms) / 4;

	cache_expire(mesh);
	for (const struct cached_route *route = mesh->routes; route; route = route->next)
		if (!route->broken &&
		    node_now(srmp->node) - MAX(route->noted_at,
					       neighbor_heard_at(srmp->node, &route->from)) >
			    patience)
			tell_of_break(mesh, route);
}

void maintenance_leave(struct mesh *mesh)
{
	struct srmp *srmp = mesh->srmp;
	const struct addr *own = node_address(srmp->node, FAMILY_IPV4);
	struct srmp_message leave = {SRMP_LEAVE_GROUP,
				     .ends = {*own, .destination = mesh->key.source},
				     .group = mesh->key.group, .addrs = {*own}};

	if (!mesh->replies)
		return;
	mesh->replies = 0;
	srmp_count(srmp, COUNT_LEAVES);
	srmp_sign(srmp, &leave);
	send_toward_source(mesh, &leave, REQUEST_TTL);
}

void maintenance_receive(struct srmp *srmp, struct srmp_message *message,
			 const struct message *packet)
{
	struct mesh *mesh =
		mesh_find(srmp, &(struct flow_key){message->group, message->ends.destination});
	uint8_t ttl = (uint8_t)(MIN(MAX(packet->ttl, 1), REQUEST_TTL) - 1);

	if (!mesh) {
		srmp_count(srmp, COUNT_SRMP_NO_PATH);
	} else if (message->type == SRMP_ROUTE_ERROR) {
		take_break(mesh, message, ttl);
	} else if (srmp_is_genuine(srmp, message)) {
		cache_remove(mesh, &message->ends.originator);
		send_toward_source(mesh, message, ttl);
	}
}
