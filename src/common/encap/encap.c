/*
 * A program's fragment travels whole behind the strategy's header, as IP in IP (RFC 2003), so no
 * router holds a large datagram and each of its fragments may take another path. The fragments
 * that this file makes (RFC 791) live for one link only, because the header changes at each hop.
 */
#include "common/encap/encap.h"

#include <stdlib.h>
#include <string.h>

#include "common/forward/data.h"
#include "common/lib/util.h"
#include "common/link/link.h"
#include "common/node/private.h"

#define IPV4_MTU_MIN 68
#define IPV4_TTL_AT 8

static bool parse_ipv4(const uint8_t *data, size_t length, struct ip_packet *ip)
{
	return ip_parse(data, length, ip) && data[0] >> 4 == 4;
}

static void receive_frame(void *context, const struct message *message)
{
	struct encap *encap = context;
	const struct frame *frame = message->frame;
	struct encap_packet packet = {
		.iface = frame->iface, .from = frame->from, .unicast = frame->unicast};
	uint8_t *joined = NULL;

	link_count_heard(encap->node, frame);
	if (!parse_ipv4(frame->data, frame->length, &packet.ip) ||
	    !addr_is_unicast(&packet.ip.source)) {
		encap->node->counters[COUNT_ENCAP_MALFORMED]++;
		return;
	}
	if (packet.ip.fragment) {
		joined = reassembly_add(&encap->reassembly, frame, &packet.ip);
		if (!joined)
			return;
	}
	encap->from = frame->from;
	encap->receive(encap, &packet);
	free(joined);
}

void encap_start_at(struct encap *encap, struct node *node, uint8_t ip_protocol,
		    uint16_t fragment_id,
		    void (*receive)(struct encap *, const struct encap_packet *))
{
	*encap = (struct encap){
		.node = node,
		.channel = {.ip_protocol = ip_protocol,
			    .side = CHANNEL_MESH,
			    .carries_data = true,
			    .receive = receive_frame,
			    .context = encap},
		.receive = receive,
		.fragment_id = fragment_id,
	};
	reassembly_init(&encap->reassembly, node);
	control_listen(node, &encap->channel);
}

void encap_start(struct encap *encap, struct node *node, uint8_t ip_protocol,
		 void (*receive)(struct encap *, const struct encap_packet *))
{
	encap_start_at(encap, node, ip_protocol, (uint16_t)node_random(node, UINT16_MAX + 1),
		       receive);
}

void encap_stop(struct encap *encap)
{
	reassembly_clear(&encap->reassembly);
}

bool encap_load(struct encap *encap, const struct frame *frame, struct payload *payload)
{
	struct ip_packet ip;
	size_t header_length;

	if (!parse_ipv4(frame->data, frame->length, &ip)) {
		encap->node->counters[COUNT_ENCAP_MALFORMED]++;
		return false;
	}
	*payload = encap_unload(&ip, &ip.destination, ip.protocol, 0);
	header_length = (size_t)(ip.payload - frame->data);
	if (ip.fragment || header_length > IPV4_HEADER_SIZE || ip.protocol == IP_PROTOCOL_IPV4 ||
	    ip.protocol == IP_PROTOCOL_NONE) {
		payload->next_header = IP_PROTOCOL_IPV4;
		payload->data = frame->data;
		payload->length += header_length;
	}
	return true;
}

struct payload encap_unload(const struct ip_packet *ip, const struct addr *group,
			    uint8_t next_header, size_t header_length)
{
	return (struct payload){
		.source = ip->source,
		.group = *group,
		.ttl = ip->ttl,
		.traffic_class = ip->traffic_class,
		.ip_id = ip->id,
		.next_header = next_header,
		.data = ip->payload + header_length,
		.length = ip->payload_length - header_length,
	};
}

bool encap_spend_hop(struct payload *payload)
{
	if (payload->ttl <= 1)
		return false;
	payload->ttl--;
	return true;
}

static struct flow *flow_of(const struct node *node, const struct payload *payload)
{
	return flow_find(node, &(struct flow_key){payload->group, payload->source});
}

/* The strategy's header is not charged, since the source's node has not charged it either. */
bool encap_spend_rate(struct encap *encap, const struct payload *payload)
{
	struct flow *flow = flow_of(encap->node, payload);
	size_t header = payload->next_header == IP_PROTOCOL_IPV4 ? 0 : IPV4_HEADER_SIZE;

	return !flow || data_spend_rate(flow, header + payload->length);
}

static struct ip_packet plain_packet(const struct payload *payload)
{
	return (struct ip_packet){
		.source = payload->source,
		.destination = payload->group,
		.ttl = payload->ttl,
		.traffic_class = payload->traffic_class,
		.protocol = payload->next_header,
		.id = payload->ip_id,
		.payload = payload->data,
		.payload_length = payload->length,
	};
}

