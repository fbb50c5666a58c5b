#include "common/control/control.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/control/private.h"
#include "common/link/link.h"
#include "common/node/log.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/security/security.h"

#define NETWORK_CONTROL 0xc0 /* the traffic class CS6, which Wi-Fi queues ahead of data */
#define CONTROL_PACKET_MAX 1500
/* No packet of ours needs more packets in answer, however many messages it holds. */
#define ANSWERS_MOST 3
/* A flooded message is repeated once its hearers' own copies have left the air. */
#define FLOOD_REPEAT_WAIT MSEC(15)

struct delayed_message {
	struct timer timer;
	struct node *node;
	struct envelope envelope;
	struct delayed_message *prev, *next;
	uint32_t tries;
	size_t length;
	uint8_t data[];
};

void control_channels_changed(struct node *node)
{
	uint8_t is_control[sizeof(node->tables->state->is_control)] = {0};

	for (const struct channel *channel = node->channels; channel; channel = channel->next)
		if (channel->side == CHANNEL_MESH && channel->ip_protocol != IP_PROTOCOL_UDP &&
		    !channel_is_tunnel(channel))
			is_control[channel->ip_protocol] = true;
	memcpy(node->tables->state->is_control, is_control, sizeof(is_control));
}

void control_listen(struct node *node, struct channel *channel)
{
	LL_APPEND(node->channels, channel);
	control_channels_changed(node);
}

size_t control_max_length(const struct node *node, enum family family)
{
	size_t headers = ip_header_size(family) + UDP_HEADER_SIZE + security_overhead(node);
	size_t mtu = CONTROL_PACKET_MAX;

	FOR_EACH_IFACE(slot, iface_speakers(node, family))
		mtu = MIN(mtu, node->ifaces[slot].link.mtu);
	return mtu > headers ? mtu - headers : 0;
}

static void put_on_link(struct node *node, const struct envelope *envelope, const struct hop *to,
			const struct mac *mac, const uint8_t *data, size_t length)
{
	const struct channel *channel = envelope->channel;
	const struct addr *source = iface_address(&node->ifaces[to->iface], addr_family(&to->addr));
	uint8_t buffer[CONTROL_PACKET_MAX], payload[CONTROL_PACKET_MAX];
	struct writer sealed = writer_of(payload, sizeof(payload));
	struct writer out = writer_of(buffer, sizeof(buffer));
	struct ip_packet packet = {
		.source = source ? *source : (struct addr){{0}},
		.destination = to->addr,
		.ttl = envelope->ttl ? envelope->ttl : 1,
		.traffic_class = NETWORK_CONTROL,
		.protocol = channel->ip_protocol,
		.id = node->control_id++,
		.router_alert = channel->sealing == SEAL_NEVER,
		.payload = data,
		.payload_length = length,
	};

	security_seal(node, &sealed, channel, to->iface, &packet);
	packet.payload = payload;
	packet.payload_length = sealed.length;
	if (channel->ip_protocol == IP_PROTOCOL_ICMPV6)
		write_u16_at(&sealed, 2, ip_payload_checksum(&packet));
	if (channel->ip_protocol == IP_PROTOCOL_UDP)
		udp_write(&out, &packet,
			  &(struct udp_datagram){channel->port, channel->port, payload,
						 sealed.length});
	else
		ip_write(&out, &packet);
	if (source && !sealed.failed && !out.failed &&
	    node->host.transmit(node->host.context, to->iface, mac, buffer, out.length)) {
		node->counters[COUNT_CONTROL_SENT]++;
		link_count_sent(node, to->iface, mac);
	} else {
		node->counters[COUNT_CONTROL_SEND_FAILED]++;
	}
}

static void transmit(struct node *node, const struct envelope *envelope, const struct hop *to,
		     const struct mac *mac, const uint8_t *data, size_t length)
{
	uint8_t bytes[CONTROL_PACKET_MAX];
	struct writer numbered = writer_of(bytes, sizeof(bytes));
	struct hop target = *to;
	struct mac everyone;

	if (envelope->channel->sealing != SEAL_RFC7182) {
		put_on_link(node, envelope, to, mac, data, length);
		return;
	}
	mux_number_packet(node, envelope, &target, reader_of(data, length), &numbered);
	everyone = mac_for_group(&target.addr);
	if (numbered.failed)
		node->counters[COUNT_CONTROL_SEND_FAILED]++;
	else
		put_on_link(node, envelope, &target, hop_equal(&target, to) ? mac : &everyone,
			    bytes, numbered.length);
}

