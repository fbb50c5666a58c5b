/* Control messages between neighbors. Every protocol sends and receives through here. */
#ifndef COMMON_CONTROL_CONTROL_H
#define COMMON_CONTROL_CONTROL_H

#include "common/lib/clock.h"
#include "common/lib/frame.h"
#include "common/lib/ip.h"

struct node;

/* A received message. It is good until `receive` returns. */
struct message {
	struct hop from; /* the IP source, and the arrival interface */
	struct mac mac;
	struct addr destination;
	uint8_t ttl;
	bool unicast;
	bool in_transit; /* its IP destination is another node: see `takes_transit` */
	bool foreign;	 /* it is from another daemon that uses the port, and no sign of Roamcast */
	const uint8_t *data; /* the UDP payload, or for another protocol the IP payload */
	size_t length;
	const struct frame *frame; /* only on a channel that carries data */
};

/* How a channel's packets are signed when there are keys. */
enum sealing {
	SEAL_TRAILER, /* bytes at the end, shaped as an AODV extension, which the protocol skips */
	SEAL_RFC7182,
	SEAL_NEVER /* for plain hosts, whose packets get a Router Alert instead */
};

/* One UDP port, or one IP protocol. Its owner keeps it alive as long as the node. */
struct channel {
	uint8_t ip_protocol;
	uint16_t port;
	enum {
		CHANNEL_MESH,
		CHANNEL_LAN
	} side;
	/*
	 * Its packets keep their originator's addresses from hop to hop, so only `mac` tells the
	 * neighbor. They are passed on unchecked, fragments and this node's own included. If
	 * another channel has the same protocol, that one gets the packets whose first byte says
	 * "no next header".
	 */
	bool carries_data;
	bool takes_transit;   /* also gets unicast frames whose IP destination is another node */
	enum sealing sealing; /* of a channel that carries no data */
	/* Where a message to all neighbors goes. A family that has none is not spoken. */
	struct addr everyone[FAMILY_COUNT];
	void (*receive)(void *context, const struct message *message);
	void *context;
	struct channel *next;
};

/* Whether the channel carries data to its `everyone` alone, and leaves the rest of its protocol. */
static inline bool channel_is_tunnel(const struct channel *channel)
{
	return channel->carries_data && addr_is_set(&channel->everyone[FAMILY_IPV4]);
}

/* Where a message goes: to one neighbor, or to everyone on some interfaces. */
struct envelope {
	const struct channel *channel;
	struct hop to;	    /* one neighbor, if its address is set */
	enum family family; /* used when `to` has no address */
	uint32_t ifaces;    /* used when `to` has no address; 0 for all that can speak the family */
	uint8_t ttl;	    /* 0 stands for 1 */
	usec_t jitter;	    /* the message waits a random time up to this (RFC 5148) */
	bool floods;	    /* the message is sent as often as link_flood_tries() says */
	bool has_mac;	    /* `mac` gives the link address, as `to` is no neighbor yet */
	struct mac mac;
	bool may_step_aside; /* an RFC 5444 packet that the first release need not read */
};

void control_listen(struct node *node, struct channel *channel);
/* Call this after a reload has given a channel another IP protocol. */
void control_channels_changed(struct node *node);
/* Sends a copy of the data, now or after its jitter. A message that cannot be sent is counted. */
void control_send(struct node *node, const struct envelope *envelope, const uint8_t *data,
		  size_t length);
/*
 * Hands an admitted packet to its channel. Whatever it holds, only a few packets go back to its
 * sender meanwhile, and the rest are counted as lost.
 */
void control_dispatch(struct node *node, const struct channel *channel,
		      const struct message *message);
/* The longest message that fits on every mesh interface. */
size_t control_max_length(const struct node *node, enum family family);

#endif
