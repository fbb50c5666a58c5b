/*
 * Data under a strategy's own header, which stands between IPv4 and the transport.
 *
 * The strategy gives its local flows ROUTE_INTERCEPT. Its `data` hook turns the packet into a
 * payload, writes a header that holds the payload's `next_header`, and sends both. Its `receive`
 * reads the header, takes the payload from behind it, and may deliver it and send it on under a
 * new header:
 *
 *	payload = encap_unload(&packet->ip, &group, header.next_header, header.size);
 *	copy = encap_ids_note(&state->ids, &payload, header.id);
 *	if (copy == COPY_USELESS)
 *		return;
 *	encap_deliver(&state->encap, &payload, copy);
 *	if (encap_spend_hop(&payload) && encap_spend_rate(&state->encap, &payload))
 *		encap_send(&state->encap, &payload, &(struct encap_target){0}, bytes, length);
 *
 * A header may have any length and change at each hop. What outgrows a link crosses it in IP
 * fragments, which the next router joins before its strategy sees them.
 */
#ifndef COMMON_ENCAP_ENCAP_H
#define COMMON_ENCAP_ENCAP_H

#include "common/control/control.h"
#include "common/encap/reassembly.h"

#define IP_PROTOCOL_IPV4 4

/* A datagram apart from the strategy's header. `data` belongs to the packet that it came from. */
struct payload {
	struct addr source; /* the originator, at every hop */
	struct addr group;
	uint8_t ttl;
	uint8_t traffic_class;
	uint16_t ip_id;
	/*
	 * The transport protocol. A fragment, or a packet with IP options, travels whole as
	 * IP_PROTOCOL_IPV4. A message with no data has IP_PROTOCOL_NONE.
	 */
	uint8_t next_header;
	const uint8_t *data;
	size_t length;
};

/*
 * What a copy of a datagram adds to those before it. One with a higher TTL than all of them is
 * relayed again, and never delivered again (RFC 6621 section 5).
 */
enum encap_copy {
	COPY_USELESS,
	COPY_FURTHER,	    /* it has a higher TTL */
	COPY_FIRST_UNSPENT, /* likewise, and is the first whose TTL lets it leave this node */
	COPY_FIRST,
};

/* A reassembled packet of the strategy's protocol, valid until `receive` returns. */
struct encap_packet {
	struct ip_packet ip; /* `ip.payload` begins with the strategy's header */
	uint8_t iface;
	struct mac from; /* all that is known of the neighbor: the IP source is the originator */
	bool unicast;
};

/*
 * Where encap_send() sends. All zeros means a group-addressed frame on every mesh interface, with
 * the group as destination.
 */
struct encap_target {
	struct addr destination; /* in the IP header, if set */
	uint32_t ifaces;	 /* 0 for all */
	const struct mac *to;	 /* one neighbor, on the one interface in `ifaces` */
};

/* An encap lives in its strategy's state. `channel.ip_protocol` is the protocol that it sends. */
struct encap {
	struct node *node;
	struct channel channel;
	void (*receive)(struct encap *encap, const struct encap_packet *packet);
	struct reassembly reassembly;
	uint16_t fragment_id;
	struct mac from; /* the sender of the packet that `receive` was last given */
};

/*
 * Call these from the strategy's `start` and `stop`. `receive` finds its state with CONTAINER_OF.
 */
void encap_start(struct encap *encap, struct node *node, uint8_t ip_protocol,
		 void (*receive)(struct encap *, const struct encap_packet *));
/* Like encap_start(), with the identification of the first packet that is fragmented. */
void encap_start_at(struct encap *encap, struct node *node, uint8_t ip_protocol,
		    uint16_t fragment_id,
		    void (*receive)(struct encap *, const struct encap_packet *));
void encap_stop(struct encap *encap);

/*
 * Makes a payload of the frame that the strategy's `data` hook was given. Returns false, and counts
 * a drop, if the frame is not sound IPv4.
 */
bool encap_load(struct encap *encap, const struct frame *frame, struct payload *payload);
/*
 * Returns the payload behind a strategy's header. `header_length` must not exceed
 * `ip->payload_length`.
 */
struct payload encap_unload(const struct ip_packet *ip, const struct addr *group,
			    uint8_t next_header, size_t header_length);
/* Takes one from the TTL, before a relay. False if the payload may go no further. */
bool encap_spend_hop(struct payload *payload);
/*
 * Charges a payload to its flow's rate limit, before a relay. Returns false, and counts the drop,
 * if the limit keeps it from the mesh.
 */
bool encap_spend_rate(struct encap *encap, const struct payload *payload);

/* Sends the header and the payload, and counts the frames in their flow. Failures are counted. */
void encap_send(struct encap *encap, const struct payload *payload,
		const struct encap_target *target, const uint8_t *header, size_t header_length);
/*
 * Hands the plain datagram to the programs and LAN hosts that want it, and that no earlier copy has
 * reached. Call it for each copy from the mesh, members or not, so that its flow is known and
 * counted.
 */
void encap_deliver(struct encap *encap, const struct payload *payload, enum encap_copy copy);

#endif