static void send_now(struct node *node, const struct envelope *envelope, const uint8_t *data,
		     size_t length)
{
	const struct addr *everyone = &envelope->channel->everyone[envelope->family];
	uint32_t ifaces = envelope->ifaces ? envelope->ifaces : UINT32_MAX;
	struct mac mac = mac_for_group(everyone);

	if (envelope->has_mac || addr_is_multicast(&envelope->to.addr)) {
		mac = envelope->has_mac ? envelope->mac : mac_for_group(&envelope->to.addr);
		transmit(node, envelope, &envelope->to, &mac, data, length);
		return;
	}
	if (node->asker && hop_equal(node->asker, &envelope->to) &&
	    ++node->answers > ANSWERS_MOST) {
		node->counters[COUNT_ANSWER_LIMIT]++;
		return;
	}
	if (addr_is_set(&envelope->to.addr)) {
		const struct neighbor *neighbor = neighbor_find(node, &envelope->to);

		if (neighbor)
			transmit(node, envelope, &neighbor->hop, &neighbor->mac, data, length);
		else
			node->counters[COUNT_CONTROL_NO_NEIGHBOR]++;
		return;
	}
	FOR_EACH_IFACE(slot, ifaces & iface_speakers(node, envelope->family))
		transmit(node, envelope, &(struct hop){*everyone, slot}, &mac, data, length);
}

static void forget(struct delayed_message *message)
{
	timer_stop(&message->timer);
	DL_DELETE(message->node->delayed, message);
	message->node->delayed_count--;
	free(message);
}

static void delay_ended(struct timer *timer)
{
	struct delayed_message *message = CONTAINER_OF(timer, struct delayed_message, timer);
	struct node *node = message->node;

	if (message->tries && message->tries >= link_flood_tries(node)) {
		forget(message);
		return;
	}
	send_now(node, &message->envelope, message->data, message->length);
	message->tries++;
	if (message->envelope.floods)
		timer_start_at(timer, node->now + FLOOD_REPEAT_WAIT +
					      node_jitter(node, FLOOD_REPEAT_WAIT));
	else
		forget(message);
}

void control_send(struct node *node, const struct envelope *envelope, const uint8_t *data,
		  size_t length)
{
	struct delayed_message *message;

	if (!envelope->jitter && !envelope->floods) {
		send_now(node, envelope, data, length);
		return;
	}
	if (node->delayed_count >= node->config->limits.delayed_messages) {
		node->counters[COUNT_CONTROL_QUEUE_FULL]++;
		return;
	}
	message = mem_zalloc(sizeof(*message) + length);
	message->node = node;
	message->envelope = *envelope;
	message->length = length;
	memcpy(message->data, data, length);
	timer_init(&message->timer, &node->timers, delay_ended);
	timer_start_at(&message->timer, node->now + node_jitter(node, envelope->jitter));
	DL_APPEND(node->delayed, message);
	node->delayed_count++;
}

void control_free(struct node *node)
{
	struct delayed_message *message, *next;

	DL_FOREACH_SAFE(node->delayed, message, next)
		forget(message);
}

static const struct channel *find_channel(const struct node *node, const struct iface *iface,
					  const struct ip_packet *packet)
{
	struct reader udp = reader_of(packet->payload, packet->payload_length);
	uint16_t port = (uint16_t)read_u32(&udp);
	bool has_data = packet->fragment || !packet->payload_length ||
			packet->payload[0] != IP_PROTOCOL_NONE;
	const struct channel *found = NULL;

	for (const struct channel *channel = node->channels; channel; channel = channel->next)
		if (channel->ip_protocol == packet->protocol &&
		    (channel->side == CHANNEL_LAN) == (iface->role == ROLE_LAN) &&
		    (channel->carries_data || !packet->fragment) &&
		    (packet->protocol != IP_PROTOCOL_UDP || channel->port == port) &&
		    (!found || channel->carries_data == has_data))
			found = channel;
	return found;
}

/* Some implementations send to the subnet's broadcast address rather than to 255.255.255.255. */
static bool is_subnet_broadcast(const struct iface *iface, const struct addr *addr)
{
	for (size_t i = 0; i < iface->link.addr_count; i++) {
		const struct prefix *own = &iface->link.addrs[i];

		if (addr_family(addr) == FAMILY_IPV4 && addr_family(&own->addr) == FAMILY_IPV4 &&
		    own->length < 31 &&
		    addr_to_ipv4(addr) == (addr_to_ipv4(&own->addr) | UINT32_MAX >> own->length))
			return true;
	}
	return false;
}

