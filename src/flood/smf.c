/*
 * Simplified Multicast Forwarding (RFC 6621). Every datagram goes to the whole mesh, and the core's
 * duplicate filter ends the flood. This strategy only says who relays.
 */
#include <stdlib.h>

#include "common/lib/util.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "flood/flood.h"
#include "flood/nhdp.h"

struct smf {
	struct nhdp nhdp[FAMILY_COUNT];
	struct mux_user hellos, wrapped_hellos;
};

static const char *const relay_names[] = {"all", "ecds", "mpr", NULL};

static const struct setting rule_settings[] = {
	{.key = "relays", .type = SETTING_CHOICE, .initial = RELAYS_ECDS, .choices = relay_names},
	{0},
};

static const struct setting nhdp_settings[] = {
	NUMBER_SETTING(struct nhdp_settings, hello_interval_ms, 1000, 50, 600000),
	NUMBER_SETTING(struct nhdp_settings, hello_min_interval_ms, 250, 10, 600000),
	NUMBER_SETTING(struct nhdp_settings, hold_time_ms, 3000, 100, 3600000),
	NUMBER_SETTING(struct nhdp_settings, hyst_accept, 80, 0, 100),
	NUMBER_SETTING(struct nhdp_settings, hyst_reject, 60, 0, 100),
	{0},
};

static const char *check_settings(const void *values)
{
	const struct nhdp_settings *settings = values;

	if (settings->hold_time_ms <= settings->hello_interval_ms)
		return "nhdp.hold_time_ms must be greater than hello_interval_ms";
	if (settings->hyst_reject > settings->hyst_accept)
		return "nhdp.hyst_reject must not be greater than hyst_accept";
	return NULL;
}

static struct nhdp *nhdp_of(const struct proto *proto, const struct addr *addr)
{
	return &((struct smf *)proto->state)->nhdp[addr_family(addr)];
}

static void receive_hello(void *context, const struct rfc5444_message *message,
			  const struct message *packet)
{
	struct nhdp *nhdp = nhdp_of(context, &packet->from.addr);

	if (nhdp->running)
		nhdp_receive_hello(nhdp, message, packet);
	else if (!packet->foreign) /* reports make this node known: see nhdp_has_outsider() */
		link_keep_reporting(nhdp->proto->node, nhdp->family);
}

static void receive_wrapped_hello(void *context, const struct rfc5444_message *message,
				  const struct message *packet)
{
	struct rfc5444_packet inner;
	struct rfc5444_message hello;
	struct reader value;

	if (!mux_neighbor_value(message, NEIGHBOR_TLV_NHDP, &value))
		return;
	if (rfc5444_read_packet(&inner, value.next, value.left) == RFC5444_OK &&
	    rfc5444_next_message(&inner, &hello) && hello.error == RFC5444_OK &&
	    hello.header.type == NHDP_HELLO)
		receive_hello(context, &hello, packet);
	else
		((struct proto *)context)->counters[NHDP_HELLO_INVALID]++;
}

static void configure(struct proto *proto)
{
	const struct config *config = node_config(proto->node);
	struct smf *smf = proto->state;
	unsigned wanted[FAMILY_COUNT] = {0};

	for (const struct rule *rule = config->rules; rule < config->rules + config->rule_count;
	     rule++)
		if (rule->strategy == proto->strategy)
			wanted[addr_family(&rule->prefix.addr)] |=
				1U << rule->options[FLOOD_OPTION_RELAYS];
	for (int family = 0; family < FAMILY_COUNT; family++)
		nhdp_run(&smf->nhdp[family], wanted[family] & ~(1U << RELAYS_ALL),
			 wanted[family] & 1U << RELAYS_MPR);
}

static void start(struct proto *proto)
{
	struct smf *smf = mem_zalloc(sizeof(*smf));

	proto->state = smf;
	for (int family = 0; family < FAMILY_COUNT; family++)
		nhdp_init(&smf->nhdp[family], proto, family);
	smf->hellos =
		(struct mux_user){.type = NHDP_HELLO, .receive = receive_hello, .context = proto};
	mux_listen(proto->node, &smf->hellos);
	smf->wrapped_hellos = (struct mux_user){
		.type = MESSAGE_NEIGHBOR, .receive = receive_wrapped_hello, .context = proto};
	mux_listen(proto->node, &smf->wrapped_hellos);
	configure(proto);
}

