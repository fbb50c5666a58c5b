/*
 * Multicast Router Discovery (RFC 4286). A snooping switch passes reports, and data that nobody has
 * asked for, only to the ports behind which it knows a router (RFC 4541 section 2.1). Every gateway
 * advertises, because one that stands by must know the LAN's memberships too.
 */
#include "common/gateway/lan.h"

#define ADVERTISEMENT_SIZE 8
#define ADVERTISEMENT_INTERVAL SEC(20)
#define ADVERTISEMENT_JITTER MSEC(500)
#define INITIAL_ADVERTISEMENTS 3
#define INITIAL_INTERVAL SEC(2)
#define RESPONSE_DELAY SEC(2)

static const struct {
	uint8_t advertisement, solicitation;
	const char *all_snoopers;
} kinds[FAMILY_COUNT] = {{0x30, 0x31, "224.0.0.106"}, {151, 152, "ff02::6a"}};

static void advertise(struct timer *timer)
{
	struct querier *querier = CONTAINER_OF(timer, struct querier, advertisement);
	struct node *node = querier->node;
	struct envelope envelope = {.channel = querier->channel, .to.iface = querier->iface};
	uint8_t bytes[ADVERTISEMENT_SIZE];
	struct writer out = writer_of(bytes, sizeof(bytes));

	addr_parse(kinds[querier->family].all_snoopers, &envelope.to.addr);
	write_u8(&out, kinds[querier->family].advertisement);
	write_u8(&out, ADVERTISEMENT_INTERVAL / SEC(1));
	write_u16(&out, 0);
	write_u16(&out, (uint16_t)(node->config->lan.query_interval_ms / 1000));
	write_u16(&out, (uint16_t)node->config->lan.robustness);
	if (querier->family == FAMILY_IPV4)
		write_u16_at(&out, 2, ip_checksum(bytes, out.length));
	if (iface_address(&node->ifaces[querier->iface], querier->family))
		control_send(node, &envelope, bytes, out.length);
	querier->initial_advertisements -= querier->initial_advertisements > 0;
	timer_start_at(timer, node->now +
				      (querier->initial_advertisements ? INITIAL_INTERVAL
								       : ADVERTISEMENT_INTERVAL) -
				      node_jitter(node, ADVERTISEMENT_JITTER));
}

void router_discovery_init(struct querier *querier)
{
	timer_init(&querier->advertisement, &querier->node->timers, advertise);
}

void router_discovery_start(struct querier *querier)
{
	querier->initial_advertisements = INITIAL_ADVERTISEMENTS;
	advertise(&querier->advertisement);
}

void router_discovery_receive(struct querier *querier, const struct message *packet)
{
	/* The least delay keeps a stream of solicitations from drawing a stream of answers. */
	usec_t least = RESPONSE_DELAY / 2;

	if (packet->data[0] == kinds[querier->family].solicitation)
		timer_start_by(&querier->advertisement,
			       querier->node->now + least + node_jitter(querier->node, least));
}
