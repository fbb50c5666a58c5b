#include <stdlib.h>
#include <utlist.h>

#include "common/forward/stream.h"
#include "common/node/membership.h"
#include "common/node/neighbor.h"
#include "srmp/mesh.h"
#include "srmp/srmp.h"

#define NUMBER(...) NUMBER_SETTING(struct srmp_settings, __VA_ARGS__)

static const struct setting settings[] = {
	NUMBER(ip_protocol, SRMP_PROTOCOL, 143, 254),
	NUMBER(request_interval_ms, 5000, 1000, 3600000),
	NUMBER(route_validation_timeout_ms, 11000, 1000, 36000000),
	NUMBER(route_wait_ms, 400, 10, 60000),
	NUMBER(reply_delay_ms, 40, 0, 10000),
	NUMBER(beacon_interval_ms, 1000, 50, 600000),
	NUMBER(allowed_beacon_loss, 2, 1, 100),
	NUMBER(stability_threshold, 5, 0, 100000),
	NUMBER(signal_threshold, 80, 1, 128),
	NUMBER(availability_threshold, 75, 0, 100),
	NUMBER(battery_threshold, 50, 0, 100),
	NUMBER(jitter_ms, 10, 0, 1000),
	{0},
};

static const struct setting limit_settings[] = {NUMBER(srmp_routes, 10000, 16, 10000000), {0}};

static const char *check_settings(const void *values)
{
	const struct srmp_settings *chosen = values;

	if (chosen->route_validation_timeout_ms <= chosen->request_interval_ms)
		return "route_validation_timeout_ms must be greater than request_interval_ms";
	return NULL;
}

static void receive_control(void *carrier, const struct message *packet)
{
	struct srmp *srmp = CONTAINER_OF(carrier, struct srmp, carrier);
	struct srmp_message message;

	if (!srmp_read(packet->data, packet->length, &message) || message.type == SRMP_DATA ||
	    !addr_is_unicast(&message.ends.originator) ||
	    (message.type != SRMP_BEACON && !addr_is_multicast(&message.group))) {
		srmp_count(srmp, COUNT_SRMP_MALFORMED);
		return;
	}
	if (!neighbor_note(srmp->node, packet) ||
	    (message.type != SRMP_BEACON &&
	     !group_is_ours(srmp->proto, &message.group, &packet->from)))
		return;
	if (message.type == SRMP_BEACON)
		beacon_receive(srmp, &message, &packet->from);
	else if (message.type == SRMP_JOIN_REQUEST)
		flood_queue_add(&srmp->waiting_requests, &message, sizeof(message), packet);
	else if (message.type == SRMP_JOIN_REPLY)
		route_record_receive(srmp, &message, packet);
	else
		maintenance_receive(srmp, &message, packet);
}

static void start(struct proto *proto)
{
	struct srmp *srmp = mem_zalloc(sizeof(*srmp));

	proto->state = srmp;
	srmp->proto = proto;
	srmp->node = proto->node;
	srmp->sequence = (uint16_t)node_random(proto->node, UINT16_MAX + 1);
	timer_init(&srmp->beacon, node_timers(proto->node), beacon_due);
	flood_queue_init(&srmp->waiting_requests, proto->node, join_request_handle);
	carrier_start(&srmp->carrier, proto->node, (uint8_t)SETTINGS(srmp)->ip_protocol,
		      srmp_receive_data, receive_control);
}

static void stop(struct proto *proto)
{
	struct srmp *srmp = proto->state;

	timer_stop(&srmp->beacon);
	flood_queue_clear(&srmp->waiting_requests);
	stability_clear(srmp);
	carrier_stop(&srmp->carrier);
	free(srmp);
}

static void reconfigure(struct proto *proto)
{
	struct srmp *srmp = proto->state;

	carrier_set_protocol(&srmp->carrier, (uint8_t)SETTINGS(srmp)->ip_protocol);
}

