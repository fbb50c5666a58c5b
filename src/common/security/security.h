/* The signing of control messages. */
#ifndef COMMON_SECURITY_SECURITY_H
#define COMMON_SECURITY_SECURITY_H

#include "common/lib/addr.h"
#include "common/lib/clock.h"

struct channel;
struct ip_packet;
struct message;
struct node;
struct writer;

/* Whether only signed messages are accepted. */
bool security_is_strict(const struct node *node);
/* The last neighbor whose keys did not agree with this node's, and when. NULL if there was none. */
const struct hop *security_last_stranger(const struct node *node, usec_t *at);

/* How many bytes signing may add. */
size_t security_overhead(const struct node *node);
/* Writes the packet's payload, signed if there are keys. */
void security_seal(struct node *node, struct writer *out, const struct channel *channel,
		   uint8_t iface, const struct ip_packet *packet);
/*
 * Passes the message to its channel, now or once its sender has answered a challenge. A message
 * that is refused is counted.
 */
void security_admit(struct node *node, const struct channel *channel,
		    const struct message *message);

#endif
