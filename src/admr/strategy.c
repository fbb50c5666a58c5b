#include <stdlib.h>
#include <utlist.h>

#include "admr/admr.h"
#include "admr/branch.h"
#include "common/node/neighbor.h"

#define NUMBER(...) NUMBER_SETTING(struct admr_settings, __VA_ARGS__)

static const struct setting settings[] = {
	NUMBER(ip_protocol, ADMR_PROTOCOL, 143, 254),
	NUMBER(state_setup_ms, 300, 10, 60000),
	NUMBER(flood_interval_ms, 10000, 1000, 3600000),
	NUMBER(min_inter_packet_time_ms, 150, 10, INTER_PACKET_MS_MAX),
	NUMBER(max_keep_alive_interval_ms, 4000, 250, 600000),
	NUMBER(keep_alive_count, 5, 1, 100),
	NUMBER(missed_packets, 2, 2, 100),
	NUMBER(repair_delay_ms, 30, 0, 10000),
	NUMBER(repair_time_ms, 300, 20, 60000),
	NUMBER(repair_rate_limit, 5, 1, 100000),
	NUMBER(reconnect_ttl, 3, 1, 32),
	NUMBER(solicitations, 3, 1, 10),
	NUMBER(receiver_join_count, 3, 1, 100),
	NUMBER(ack_interval_ms, 2000, 0, 60000),
	NUMBER(unacknowledged_packets, 18, 1, 10000),
	NUMBER(disconnection_threshold, 3, 1, 1000),
	NUMBER(mobility_period_ms, 20000, 1000, 3600000),
	NUMBER(mobile_joins, 10, 1, 1000),
	NUMBER(flood_mode_ms, 10000, 1000, 3600000),
	NUMBER(jitter_ms, 10, 0, 1000),
	{0},
};

static void handle(struct flood_queue *queue, const void *decoded, const struct message *packet)
{
	static void (*const handlers[])(struct admr *, const struct admr_message *,
					const struct message *) = {
		[ADMR_SOURCE_INFORMATION] = forward_keep_alive,
		[ADMR_RECEIVER_JOIN] = join_receive,
		[ADMR_SOLICITATION] = solicitation_receive,
		[ADMR_REPAIR_NOTIFICATION] = notification_receive,
		[ADMR_RECONNECT] = reconnect_receive,
		[ADMR_RECONNECT_REPLY] = reconnect_reply_receive,
	};
	struct admr *admr = CONTAINER_OF(queue, struct admr, waiting_floods);
	const struct admr_message *message = decoded;

	if (group_is_ours(admr->proto, &message->group, &packet->from))
		handlers[message->type](admr, message, packet);
}

/* Whether the message is a flood whose first copy shows the way back. */
static bool finds_a_path(const struct admr_message *message)
{
	return message->type == ADMR_SOLICITATION || message->type == ADMR_RECONNECT ||
	       (message->type == ADMR_SOURCE_INFORMATION &&
		!addr_is_set(&message->ends.destination));
}

static void receive_control(void *carrier, const struct message *packet)
{
	struct admr *admr = CONTAINER_OF(carrier, struct admr, carrier);
	struct admr_message message;

	if (!admr_read(packet->data, packet->length, &message) ||
	    !addr_is_multicast(&message.group) || !addr_is_unicast(&message.ends.originator))
		admr_count(admr, COUNT_ADMR_MALFORMED);
	else if (!neighbor_note(admr->node, packet))
		return;
	else if (finds_a_path(&message))
		flood_queue_add(&admr->waiting_floods, &message, sizeof(message), packet);
	else
		handle(&admr->waiting_floods, &message, packet);
}

static void start(struct proto *proto)
{
	struct admr *admr = mem_zalloc(sizeof(*admr));

	proto->state = admr;
	admr->proto = proto;
	admr->node = proto->node;
	admr->id = (uint16_t)node_random(proto->node, UINT16_MAX + 1);
	flood_cache_init(&admr->floods, proto->node, 16);
	flood_queue_init(&admr->waiting_floods, proto->node, handle);
	carrier_start(&admr->carrier, proto->node, (uint8_t)SETTINGS(admr)->ip_protocol,
		      forward_data, receive_control);
}

