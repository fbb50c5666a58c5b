/* A data packet's headers, as the forwarding decision reads and changes them, also in BPF. */
#ifndef COMMON_FORWARD_PACKET_H
#define COMMON_FORWARD_PACKET_H

#include "common/forward/path.h"

#define PACKET_IGMP 2
#define PACKET_UDP 17
#define PACKET_ICMPV6 58
#define PACKET_DONT_FRAGMENT 0x40
#define PACKET_EXTENSIONS_MAX 4
/* Only these first bytes of the IP header are ever changed. */
#define PACKET_MUTABLE_SIZE 12

struct packet {
	union {
		uint8_t bytes[40]; /* IPv4 fills 20 */
		uint32_t words[10];
	} head;
	struct flow_key key;
	uint32_t length;
	uint32_t transport; /* where the transport header begins */
	uint16_t port;	    /* UDP's destination, or 0 */
	uint16_t age_ms;    /* by its trailer, or 0 */
	uint8_t protocol;
	uint8_t ttl;
	bool ipv6;
	bool fragment;
	bool later_fragment;
	bool is_membership; /* IGMP or MLD */

	/* Filled in by the caller. */
	WORD_ALIGNED struct mac from;
	uint8_t iface;
	bool outgoing;
	bool unicast; /* the frame was addressed to this node alone */
};

PATH_INLINE uint16_t packet_u16(const uint8_t *bytes)
{
	return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

/* Stores `size` bytes of the header, from its word `word` on, as the end of an address. */
PATH_INLINE void packet_take_addr(const struct packet *packet, size_t word, struct addr *addr,
				  size_t size)
{
	__builtin_memcpy(__builtin_assume_aligned(addr->bytes + sizeof(*addr) - size, 4),
			 packet->head.words + word, size);
}

/* Reads the fixed header into a zeroed packet. */
PATH_INLINE bool packet_read_head(struct path *path, struct packet *packet)
{
	uint8_t *head = packet->head.bytes;

	if (!path_load(path, 0, head, 20))
		return false;
	packet->ipv6 = head[0] >> 4 == 6;
	if (packet->ipv6) {
		if (!path_load(path, 20, head + 20, 20))
			return false;
		packet_take_addr(packet, 2, &packet->key.source, 16);
		packet_take_addr(packet, 6, &packet->key.group, 16);
		packet->length = 40U + packet_u16(head + 4);
		packet->transport = 40;
		packet->protocol = head[6];
		packet->ttl = head[7];
		return true;
	}
	packet->key = (struct flow_key){{{[10] = 0xff, 0xff}}, {{[10] = 0xff, 0xff}}};
	packet_take_addr(packet, 3, &packet->key.source, 4);
	packet_take_addr(packet, 4, &packet->key.group, 4);
	packet->length = packet_u16(head + 2);
	packet->transport = (head[0] & 0x0fU) * 4;
	packet->protocol = head[9];
	packet->ttl = head[8];
	packet->fragment = packet_u16(head + 6) & 0x3fff;
	packet->later_fragment = packet_u16(head + 6) & 0x1fff;
	return head[0] >> 4 == 4 && packet->transport >= 20;
}

PATH_INLINE bool packet_is_multicast(const struct packet *packet)
{
	return packet->ipv6 ? packet->head.bytes[24] == 0xff : packet->head.bytes[16] >> 4 == 0xe;
}

PATH_INLINE bool packet_may_be_fragmented(const struct packet *packet)
{
	return !packet->ipv6 && !(packet->head.bytes[6] & PACKET_DONT_FRAGMENT);
}

/* Steps over IPv6's hop-by-hop, routing, fragment and destination headers. */
PATH_INLINE bool packet_skip_extensions(struct path *path, struct packet *packet)
{
	for (int i = 0; i < PACKET_EXTENSIONS_MAX && !packet->fragment; i++) {
		uint8_t next = packet->protocol;
		WORD_ALIGNED uint8_t bytes[4];

		if (next != 0 && next != 43 && next != 44 && next != 60)
			break;
		if (!path_load(path, packet->transport, bytes, sizeof(bytes)))
			return false;
		packet->protocol = bytes[0];
		packet->fragment = next == 44;
		packet->later_fragment = next == 44 && packet_u16(bytes + 2) >> 3;
		packet->transport += next == 44 ? 8 : 8 + bytes[1] * 8U;
	}
	return true;
}

PATH_INLINE void packet_read_trailer(struct path *path, struct packet *packet)
{
	WORD_ALIGNED uint8_t bytes[4];

	if (path_load(path, TRAILER_AT(packet->length), bytes, sizeof(bytes)) &&
	    packet_u16(bytes) == TRAILER_MAGIC)
		packet->age_ms = packet_u16(bytes + 2);
}

/* Reads on to the transport header. False if the lengths do not agree. */
PATH_INLINE bool packet_read_rest(struct path *path, struct packet *packet, uint32_t available)
{
	WORD_ALIGNED uint8_t bytes[4] = {0};

	if (packet->ipv6 && !packet_skip_extensions(path, packet))
		return false;
	if (packet->transport > packet->length || packet->length > available)
		return false;
	if (available >= WITH_TRAILER(packet->length))
		packet_read_trailer(path, packet);
	END_STAGE();
	if (!packet->later_fragment && packet->transport + sizeof(bytes) <= packet->length)
		path_load(path, packet->transport, bytes, sizeof(bytes));
	if (packet->protocol == PACKET_UDP)
		packet->port = packet_u16(bytes + 2);
	packet->is_membership =
		packet->ipv6 ? packet->protocol == PACKET_ICMPV6 &&
				       ((bytes[0] >= 130 && bytes[0] <= 132) || bytes[0] == 143)
			     : packet->protocol == PACKET_IGMP;
	return true;
}

/* Replaces a 16-bit field of the IPv4 header, and mends the checksum (RFC 1624). */
PATH_INLINE void packet_set_ipv4_field(struct packet *packet, int offset, uint16_t value)
{
	uint8_t *head = packet->head.bytes;
	uint32_t sum = (uint32_t)(uint16_t)~packet_u16(head + 10) +
		       (uint16_t)~packet_u16(head + offset) + value;

	sum = (sum & 0xffff) + (sum >> 16);
	sum = ~(sum + (sum >> 16));
	head[offset] = (uint8_t)(value >> 8);
	head[offset + 1] = (uint8_t)value;
	head[10] = (uint8_t)(sum >> 8);
	head[11] = (uint8_t)sum;
}

/* Changes the TTL or hop limit in `head`, which the caller writes back. */
PATH_INLINE void packet_set_ttl(struct packet *packet, uint8_t ttl)
{
	if (packet->ipv6)
		packet->head.bytes[7] = ttl;
	else
		packet_set_ipv4_field(packet, 8, (uint16_t)(ttl << 8 | packet->head.bytes[9]));
}

/* Sets IPv4's identification, or the low bits of IPv6's flow label, in `head`. */
PATH_INLINE void packet_set_mark(struct packet *packet, uint16_t mark)
{
	if (packet->ipv6) {
		packet->head.bytes[2] = (uint8_t)(mark >> 8);
		packet->head.bytes[3] = (uint8_t)mark;
	} else {
		packet_set_ipv4_field(packet, 4, mark);
	}
}

#endif
