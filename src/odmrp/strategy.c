#include <stdlib.h>
#include <utlist.h>

#include "common/forward/stream.h"
#include "common/lib/util.h"
#include "odmrp/odmrp.h"
#include "odmrp/session.h"
#include "rfc5444/printer.h"

#define NUMBER(...) NUMBER_SETTING(struct odmrp_settings, __VA_ARGS__)

static const struct setting settings[] = {
	NUMBER(route_refresh_interval_ms, 3000, 100, 600000),
	NUMBER(fg_timeout_ms, 15500, 200, 3600000),
	NUMBER(route_timeout_ms, 9500, 200, 3600000),
	NUMBER(route_wait_ms, 400, 10, 60000),
	NUMBER(jr_retries, 3, 1, 20),
	NUMBER(ack_timeout_ms, 75, 5, 10000),
	NUMBER(pre_ack_timeout_ms, 3000, 5, 600000),
	NUMBER(blacklist_timeout_ms, 30000, 0, 3600000),
	NUMBER(local_address_timeout_ms, 30000, 0, 3600000),
	NUMBER(jitter_ms, 10, 0, 1000),
	NUMBER(query_rate_limit, 1000, 1, 100000),
	NUMBER(join_query_type, ODMRP_QUERY_TYPE, 2, MESSAGE_FIRST_CORE_TYPE - 1),
	NUMBER(join_reply_type, ODMRP_REPLY_TYPE, 2, MESSAGE_FIRST_CORE_TYPE - 1),
	{0},
};

static const char *check_settings(const void *values)
{
	const struct odmrp_settings *chosen = values;

	if (chosen->join_query_type == chosen->join_reply_type)
		return "join_query_type and join_reply_type must differ";
	if (MIN(chosen->fg_timeout_ms, chosen->route_timeout_ms) <=
	    chosen->route_refresh_interval_ms)
		return "fg_timeout_ms and route_timeout_ms must be greater than "
		       "route_refresh_interval_ms";
	return NULL;
}

static void receive(void *context, const struct rfc5444_message *raw, const struct message *packet)
{
	struct odmrp *odmrp = context;
	bool is_query = raw->header.type == odmrp->queries.type;
	struct odmrp_message message;

	if (!odmrp_read(raw, &message) ||
	    addr_family(&message.group) != addr_family(&packet->from.addr) ||
	    (!is_query && !addr_is_set(&message.neighbor)))
		odmrp->proto->counters[COUNT_ODMRP_INVALID]++;
	else if (!group_is_ours(odmrp->proto, &message.group, &packet->from))
		return;
	else if (is_query)
		join_query_receive(odmrp, &message, packet);
	else
		join_reply_receive(odmrp, &message, &packet->from);
}

static void configure(struct proto *proto)
{
	struct odmrp *odmrp = proto->state;

	odmrp->queries.type = (uint8_t)SETTINGS(odmrp)->join_query_type;
	odmrp->replies.type = (uint8_t)SETTINGS(odmrp)->join_reply_type;
}

static void start(struct proto *proto)
{
	struct odmrp *odmrp = mem_zalloc(sizeof(*odmrp));

	proto->state = odmrp;
	odmrp->proto = proto;
	odmrp->node = proto->node;
	odmrp->sequence = (uint16_t)node_random(proto->node, UINT16_MAX + 1);
	odmrp->queries = odmrp->replies = (struct mux_user){.receive = receive, .context = odmrp};
	flood_queue_init(&odmrp->waiting_queries, proto->node, query_handle);
	configure(proto);
	mux_listen(proto->node, &odmrp->queries);
	mux_listen(proto->node, &odmrp->replies);
}

static void stop(struct proto *proto)
{
	struct odmrp *odmrp = proto->state;

	mux_unlisten(proto->node, &odmrp->queries);
	mux_unlisten(proto->node, &odmrp->replies);
	flood_queue_clear(&odmrp->waiting_queries);
	free(odmrp);
}

/* A new member answers the last query of each source, and need not wait for the next. */
static void membership_changed(struct group *group)
{
	for (struct session *session = group->state; session; session = session->next)
		reply_if_member(session);
}

