/* This node's one user of UDP port 269. Protocols that speak RFC 5444 exchange bare messages with
 * it. */
#ifndef COMMON_CONTROL_RFC5444_MUX_H
#define COMMON_CONTROL_RFC5444_MUX_H

#include "common/control/control.h"
#include "rfc5444/reader.h"

#define MANET_PORT 269

/* The core's own message types, at the end of RFC 5444's experimental range. */
enum {
	MESSAGE_FIRST_CORE_TYPE = 251,
	MESSAGE_GATEWAY_HELLO = MESSAGE_FIRST_CORE_TYPE,
	MESSAGE_NEIGHBOR = MESSAGE_FIRST_CORE_TYPE, /* on the mesh, where gateways send no hello */
	MESSAGE_PROBE,
	MESSAGE_PROBE_ANSWER,
	MESSAGE_CHALLENGE,
	MESSAGE_CHALLENGE_ANSWER
};

/* A MESSAGE_NEIGHBOR is never relayed, and says all in one message TLV of these types. */
enum neighbor_tlv {
	NEIGHBOR_TLV_NHDP = 160, /* a packet with one hello, where the port is shared */
	NEIGHBOR_TLV_LINKS = 129,
	NEIGHBOR_TLV_SUMMARY,
	NEIGHBOR_TLV_REQUEST,
	NEIGHBOR_TLV_POLL,
	NEIGHBOR_TLV_QUESTION = 140, /* these three are forward/stream.c's */
	NEIGHBOR_TLV_ANSWER,
	NEIGHBOR_TLV_CALL
};

/* A listener for one message type. Its owner keeps it alive while it listens, and may change `type`
 * at will. */
struct mux_user {
	uint8_t type;
	/*
	 * The message is well formed, and the packet's sender is in the neighbor set. Its address
	 * length need not be that of the packet's family. Both are good until this returns.
	 */
	void (*receive)(void *context, const struct rfc5444_message *message,
			const struct message *packet);
	void *context;
	struct mux_user *next;
};

/* A message goes to every neighbor on some interfaces. */
struct mux_envelope {
	enum family family;
	uint32_t ifaces;     /* of which those that can speak are used; 0 for all */
	usec_t jitter;	     /* wait a random time up to this, or leave with an earlier message */
	usec_t delay;	     /* and this besides */
	bool floods;	     /* its packet is sent as often as link_flood_tries() says */
	bool may_step_aside; /* on a shared port, it may go where the first release does not listen
			      */
};

void mux_listen(struct node *node, struct mux_user *user);
/* Harmless on a user that does not listen. Not to be called from a `receive`. */
void mux_unlisten(struct node *node, struct mux_user *user);

/* Queues a copy of one message, which has no packet header. What cannot be sent is counted. */
void mux_send(struct node *node, const struct mux_envelope *envelope, const uint8_t *message,
	      size_t length);
/* Sends one message to one neighbor, at once. */
void mux_send_to(struct node *node, const struct hop *to, const uint8_t *message, size_t length);
/* The longest message that fits on every mesh interface. */
size_t mux_max_length(const struct node *node, enum family family);

/* Send the writer's bytes as a MESSAGE_NEIGHBOR: to all, or to one neighbor. */
void mux_tell_neighbors(struct node *node, const struct mux_envelope *envelope,
			enum neighbor_tlv type, const struct writer *value);
void mux_tell_neighbor(struct node *node, const struct hop *to, enum neighbor_tlv type,
		       const struct writer *value);
/* The most bytes that those two can send. */
size_t mux_neighbor_max_length(const struct node *node, enum family family);
/* Gives a cursor on the value of a received MESSAGE_NEIGHBOR. False if it is of another type. */
bool mux_neighbor_value(const struct rfc5444_message *message, enum neighbor_tlv type,
			struct reader *value);

/* Whether another daemon on this host, such as olsrd2, speaks RFC 5444 on the interface. */
bool mux_is_shared(const struct node *node, uint8_t iface, enum family family);

/* The port and the groups of RFC 5498, with no receiver. */
struct channel mux_channel(void);

#endif