static void neighbor_lost(struct proto *proto, const struct hop *hop)
{
	stability_forget(proto->state, hop);
}

static void membership_changed(struct group *group)
{
	for (struct mesh *mesh = group->state; mesh; mesh = mesh->next) {
		if (!membership_wants(group, &mesh->key.source))
			maintenance_leave(mesh);
		else if (!mesh->is_source && !mesh->reply.running)
			timer_start_at(&mesh->reply, node_now(group->node));
	}
}

static void group_drop(struct group *group)
{
	struct mesh *mesh, *next;

	DL_FOREACH_SAFE((struct mesh *)group->state, mesh, next) {
		maintenance_leave(mesh);
		mesh_free(mesh);
	}
}

static void flow_added(struct flow *flow)
{
	struct srmp *srmp = flow->group->proto->state;
	struct mesh *mesh = mesh_find(srmp, &flow->key);

	if (mesh && mesh->is_source && !flow->local)
		mesh_free(mesh);
}

static void choose_route(const struct flow *flow, struct route *route)
{
	const struct mesh *mesh = mesh_find(flow->group->proto->state, &flow->key);

	if (flow->local)
		route->kind = mesh && mesh->is_ready ? ROUTE_INTERCEPT : ROUTE_WAIT;
}

static void no_route(struct flow *flow)
{
	struct mesh *mesh = mesh_obtain(flow->group->proto->state, &flow->key);

	if (mesh)
		discovery_start(mesh);
}

static bool forwards(const struct mesh *mesh)
{
	return mesh->relayed_at && node_now(mesh->srmp->node) - mesh->relayed_at <
					   TIME(mesh->srmp, request_interval_ms);
}

static void locate(const struct group *group, struct place *place)
{
	struct hop chosen[ROUTES_PER_RECEIVER];
	bool sends = false, relays = false;

	for (const struct mesh *mesh = group->state; mesh; mesh = mesh->next) {
		sends |= mesh->is_source;
		relays |= forwards(mesh);
		if ((mesh->replies || forwards(mesh)) && stability_choose(mesh, NULL, chosen))
			place_add_upstream(place, &chosen[0].addr);
	}
	place_set_role(place, group, sends, relays);
}

static void describe_group(const struct group *group, json_object *row)
{
	json_object *sources = show_list(row, "sources");
	json_object *forwarding = show_list(row, "forwarding");
	int64_t routes = 0;

	for (const struct mesh *mesh = group->state; mesh; mesh = mesh->next) {
		show_append_text(sources, addr_text(&mesh->key.source).text);
		if (forwards(mesh))
			show_append_text(forwarding, addr_text(&mesh->key.source).text);
		for (const struct cached_route *route = mesh->routes; route; route = route->next)
			routes += !route->broken;
	}
	show_number(row, "routes", routes);
}

static void describe_neighbor(struct proto *proto, const struct neighbor *neighbor,
			      json_object *row)
{
	stability_describe(proto->state, &neighbor->hop, row);
}

const struct strategy srmp_strategy = {
	.name = "srmp",
	.serves = SERVES_IPV4,
	.sections = (const struct section[]){{"srmp", settings}, {"limits", limit_settings}, {0}},
	.settings_size = sizeof(struct srmp_settings),
	.check_settings = check_settings,
	.counters = (const char *const[]){SRMP_COUNTERS(COUNTER_NAME) NULL},
	.decoder = &srmp_decoder,
	.start = start,
	.stop = stop,
	.reconfigure = reconfigure,
	.neighbor_lost = neighbor_lost,
	.membership_changed = membership_changed,
	.group_drop = group_drop,
	.flow_added = flow_added,
	.route = choose_route,
	.no_route = no_route,
	.renew = discovery_renew,
	.link_doubted = streams_call_sources,
	.data = srmp_originate,
	.locate = locate,
	.describe_group = describe_group,
	.describe_neighbor = describe_neighbor,
};