static void group_drop(struct group *group)
{
	struct session *session, *next;

	DL_FOREACH_SAFE((struct session *)group->state, session, next)
		session_free(session);
}

static void flow_added(struct flow *flow)
{
	struct odmrp *odmrp = flow->group->proto->state;
	struct session *session = session_find(odmrp, &flow->key);

	if (session && session->is_source && !flow->local)
		query_stop_sending(session);
}

static void no_route(struct flow *flow)
{
	struct session *session = session_obtain(flow->group->proto->state, &flow->key);

	if (session)
		query_start_sending(session);
}

static void choose_route(const struct flow *flow, struct route *route)
{
	const struct session *session = session_find(flow->group->proto->state, &flow->key);

	if (flow->local && !(session && session->is_source && session->is_ready))
		route->kind = ROUTE_WAIT;
	else if (session && session_forwards(session))
		*route = (struct route){.broadcast = session->forward_ifaces,
					.since = session->recent_since};
}

static void locate(const struct group *group, struct place *place)
{
	bool sends = false, forwards = false;

	for (const struct session *session = group->state; session; session = session->next) {
		sends |= session->is_source;
		forwards |= session_forwards(session);
		if (session_has_route(session) && (group->listeners || session_forwards(session)))
			place_add_upstream(place, &session->next_hop.addr);
	}
	place_set_role(place, group, sends, forwards);
}

static void describe_group(const struct group *group, json_object *row)
{
	json_object *sources = show_list(row, "sources");
	json_object *upstreams = show_list(row, "upstreams");
	json_object *forwarding = show_list(row, "forwarding");
	for (const struct session *session = group->state; session; session = session->next) {
		if (!session->is_source && !session_has_route(session))
			continue;
		show_append_text(sources, addr_text(&session->key.source).text);
		show_append_text(upstreams, session->is_source
						    ? "local"
						    : addr_text(&session->next_hop.addr).text);
		if (session_forwards(session))
			show_append_text(forwarding, addr_text(&session->key.source).text);
	}
}

static void print(struct rfc5444_output *out, const uint8_t *data, size_t length)
{
	struct rfc5444_packet packet;
	struct rfc5444_message raw;
	struct odmrp_message message;

	if (rfc5444_read_packet(&packet, data, length) != RFC5444_OK)
		return;
	while (rfc5444_next_message(&packet, &raw)) {
		bool is_query = raw.header.type == ODMRP_QUERY_TYPE;

		if (raw.error != RFC5444_OK || (!is_query && raw.header.type != ODMRP_REPLY_TYPE) ||
		    !odmrp_read(&raw, &message))
			continue;
		out->open(out, "odmrp", "odmrp");
		out->text(out, "type", is_query ? "join_query" : "join_reply");
		out->text(out, "source", addr_text(&message.source).text);
		out->text(out, "group", addr_text(&message.group).text);
		out->number(out, "sequence", message.sequence);
		if (addr_is_set(&message.neighbor))
			out->text(out, is_query ? "last_address" : "next_hop",
				  addr_text(&message.neighbor).text);
		out->flag(out, "ack_required", message.ack_required);
		out->close(out);
	}
}

const struct strategy odmrp_strategy = {
	.name = "odmrp",
	.serves = SERVES_IPV4 | SERVES_IPV6,
	.repaired = true,
	.sections = (const struct section[]){{"odmrp", settings}, {0}},
	.settings_size = sizeof(struct odmrp_settings),
	.check_settings = check_settings,
	.counters = (const char *const[]){ODMRP_COUNTERS(COUNTER_NAME) NULL},
	.decoder = &(const struct decoder){IP_PROTOCOL_UDP, MANET_PORT, print},
	.start = start,
	.stop = stop,
	.reconfigure = configure,
	.membership_changed = membership_changed,
	.group_drop = group_drop,
	.flow_added = flow_added,
	.route = choose_route,
	.no_route = no_route,
	.renew = query_renew,
	.link_doubted = streams_call_sources,
	.locate = locate,
	.describe_group = describe_group,
};
