#include "common/encap/narrow.h"

#include <stdlib.h>
#include <string.h>

#include "common/config/policy.h"
#include "common/control/rfc5444_mux.h"
#include "common/encap/encap.h"
#include "common/forward/data.h"
#include "common/node/private.h"

#define IPV4_LENGTH_AT 2
#define OPTION_END 0
#define OPTION_NOTHING 1
#define OPTION_COPIED 0x80

static void receive(struct encap *encap, const struct encap_packet *outer)
{
	struct node *node = encap->node;
	struct frame frame = {.length = outer->ip.payload_length,
			      .iface = outer->iface,
			      .from = outer->from,
			      .unicast = outer->unicast,
			      .counted = true};
	struct ip_packet inner;

	/* Only data of a routed group comes this way, or a neighbor could hand this host anything.
	 */
	if (!ip_parse(outer->ip.payload, frame.length, &inner) ||
	    !addr_equal(&inner.source, &outer->ip.source) ||
	    !policy_lookup(node->config, &inner.destination)) {
		node->counters[COUNT_ENCAP_MALFORMED]++;
		return;
	}
	frame.data = mem_copy(outer->ip.payload, frame.length);
	data_input(node, &frame);
	free(frame.data);
}

void narrow_start(struct node *node)
{
	node->narrow = mem_zalloc(sizeof(*node->narrow));
	/* The data path's marks start at random too. */
	encap_start_at(node->narrow, node, IP_PROTOCOL_IPV4,
		       (uint16_t)node->tables->state->next_mark, receive);
	node->narrow->channel.everyone[FAMILY_IPV4] = mux_channel().everyone[FAMILY_IPV4];
	control_channels_changed(node);
}

void narrow_stop(struct node *node)
{
	encap_stop(node->narrow);
	free(node->narrow);
}

/* Blanks the options that only a packet's first fragment may have. */
static void keep_copied_options(uint8_t *header, size_t size)
{
	for (size_t at = IPV4_HEADER_SIZE, length; at < size && header[at] != OPTION_END;
	     at += length) {
		length =
			header[at] == OPTION_NOTHING || at + 1 == size ? 1 : MAX(header[at + 1], 2);
		length = MIN(length, size - at);
		if (!(header[at] & OPTION_COPIED))
			memset(header + at, OPTION_NOTHING, length);
	}
}

/*
 * Passes the fragments of a packet, which may be a fragment itself, to the link address `to`, or to
 * local programs if that is NULL. Returns false if one was not taken.
 */
static bool fragment(struct node *node, uint8_t iface, const struct mac *to, const uint8_t *packet,
		     const struct ip_packet *ip)
{
	const struct host *host = &node->host;
	size_t header = (size_t)(ip->payload - packet), mtu = node->ifaces[iface].link.mtu;
	size_t room = (mtu - MIN(mtu, header)) / IPV4_OFFSET_UNIT * IPV4_OFFSET_UNIT;
	struct reader field = reader_of(packet + IPV4_FRAGMENT_AT, 2);
	uint16_t word = read_u16(&field) & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK);
	uint8_t *bytes = mem_zalloc(header + room);
	bool taken =
		room && (size_t)(word & IPV4_OFFSET_MASK) * IPV4_OFFSET_UNIT + ip->payload_length <=
				IP_PACKET_MAX;

	for (size_t at = 0; taken && at < ip->payload_length; at += room) {
		struct writer out = writer_of(bytes, header + room);
		size_t left = ip->payload_length - at;

		write_bytes(&out, packet, header);
		write_bytes(&out, ip->payload + at, MIN(left, room));
		if (at)
			keep_copied_options(bytes, header);
		write_u16_at(&out, IPV4_LENGTH_AT, (uint16_t)out.length);
		write_u16_at(&out, IPV4_FRAGMENT_AT,
			     (uint16_t)((word + at / IPV4_OFFSET_UNIT) |
					(left > room ? IPV4_MORE_FRAGMENTS : 0)));
		ipv4_set_checksum(&out, header);
		taken = to ? host->transmit(host->context, iface, to, bytes, out.length)
			   : host->deliver(host->context, iface, bytes, out.length);
	}
	free(bytes);
	return taken;
}

void narrow_send(struct node *node, const struct flow_hop *hop, const uint8_t *packet,
		 size_t length)
{
	struct encap_target target = {node->narrow->channel.everyone[FAMILY_IPV4],
				      IFACE_BIT(hop->iface),
				      mac_is_group(&hop->mac) ? NULL : &hop->mac};
	struct payload payload;
	struct ip_packet ip;

	if (!ip_parse(packet, length, &ip)) {
		node->counters[COUNT_ENCAP_MALFORMED]++;
	} else if (node->ifaces[hop->iface].role == ROLE_LAN) {
		if (!fragment(node, hop->iface, &hop->mac, packet, &ip))
			node->counters[COUNT_ENCAP_SEND_FAILED]++;
	} else {
		payload = encap_unload(&ip, &ip.destination, IP_PROTOCOL_IPV4, 0);
		payload.ttl = 1;
		payload.data = packet;
		payload.length = length;
		encap_send(node->narrow, &payload, &target, packet, 0);
	}
}

bool narrow_deliver(struct node *node, uint8_t iface, const uint8_t *packet, size_t length)
{
	struct ip_packet ip;

	if (length > node->ifaces[iface].link.mtu && ip_parse(packet, length, &ip) &&
	    addr_family(&ip.destination) == FAMILY_IPV4)
		return fragment(node, iface, NULL, packet, &ip);
	return node->host.deliver(node->host.context, iface, packet, length);
}
