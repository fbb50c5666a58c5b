#include "common/lib/ip.h"

#define IPV4_CHECKSUM_AT 10
#define UDP_CHECKSUM_AT 6
#define IPV4_ROUTER_ALERT 0x94040000 /* the whole option (RFC 2113) */
#define IPV4_FRAGMENT_BITS 0x3fff    /* More Fragments, and the fragment offset */

enum ipv6_extension {
	HOP_BY_HOP = 0,
	ROUTING = 43,
	FRAGMENT = 44,
	DESTINATION_OPTIONS = 60,
};

static uint32_t sum_bytes(uint32_t sum, const uint8_t *data, size_t length)
{
	for (size_t i = 0; i + 1 < length; i += 2)
		sum += (uint32_t)data[i] << 8 | data[i + 1];
	if (length % 2)
		sum += (uint32_t)data[length - 1] << 8;
	return sum;
}

static uint16_t fold(uint32_t sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return (uint16_t)~sum;
}

uint16_t ip_checksum(const uint8_t *data, size_t length)
{
	return fold(sum_bytes(0, data, length));
}

static uint32_t sum_pseudo_header(const struct ip_packet *packet)
{
	size_t size = family_addr_size(addr_family(&packet->destination));
	uint32_t sum = packet->protocol + (uint32_t)packet->payload_length;

	sum = sum_bytes(sum, packet->source.bytes + 16 - size, size);
	return sum_bytes(sum, packet->destination.bytes + 16 - size, size);
}

uint16_t ip_payload_checksum(const struct ip_packet *packet)
{
	return fold(sum_bytes(sum_pseudo_header(packet), packet->payload, packet->payload_length));
}

void ipv4_set_checksum(struct writer *packet, size_t header_length)
{
	write_u16_at(packet, IPV4_CHECKSUM_AT, 0);
	write_u16_at(packet, IPV4_CHECKSUM_AT, ip_checksum(packet->start, header_length));
}

void udp_fill_checksum(uint8_t *data, const struct ip_packet *packet)
{
	struct writer field = writer_of(data + (packet->payload - data) + UDP_CHECKSUM_AT, 2);
	uint16_t checksum;

	write_u16(&field, 0);
	checksum = ip_payload_checksum(packet);
	write_u16_at(&field, 0, checksum ? checksum : 0xffff);
}

/*
 * The stack leaves the sum of the pseudo-header in the field, for the card to go on from. Damage
 * hits that one value no more often than it hits the right checksum.
 */
void udp_finish_checksum(uint8_t *data, size_t length)
{
	struct ip_packet packet;

	if (ip_parse(data, length, &packet) && packet.protocol == IP_PROTOCOL_UDP &&
	    !packet.fragment && packet.payload_length >= UDP_HEADER_SIZE &&
	    sum_bytes(fold(sum_pseudo_header(&packet)), packet.payload + UDP_CHECKSUM_AT, 2) ==
		    UINT16_MAX)
		udp_fill_checksum(data, &packet);
}

size_t ip_header_size(enum family family)
{
	return family == FAMILY_IPV4 ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE;
}

static bool parse_ipv4(const uint8_t *data, size_t length, struct ip_packet *packet)
{
	struct reader in = reader_of(data, length);
	size_t header = (size_t)(read_u8(&in) & 0x0f) * 4;
	size_t total;

	packet->traffic_class = read_u8(&in);
	total = read_u16(&in);
	packet->id = read_u16(&in);
	packet->fragment = read_u16(&in) & IPV4_FRAGMENT_BITS;
	packet->ttl = read_u8(&in);
	packet->protocol = read_u8(&in);
	read_u16(&in);
	packet->source = read_addr(&in, FAMILY_IPV4);
	packet->destination = read_addr(&in, FAMILY_IPV4);
	if (in.failed || header < IPV4_HEADER_SIZE || total < header || total > length ||
	    ip_checksum(data, header) != 0)
		return false;
	packet->payload = data + header;
	packet->payload_length = total - header;
	return true;
}

static bool parse_ipv6(const uint8_t *data, size_t length, struct ip_packet *packet)
{
	struct reader in = reader_of(data, length);
	struct reader body;
	size_t body_length;

	packet->traffic_class = read_u32(&in) >> 20 & 0xff;
	body_length = read_u16(&in);
	packet->protocol = read_u8(&in);
	packet->ttl = read_u8(&in);
	packet->source = read_addr(&in, FAMILY_IPV6);
	packet->destination = read_addr(&in, FAMILY_IPV6);
	body = read_part(&in, body_length);
	while (!body.failed && !packet->fragment &&
	       (packet->protocol == HOP_BY_HOP || packet->protocol == ROUTING ||
		packet->protocol == FRAGMENT || packet->protocol == DESTINATION_OPTIONS)) {
		size_t more;

		packet->fragment = packet->protocol == FRAGMENT;
		packet->protocol = read_u8(&body);
		more = (size_t)read_u8(&body) * 8;
		/*
		 * An extension has 8 bytes, of which 2 are read. All but a fragment's may have
		 * more.
		 */
		read_bytes(&body, packet->fragment ? 6 : 6 + more);
	}
	packet->payload = body.next;
	packet->payload_length = body.left;
	/* A mapped address would pass for IPv4 from here on. */
	return !body.failed && addr_family(&packet->source) == FAMILY_IPV6 &&
	       addr_family(&packet->destination) == FAMILY_IPV6;
}