static void stop(struct proto *proto)
{
	struct smf *smf = proto->state;

	for (int family = 0; family < FAMILY_COUNT; family++)
		nhdp_run(&smf->nhdp[family], false, false);
	mux_unlisten(proto->node, &smf->hellos);
	mux_unlisten(proto->node, &smf->wrapped_hellos);
	free(smf);
}

static void iface_changed(struct proto *proto, uint8_t iface)
{
	(void)iface;
	for (int family = 0; family < FAMILY_COUNT; family++)
		nhdp_iface_changed(&((struct smf *)proto->state)->nhdp[family]);
}

static enum flood_relays relays_of(const struct group *group)
{
	return nhdp_of(group->proto, &group->addr)->unsure
		       ? RELAYS_ALL
		       : group->rule->options[FLOOD_OPTION_RELAYS];
}

static void choose_route(const struct flow *flow, struct route *route)
{
	enum flood_relays relays = flow->local ? RELAYS_ALL : relays_of(flow->group);

	if (relays != RELAYS_ECDS || nhdp_of(flow->group->proto, &flow->key.group)->is_ecds_relay)
		route->broadcast = UINT32_MAX;
	route->since = node_started_at(flow->group->node);
	if (relays == RELAYS_MPR)
		route->relay_from = RELAY_FROM_SELECTORS;
}

/*
 * E-CDS counts on other routers to relay. A sender that is not a symmetric neighbor may reach none
 * of them, so its messages are always relayed. No relay set covers a neighbor that is outside NHDP.
 */
static bool should_relay(struct proto *proto, const struct hop *from)
{
	const struct nhdp *nhdp = nhdp_of(proto, &from->addr);
	const struct nhdp_link *link = nhdp_find(nhdp, from);

	return nhdp->unsure || nhdp->is_ecds_relay || !link || link->status != LINK_SYMMETRIC ||
	       nhdp_has_outsider(nhdp);
}

static bool is_relay(const struct group *group)
{
	const struct nhdp *nhdp = nhdp_of(group->proto, &group->addr);
	enum flood_relays relays = relays_of(group);
	bool relay = relays == RELAYS_ALL || (relays == RELAYS_ECDS && nhdp->is_ecds_relay);

	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next)
		relay |= relays == RELAYS_MPR && link->is_selector;
	return relay;
}

static void locate(const struct group *group, struct place *place)
{
	place->floods = true;
	place->role = is_relay(group) ? "relay" : "leaf";
}

static void describe_group(const struct group *group, json_object *row)
{
	show_text(row, "relays", relay_names[group->rule->options[FLOOD_OPTION_RELAYS]]);
}

static void describe_neighbor(struct proto *proto, const struct neighbor *neighbor,
			      json_object *row)
{
	static const char *const statuses[] = {"lost", "symmetric", "heard"};
	const struct nhdp_link *link =
		nhdp_find(nhdp_of(proto, &neighbor->hop.addr), &neighbor->hop);

	if (!link)
		return;
	show_text(row, "link", statuses[link->status]);
	show_number(row, "two_hop", (int64_t)link->two_hop_count);
	show_bool(row, "mpr", link->is_mpr);
	show_bool(row, "selector", link->is_selector);
}

const struct strategy flood_strategy = {
	.name = "flood",
	.serves = SERVES_IPV4 | SERVES_IPV6 | SERVES_BROADCAST,
	.repaired = true,
	.sections = (const struct section[]){{"nhdp", nhdp_settings}, {0}},
	.settings_size = sizeof(struct nhdp_settings),
	.rule_settings = rule_settings,
	.check_settings = check_settings,
	.counters = (const char *const[]){"nhdp_hello_sent", "drop_nhdp_invalid",
					  "limit_nhdp_two_hop", NULL},
	.start = start,
	.stop = stop,
	.reconfigure = configure,
	.iface_changed = iface_changed,
	.route = choose_route,
	.should_relay = should_relay,
	.locate = locate,
	.describe_group = describe_group,
	.describe_neighbor = describe_neighbor,
};