static bool send_piece(struct node *node, uint8_t iface, const struct mac *to,
		       const struct ip_packet *piece, uint16_t fragment_word)
{
	uint8_t buffer[IP_PACKET_MAX];
	struct writer out = writer_of(buffer, sizeof(buffer));

	ip_write(&out, piece);
	write_u16_at(&out, IPV4_FRAGMENT_AT, fragment_word);
	ipv4_set_checksum(&out, IPV4_HEADER_SIZE);
	return node->host.transmit(node->host.context, iface, to, buffer, out.length);
}

/* Returns the number of frames that left. */
static size_t send_on_link(struct encap *encap, uint8_t iface, const struct mac *to,
			   const struct ip_packet *whole)
{
	size_t room = MAX(encap->node->ifaces[iface].link.mtu, IPV4_MTU_MIN) - IPV4_HEADER_SIZE;
	struct ip_packet piece = *whole;
	size_t frames = 0;
	size_t offset = 0;

	if (whole->payload_length > room) {
		/* Each relay's pieces differ, so they must not share the originator's number. */
		piece.id = encap->fragment_id++;
		room -= room % IPV4_OFFSET_UNIT;
	}
	do {
		size_t left = whole->payload_length - offset;
		size_t word = offset / IPV4_OFFSET_UNIT | (left > room ? IPV4_MORE_FRAGMENTS : 0);

		piece.payload = whole->payload + offset;
		piece.payload_length = MIN(left, room);
		if (!send_piece(encap->node, iface, to, &piece, (uint16_t)word)) {
			encap->node->counters[COUNT_ENCAP_SEND_FAILED]++;
			break;
		}
		link_count_sent(encap->node, iface, to);
		frames++;
		offset += piece.payload_length;
	} while (offset < whole->payload_length);
	return frames;
}

void encap_send(struct encap *encap, const struct payload *payload,
		const struct encap_target *target, const uint8_t *header, size_t header_length)
{
	struct node *node = encap->node;
	struct flow *flow = flow_of(node, payload);
	uint32_t ifaces = iface_set(node, ROLE_MESH) & (target->ifaces ? target->ifaces : ~0U);
	uint8_t body[IP_PACKET_MAX - IPV4_HEADER_SIZE];
	struct writer out = writer_of(body, sizeof(body));
	struct ip_packet ip = plain_packet(payload);
	struct mac to;

	write_bytes(&out, header, header_length);
	if (payload->length)
		write_bytes(&out, payload->data, payload->length);
	if (out.failed || !ifaces) {
		node->counters[out.failed ? COUNT_ENCAP_TOO_BIG : COUNT_ENCAP_SEND_FAILED]++;
		return;
	}
	if (addr_is_set(&target->destination))
		ip.destination = target->destination;
	ip.protocol = encap->channel.ip_protocol;
	ip.payload = body;
	ip.payload_length = out.length;
	to = target->to ? *target->to : mac_for_group(&ip.destination);

	FOR_EACH_IFACE(slot, ifaces) {
		size_t frames = send_on_link(encap, slot, &to, &ip);

		if (flow && payload->next_header != IP_PROTOCOL_NONE)
			shared_count_add(&flow->stats->frames, (uint32_t)frames);
	}
}

/* The inner addresses must be the outer ones, or a neighbor could hand this host any packet. */
static bool write_inner_packet(struct writer *out, const struct payload *payload)
{
	struct ip_packet inner;

	if (!parse_ipv4(payload->data, payload->length, &inner) ||
	    !addr_equal(&inner.source, &payload->source) ||
	    !addr_equal(&inner.destination, &payload->group))
		return false;
	write_bytes(out, payload->data, payload->length);
	out->start[IPV4_TTL_AT] = payload->ttl;
	ipv4_set_checksum(out, (size_t)(inner.payload - payload->data));
	return true;
}

void encap_deliver(struct encap *encap, const struct payload *payload, enum encap_copy copy)
{
	uint8_t buffer[IP_PACKET_MAX];
	struct writer out = writer_of(buffer, sizeof(buffer));
	struct ip_packet plain = plain_packet(payload);

	if (payload->next_header == IP_PROTOCOL_NONE || copy < COPY_FIRST_UNSPENT)
		return;
	if (payload->next_header != IP_PROTOCOL_IPV4) {
		ip_write(&out, &plain);
	} else if (!write_inner_packet(&out, payload)) {
		encap->node->counters[COUNT_ENCAP_MALFORMED]++;
		return;
	}
	data_deliver(encap->node, &encap->from, buffer, out.length, copy == COPY_FIRST);
}
