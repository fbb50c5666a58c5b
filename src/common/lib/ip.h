/*
 * IP and UDP headers. The engine exchanges whole IP packets with its host, so control messages
 * need no route, no address resolution and no help from the host's stack.
 */
#ifndef COMMON_LIB_IP_H
#define COMMON_LIB_IP_H

#include "common/lib/wire.h"

#define IP_PACKET_MAX 65535
#define IP_PROTOCOL_UDP 17
#define IP_PROTOCOL_ICMPV6 58
#define IP_PROTOCOL_NONE 59
#define IPV4_HEADER_SIZE 20
#define IPV6_HEADER_SIZE 40
#define UDP_HEADER_SIZE 8

struct ip_packet {
	struct addr source;
	struct addr destination;
	uint8_t ttl;
	uint8_t traffic_class;
	uint8_t protocol; /* after any IPv6 extension headers */
	uint16_t id;	  /* IPv4 only */
	bool fragment;
	bool router_alert; /* for writing only */
	const uint8_t *payload;
	size_t payload_length;
};

struct udp_datagram {
	uint16_t source_port;
	uint16_t destination_port;
	const uint8_t *payload;
	size_t payload_length;
};

/* Checks lengths and the IPv4 header checksum. The payload points into `data`. */
bool ip_parse(const uint8_t *data, size_t length, struct ip_packet *packet);
/* Returns false for a fragment, another protocol, a bad length or a bad checksum. */
bool udp_parse(const struct ip_packet *packet, bool verify_checksum, struct udp_datagram *udp);

/* Writes the packet's IP header and its payload. */
void ip_write(struct writer *out, const struct ip_packet *packet);
/* Writes the packet's IP header and then `udp`, with its checksum, as the payload. */
void udp_write(struct writer *out, const struct ip_packet *packet, const struct udp_datagram *udp);

/* Computes anew the checksum of the IPv4 header at the start of `packet`. */
void ipv4_set_checksum(struct writer *packet, size_t header_length);
/* Computes the checksum of the UDP datagram in `data`, from which `packet` was parsed. */
void udp_fill_checksum(uint8_t *data, const struct ip_packet *packet);
/* Fills in a UDP checksum that the stack left to a network card. Any other stays, right or wrong.
 */
void udp_finish_checksum(uint8_t *data, size_t length);

/* The bytes that ip_write() puts before the payload, without a router alert. */
size_t ip_header_size(enum family family);
/* The Internet checksum (RFC 1071). It is 0 over data that holds its own right checksum. */
uint16_t ip_checksum(const uint8_t *data, size_t length);
/* The Internet checksum over the packet's pseudo-header and payload. */
uint16_t ip_payload_checksum(const struct ip_packet *packet);

#endif
