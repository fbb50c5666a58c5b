#include "common/gateway/lan.h"
#include "common/node/log.h"

#define QUERY_MAX 1200
/* Hosts that joined before this node began to ask should not wait the usual ten seconds. */
#define STARTUP_RESPONSE_TIME SEC(1)

static const struct lan_settings *settings_of(const struct querier *querier)
{
	return &querier->node->config->lan;
}

bool querier_is_old(const struct querier *querier)
{
	return querier->family == FAMILY_IPV4 ? settings_of(querier)->igmp_version < 3
					      : settings_of(querier)->mld_version < 2;
}

usec_t querier_membership_time(const struct querier *querier)
{
	return querier->robustness * querier->interval +
	       MSEC(settings_of(querier)->query_response_interval_ms);
}

usec_t querier_leave_time(const struct querier *querier)
{
	return querier->robustness * MSEC(settings_of(querier)->last_member_query_interval_ms);
}

void querier_send(const struct querier *querier, struct igmp_query query)
{
	struct envelope envelope = {.channel = querier->channel,
				    .to = {query.group, querier->iface}};
	uint8_t bytes[QUERY_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	if (!iface_address(&querier->node->ifaces[querier->iface], querier->family))
		return;
	if (!addr_is_set(&query.group))
		envelope.to.addr = querier->channel->everyone[querier->family];
	query.robustness = (uint8_t)querier->robustness;
	query.interval = querier->interval;
	igmp_write_query(&out, querier->family, querier_is_old(querier), &query);
	if (querier->family == FAMILY_IPV4)
		write_u16_at(&out, 2, ip_checksum(bytes, out.length));
	control_send(querier->node, &envelope, bytes, out.length);
}

static void query_due(struct timer *timer)
{
	struct querier *querier = CONTAINER_OF(timer, struct querier, timer);
	const struct lan_settings *settings = settings_of(querier);
	usec_t response_time = MSEC(settings->query_response_interval_ms);

	/* Memberships outlast the other querier's timeout by only half the response time. */
	if (!querier->is_querier || querier->startup_queries)
		response_time = MIN(response_time / 4, STARTUP_RESPONSE_TIME);
	if (!querier->is_querier && !querier->startup_queries)
		log_event(querier->node, "querier_elected", NULL,
			  "this node is now the %s querier on %s", family_name(querier->family),
			  querier->node->ifaces[querier->iface].name);
	querier->is_querier = true;
	timer_stop(&querier->reminder);
	querier->robustness = settings->robustness;
	querier->interval = MSEC(settings->query_interval_ms);
	querier_send(querier, (struct igmp_query){.response_time = response_time});
	/* The Startup Query Interval is a quarter of the usual one (RFC 3376 section 8.6). */
	querier->startup_queries -= querier->startup_queries > 0;
	timer_start_at(timer,
		       querier->node->now + querier->interval / (querier->startup_queries ? 4 : 1));
}

/*
 * A switch that does not know RFC 4286 finds routers by their queries (RFC 4541 section 2.1.1). So
 * the gateway that forwards goes on asking. Its address is the higher, so it upsets no election.
 */
static void reminder_due(struct timer *timer)
{
	struct querier *querier = CONTAINER_OF(timer, struct querier, reminder);
	struct igmp_query query = {.response_time =
					   MSEC(settings_of(querier)->query_response_interval_ms)};

	if (!querier->node->ifaces[querier->iface].standby)
		querier_send(querier, query);
	timer_start_at(timer, querier->node->now + querier->interval);
}

void querier_init(struct querier *querier, struct node *node, const struct channel *channel,
		  uint8_t iface, enum family family)
{
	*querier = (struct querier){
		.node = node, .channel = channel, .iface = iface, .family = family};
	timer_init(&querier->timer, &node->timers, query_due);
	timer_init(&querier->reminder, &node->timers, reminder_due);
	router_discovery_init(querier);
}

void querier_start(struct querier *querier)
{
	/* A switch must know of this router before the hosts answer its first query. */
	router_discovery_start(querier);
	querier->startup_queries = settings_of(querier)->robustness;
	query_due(&querier->timer);
}

void querier_stop(struct querier *querier)
{
	timer_stop(&querier->timer);
	timer_stop(&querier->reminder);
	timer_stop(&querier->advertisement);
	lan_groups_free(querier);
}

/* A snooping switch asks from 0.0.0.0, and is no router. */
static void take_query(struct querier *querier, const struct igmp_query *query,
		       const struct addr *from)
{
	const struct addr *own =
		iface_address(&querier->node->ifaces[querier->iface], querier->family);

	if (addr_is_set(from) && (!own || addr_compare(from, own) < 0)) {
		querier->is_querier = false;
		querier->startup_queries = 0;
		querier->robustness =
			query->robustness ? query->robustness : settings_of(querier)->robustness;
		querier->interval = query->interval ? query->interval
						    : MSEC(settings_of(querier)->query_interval_ms);
		timer_start_at(&querier->timer,
			       querier->node->now + querier_membership_time(querier) -
				       MSEC(settings_of(querier)->query_response_interval_ms) / 2);
		timer_start_by(&querier->reminder, querier->node->now + querier->interval);
	}
	if (addr_is_set(&query->group) && !query->suppress)
		lan_group_take_query(querier, query);
}

static bool is_sound(const struct querier *querier, const struct message *packet)
{
	struct ip_packet ip = {.source = packet->from.addr,
			       .destination = packet->destination,
			       .protocol = querier->channel->ip_protocol,
			       .payload = packet->data,
			       .payload_length = packet->length};

	if (addr_family(&ip.destination) != querier->family || packet->ttl != 1)
		return false;
	if (querier->family == FAMILY_IPV4)
		return ip_checksum(packet->data, packet->length) == 0;
	return (!addr_is_set(&ip.source) || addr_is_link_scoped(&ip.source)) &&
	       ip_payload_checksum(&ip) == 0;
}

void querier_receive(struct querier *querier, const struct message *packet)
{
	struct igmp_message message;
	struct igmp_record record;

	if (!is_sound(querier, packet) ||
	    !igmp_read(querier->family, packet->data, packet->length, &message)) {
		querier->node->counters[COUNT_IGMP_MALFORMED]++;
		return;
	}
	/* RFC 3810 sections 5.1.14 and 5.2.13. A host repeats its reports once it has an address.
	 */
	if (querier->family == FAMILY_IPV6 && !addr_is_set(&packet->from.addr)) {
		if (message.kind != IGMP_QUERY)
			return;
		querier->node->counters[COUNT_IGMP_MALFORMED]++;
		log_remote(querier->node,
			   "ignoring an MLD query from %s, which has no source address",
			   mac_text(&packet->mac).text);
		return;
	}
	router_discovery_receive(querier, packet);
	if (message.kind == IGMP_QUERY)
		take_query(querier, &message.query, &packet->from.addr);
	while (igmp_next_record(&message, &record))
		if (addr_is_multicast(&record.group) &&
		    addr_family(&record.group) == querier->family)
			lan_group_take_record(querier, &message, &record);
}