bool ip_parse(const uint8_t *data, size_t length, struct ip_packet *packet)
{
	*packet = (struct ip_packet){0};
	if (length && data[0] >> 4 == 4)
		return parse_ipv4(data, length, packet);
	return length && data[0] >> 4 == 6 && parse_ipv6(data, length, packet);
}

bool udp_parse(const struct ip_packet *packet, bool verify_checksum, struct udp_datagram *udp)
{
	struct reader in = reader_of(packet->payload, packet->payload_length);
	struct ip_packet covered = *packet;
	uint16_t checksum;

	udp->source_port = read_u16(&in);
	udp->destination_port = read_u16(&in);
	covered.payload_length = read_u16(&in);
	checksum = read_u16(&in);
	if (in.failed || packet->protocol != IP_PROTOCOL_UDP || packet->fragment ||
	    covered.payload_length < UDP_HEADER_SIZE ||
	    covered.payload_length > packet->payload_length)
		return false;
	udp->payload = in.next;
	udp->payload_length = covered.payload_length - UDP_HEADER_SIZE;
	if (!verify_checksum)
		return true;
	if (!checksum)
		return addr_family(&packet->destination) == FAMILY_IPV4;
	return ip_payload_checksum(&covered) == 0;
}

static void write_ipv4_header(struct writer *out, const struct ip_packet *packet, size_t payload)
{
	size_t start = out->length;
	size_t header = IPV4_HEADER_SIZE + (packet->router_alert ? 4 : 0);

	if (header + payload > IP_PACKET_MAX)
		out->failed = true;
	write_u8(out, (uint8_t)(0x40 | header / 4));
	write_u8(out, packet->traffic_class);
	write_u16(out, (uint16_t)(header + payload));
	write_u16(out, packet->id);
	write_u16(out, 0);
	write_u8(out, packet->ttl);
	write_u8(out, packet->protocol);
	write_u16(out, 0);
	write_addr(out, FAMILY_IPV4, &packet->source);
	write_addr(out, FAMILY_IPV4, &packet->destination);
	if (packet->router_alert)
		write_u32(out, IPV4_ROUTER_ALERT);
	if (!out->failed)
		write_u16_at(out, start + IPV4_CHECKSUM_AT,
			     ip_checksum(out->start + start, header));
}

static void write_ipv6_header(struct writer *out, const struct ip_packet *packet, size_t payload)
{
	/* Router Alert for MLD (RFC 2711), then two bytes of padding. */
	const uint8_t alert[] = {packet->protocol, 0, 5, 2, 0, 0, 1, 0};

	payload += packet->router_alert ? sizeof(alert) : 0;
	if (payload > IP_PACKET_MAX)
		out->failed = true;
	write_u32(out, 6U << 28 | (uint32_t)packet->traffic_class << 20);
	write_u16(out, (uint16_t)payload);
	write_u8(out, packet->router_alert ? HOP_BY_HOP : packet->protocol);
	write_u8(out, packet->ttl);
	write_addr(out, FAMILY_IPV6, &packet->source);
	write_addr(out, FAMILY_IPV6, &packet->destination);
	if (packet->router_alert)
		write_bytes(out, alert, sizeof(alert));
}

static void write_header(struct writer *out, const struct ip_packet *packet, size_t payload)
{
	if (addr_family(&packet->destination) == FAMILY_IPV4)
		write_ipv4_header(out, packet, payload);
	else
		write_ipv6_header(out, packet, payload);
}

void ip_write(struct writer *out, const struct ip_packet *packet)
{
	write_header(out, packet, packet->payload_length);
	write_bytes(out, packet->payload, packet->payload_length);
}

void udp_write(struct writer *out, const struct ip_packet *packet, const struct udp_datagram *udp)
{
	struct ip_packet whole = *packet;
	uint16_t checksum;
	size_t start;

	whole.protocol = IP_PROTOCOL_UDP;
	whole.payload_length = UDP_HEADER_SIZE + udp->payload_length;
	write_header(out, &whole, whole.payload_length);
	start = out->length;
	write_u16(out, udp->source_port);
	write_u16(out, udp->destination_port);
	write_u16(out, (uint16_t)whole.payload_length);
	write_u16(out, 0);
	write_bytes(out, udp->payload, udp->payload_length);
	if (out->failed)
		return;
	whole.payload = out->start + start;
	checksum = ip_payload_checksum(&whole);
	/* In UDP a checksum of 0 means none, so its other form is sent (RFC 768). */
	write_u16_at(out, start + UDP_CHECKSUM_AT, checksum ? checksum : 0xffff);
}
