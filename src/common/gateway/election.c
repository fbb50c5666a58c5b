/*
 * Of the gateways on one LAN, one forwards and the others stand by. RFC 4605 gives that part to the
 * querier, but the querier may be a switch or a wired router. So gateways greet each other with an
 * RFC 5444 message that holds a rank. The highest rank forwards, and of equals the lowest link
 * address.
 */
#include <string.h>

#include "common/control/rfc5444_mux.h"
#include "common/forward/data.h"
#include "common/gateway/lan.h"
#include "common/node/log.h"
#include "rfc5444/writer.h"

#define TLV_RANK 128
#define RANK_LEAVING 0
#define RANK_PRESENT 0x01
#define RANK_FORWARDS 0x02 /* so that a gateway that returns does not disturb the streams */
#define RANK_HAS_NEIGHBORS 0x04
#define RANK_HAS_MESH 0x08

#define HELLOS_MISSED 3
#define HELLOS_TO_CHALLENGE 5
#define ANSWER_TIME MSEC(300)
#define ANSWER_PACE MSEC(100)

static struct iface *iface_of(const struct election *election)
{
	return &election->node->ifaces[election->iface];
}

static usec_t interval_of(const struct election *election)
{
	return MSEC(election->node->config->lan.gateway_hello_interval_ms);
}

static void tell(struct election *election, uint8_t rank)
{
	uint8_t bytes[32];

	election->rank = rank;
	election->told_at = election->node->now;
	for (int family = 0; family < FAMILY_COUNT; family++) {
		struct envelope envelope = {
			election->channel,
			.to = {election->channel->everyone[family], election->iface}};
		struct rfc5444_writer out = rfc5444_writer(bytes, sizeof(bytes));

		if (!iface_address(iface_of(election), family))
			continue;
		rfc5444_write_packet(&out, &(struct rfc5444_packet_header){0});
		rfc5444_write_message(&out,
				      &(struct rfc5444_message_header){
					      .type = MESSAGE_GATEWAY_HELLO,
					      .address_length = (uint8_t)family_addr_size(family)});
		rfc5444_write_tlv(&out,
				  &(struct rfc5444_tlv){.type = TLV_RANK, .value = {&rank, 1}});
		control_send(election->node, &envelope, bytes, out.length);
	}
}

/*
 * A flood reaches one gateway before the other, so a standby gateway claims its neighbors only
 * after HELLOS_TO_CHALLENGE hellos.
 */
static uint8_t rank_of(struct election *election)
{
	const struct node *node = election->node;
	bool forwards = !iface_of(election)->standby;

	if (!node->neighbors)
		election->connected_since = node->now;
	return RANK_PRESENT | (forwards ? RANK_FORWARDS : 0) |
	       (iface_set(node, ROLE_MESH) ? RANK_HAS_MESH : 0) |
	       (node->neighbors && (forwards || node->now - election->connected_since >
							HELLOS_TO_CHALLENGE * interval_of(election))
			? RANK_HAS_NEIGHBORS
			: 0);
}

static void hello_due(struct timer *timer)
{
	struct election *election = CONTAINER_OF(timer, struct election, hello);

	tell(election, rank_of(election));
	timer_start_at(timer, election->node->now + interval_of(election));
}

static void hasten_hello(struct election *election)
{
	timer_start_by(&election->hello, MAX(election->node->now, election->told_at + ANSWER_PACE));
}

static void set_standby(struct election *election, bool standby)
{
	struct node *node = election->node;
	struct flow *flow, *next;

	if (iface_of(election)->standby == standby)
		return;
	iface_of(election)->standby = standby;
	data_iface_changed(node, iface_of(election));
	/* The LAN's hosts are no longer this node's sources. */
	HASH_ITER(hh, node->flows, flow, next)
		if (standby && flow->local && !node_owns(node, &flow->key.source))
			flow_free(flow);
	flows_refresh_all(node);
	hasten_hello(election);
}

static void take_over(struct timer *timer)
{
	struct election *election = CONTAINER_OF(timer, struct election, takeover);

	log_event(election->node, "gateway_forwards", NULL, "this node forwards for %s",
		  iface_of(election)->name);
	set_standby(election, false);
}

void election_init(struct election *election, struct node *node, const struct channel *channel,
		   uint8_t iface)
{
	*election = (struct election){.node = node, .channel = channel, .iface = iface};
	timer_init(&election->hello, &node->timers, hello_due);
	timer_init(&election->takeover, &node->timers, take_over);
}

void election_start(struct election *election)
{
	set_standby(election, true);
	election->connected_since = election->node->now;
	hello_due(&election->hello);
	timer_start_at(&election->takeover, election->node->now + ANSWER_TIME);
}

void election_stop(struct election *election)
{
	if (election->hello.running && iface_of(election)->up && !iface_of(election)->standby)
		tell(election, RANK_LEAVING);
	timer_stop(&election->hello);
	timer_stop(&election->takeover);
}

static void take_rank(struct election *election, uint8_t rank, const struct mac *from)
{
	struct iface *iface = iface_of(election);
	usec_t now = election->node->now;

	if (rank == RANK_LEAVING) {
		if (iface->standby)
			timer_start_by(&election->takeover,
				       now + node_jitter(election->node, ANSWER_PACE));
	} else if (rank > election->rank ||
		   (rank == election->rank && memcmp(from, &iface->link.mac, sizeof(*from)) < 0)) {
		if (!iface->standby)
			log_event(election->node, "gateway_stands_by", NULL, "%s forwards for %s",
				  mac_text(from).text, iface->name);
		set_standby(election, true);
		timer_start_at(&election->takeover,
			       now + HELLOS_MISSED * interval_of(election) + ANSWER_TIME);
	} else if (!iface->standby) {
		/* Answer soon: a gateway that has just started listens only briefly. */
		hasten_hello(election);
	}
}

void election_receive(struct election *election, const struct message *received)
{
	struct rfc5444_packet packet;
	struct rfc5444_message message;
	struct rfc5444_span value;

	if (rfc5444_read_packet(&packet, received->data, received->length) != RFC5444_OK) {
		election->node->counters[COUNT_CONTROL_MALFORMED]++;
		return;
	}
	while (rfc5444_next_message(&packet, &message))
		if (message.error == RFC5444_OK && message.header.type == MESSAGE_GATEWAY_HELLO &&
		    rfc5444_find(&message.tlvs, TLV_RANK, 0, &value))
			take_rank(election, (uint8_t)rfc5444_value_number(value, 1),
				  &received->mac);
}