static void stop(struct proto *proto)
{
	struct admr *admr = proto->state;

	carrier_stop(&admr->carrier);
	flood_queue_clear(&admr->waiting_floods);
	flood_cache_clear(&admr->floods);
	free(admr);
}

static void reconfigure(struct proto *proto)
{
	struct admr *admr = proto->state;

	carrier_set_protocol(&admr->carrier, (uint8_t)SETTINGS(admr)->ip_protocol);
}

static void membership_changed(struct group *group)
{
	if (group->listeners)
		join_group(group);
}

static void iface_changed(struct proto *proto, uint8_t iface)
{
	for (struct group *group = node_groups(proto->node); group; group = group->hh.next)
		if (group->proto == proto &&
		    iface_speakers(proto->node, FAMILY_IPV4) & IFACE_BIT(iface))
			membership_changed(group);
}

static void group_drop(struct group *group)
{
	struct admr_group *state = admr_group_obtain(group);
	struct branch *branch, *next;

	timer_stop(&state->timer);
	if (!state->branches) {
		admr_group_release(state);
		return;
	}
	DL_FOREACH_SAFE(state->branches, branch, next)
		branch_free(branch);
}

static void flow_added(struct flow *flow)
{
	struct branch *branch = branch_find(flow->group->proto->state, &flow->key);

	if (branch && branch_is_source(branch) && !flow->local)
		branch_free(branch);
}

static void choose_route(const struct flow *flow, struct route *route)
{
	const struct branch *branch = branch_find(flow->group->proto->state, &flow->key);

	if (flow->local)
		route->kind =
			branch && branch->stage == STAGE_SENDING ? ROUTE_INTERCEPT : ROUTE_WAIT;
}

static void no_route(struct flow *flow)
{
	struct branch *branch = branch_obtain(flow->group->proto->state, &flow->key);

	if (branch)
		source_start(branch);
}

static void send_data(struct flow *flow, const struct frame *frame)
{
	source_send(branch_find(flow->group->proto->state, &flow->key), frame);
}

static const struct branch *first_branch(const struct group *group)
{
	return group->state ? ((const struct admr_group *)group->state)->branches : NULL;
}

static void locate(const struct group *group, struct place *place)
{
	bool sends = false, forwards = false;

	for (const struct branch *branch = first_branch(group); branch; branch = branch->next) {
		const struct neighbor *parent =
			neighbor_by_mac(group->node, branch->parent.iface, &branch->parent.mac);

		sends |= branch_is_source(branch);
		forwards |= branch->forwards;
		if (parent && branch->stage == STAGE_CONNECTED)
			place_add_upstream(place, &parent->hop.addr);
	}
	place_set_role(place, group, sends, forwards);
}

static void describe_group(const struct group *group, json_object *row)
{
	static const char *const stages[] = {"known",	  "joining",	"connected", "repairing",
					     "repairing", "soliciting", "setup",     "sending"};
	json_object *sources = show_list(row, "sources");
	json_object *states = show_list(row, "states");
	json_object *forwarding = show_list(row, "forwarding");

	for (const struct branch *branch = first_branch(group); branch; branch = branch->next) {
		show_append_text(sources, addr_text(&branch->key.source).text);
		show_append_text(states, node_now(group->node) < branch->flood_until
						 ? "flooding"
						 : stages[branch->stage]);
		if (branch->forwards)
			show_append_text(forwarding, addr_text(&branch->key.source).text);
	}
}

const struct strategy admr_strategy = {
	.name = "admr",
	.serves = SERVES_IPV4,
	.sections = (const struct section[]){{"admr", settings}, {0}},
	.settings_size = sizeof(struct admr_settings),
	.counters = (const char *const[]){ADMR_COUNTERS(COUNTER_NAME) NULL},
	.decoder = &admr_decoder,
	.start = start,
	.stop = stop,
	.reconfigure = reconfigure,
	.iface_changed = iface_changed,
	.membership_changed = membership_changed,
	.group_drop = group_drop,
	.flow_added = flow_added,
	.route = choose_route,
	.no_route = no_route,
	.data = send_data,
	.locate = locate,
	.describe_group = describe_group,
};
