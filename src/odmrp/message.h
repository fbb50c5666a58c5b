/* Join Query and Join Reply, in RFC 5444's format (sections 7 and 8). */
#ifndef ODMRP_MESSAGE_H
#define ODMRP_MESSAGE_H

#include "common/lib/addr.h"
#include "common/security/proof.h"

/* IANA assigned no message types, so the defaults are from RFC 5444's experimental range. */
#define ODMRP_QUERY_TYPE 224
#define ODMRP_REPLY_TYPE 225
#define ODMRP_MESSAGE_MAX 192

struct odmrp_message {
	struct addr source;
	struct addr group;
	uint16_t sequence;
	struct addr neighbor; /* a reply's next hop, or a query's last address if it is set */
	bool ack_required;
	struct proof proof; /* of a query */
};

/*
 * Reads a query or a reply. Returns false if an element is missing, repeated or of the wrong kind.
 */
bool odmrp_read(const struct rfc5444_message *from, struct odmrp_message *message);
/* Returns the claim that the source of a query signs. The claim points into `bytes`. */
struct claim odmrp_claim(uint8_t bytes[ODMRP_MESSAGE_MAX], const struct odmrp_message *query);
/* Writes the message into `bytes`, and returns its length. */
size_t odmrp_write(uint8_t bytes[ODMRP_MESSAGE_MAX], uint8_t type,
		   const struct odmrp_message *message);

#endif