static bool is_for_us(const struct node *node, const struct channel *channel,
		      const struct iface *iface, const struct addr *destination)
{
	const struct addr *everyone = &channel->everyone[addr_family(destination)];
	struct addr all_hosts = addr_all_hosts(addr_family(destination));

	if (channel_is_tunnel(channel))
		return addr_equal(destination, everyone);
	if (channel->carries_data || channel->side == CHANNEL_LAN)
		return true;
	return addr_is_set(everyone) &&
	       (addr_equal(destination, everyone) || node_owns(node, destination) ||
		is_subnet_broadcast(iface, destination) ||
		(channel->sealing == SEAL_RFC7182 && addr_equal(destination, &all_hosts)));
}

/* COUNT_CONTROL_RECEIVED, or the counter of the reason to drop it. */
static enum counter check(const struct node *node, const struct channel *channel,
			  const struct ip_packet *packet, struct message *message)
{
	struct udp_datagram udp;

	if (node_owns(node, &packet->source))
		return COUNT_CONTROL_OWN;
	/* A LAN host may report before it has an address. */
	if (channel->side == CHANNEL_MESH && !addr_is_unicast(&packet->source))
		return COUNT_CONTROL_BAD_SOURCE;
	if (packet->protocol != IP_PROTOCOL_UDP)
		return COUNT_CONTROL_RECEIVED;
	if (!udp_parse(packet, !message->frame->checksum_known, &udp))
		return COUNT_CONTROL_MALFORMED;
	message->data = udp.payload;
	message->length = udp.payload_length;
	return COUNT_CONTROL_RECEIVED;
}

/* Whether a message with an address of this node was sent by another host. */
static bool is_from_a_twin(const struct node *node, const struct message *message)
{
	const struct iface *iface = &node->ifaces[message->from.iface];
	const struct addr *source = &message->from.addr;
	const struct addr *own = iface_address(iface, addr_family(source));

	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		if (mac_equal(&node->ifaces[slot].link.mac, &message->mac))
			return false;
	/* A link-local address need be unique only on its link. */
	return !addr_is_link_scoped(source) || (own && addr_equal(own, source));
}

void control_dispatch(struct node *node, const struct channel *channel,
		      const struct message *message)
{
	node->asker = &message->from;
	node->answers = 0;
	channel->receive(channel->context, message);
	node->asker = NULL;
}

bool control_receive(struct node *node, const struct frame *frame)
{
	const struct iface *iface = &node->ifaces[frame->iface];
	const struct channel *channel;
	struct ip_packet packet;
	struct message message;
	enum counter verdict = COUNT_CONTROL_RECEIVED;
	bool in_transit;

	if (!ip_parse(frame->data, frame->length, &packet)) {
		node->counters[COUNT_CONTROL_MALFORMED]++;
		return false;
	}
	channel = find_channel(node, iface, &packet);
	if (!iface->up || !channel)
		return false;
	in_transit = !is_for_us(node, channel, iface, &packet.destination);
	if (in_transit && !(channel->takes_transit && frame->unicast &&
			    addr_is_set(&channel->everyone[addr_family(&packet.destination)])))
		return false;
	message = (struct message){
		.from = {packet.source, frame->iface},
		.mac = frame->from,
		.destination = packet.destination,
		.ttl = packet.ttl,
		.unicast = frame->unicast || node_owns(node, &packet.destination),
		.in_transit = in_transit,
		.data = packet.payload,
		.length = packet.payload_length,
		.frame = frame,
	};
	if (!channel->carries_data) {
		verdict = check(node, channel, &packet, &message);
		node->counters[verdict]++;
		message.foreign = channel->sealing == SEAL_RFC7182 && mux_is_olsr(&message);
		/* A neighbor's reports count only the frames that Roamcast sends. */
		if (!message.foreign)
			link_count_heard(node, frame);
		if (verdict == COUNT_CONTROL_OWN && is_from_a_twin(node, &message))
			conflict_note(node, &packet.source, CONFLICT_OWN);
	}
	if (channel->carries_data)
		channel->receive(channel->context, &message);
	else if (verdict == COUNT_CONTROL_RECEIVED)
		security_admit(node, channel, &message);
	return true;
}
