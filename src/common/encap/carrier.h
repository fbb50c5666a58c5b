/*
 * One IP protocol that carries both a strategy's data and its control messages, under an options
 * header. A header with nothing behind it is a control message.
 *
 * Data keeps its originator's IP address. A control message has the neighbor's, like every other,
 * so that each hop can be signed; its ends are named in an option.
 */
#ifndef COMMON_ENCAP_CARRIER_H
#define COMMON_ENCAP_CARRIER_H

#include "common/encap/ids.h"
#include "common/encap/options.h"
#include "common/security/proof.h"

#define CARRIER_HEADER_MAX 1200

/* A neighbor as data shows it. */
struct link_peer {
	struct mac mac;
	uint8_t iface;
};

/* The two options that both protocols add to their drafts'. */
struct ends {
	struct addr originator;
	struct addr destination; /* not set in a flood */
	struct proof proof;
};

struct carrier {
	struct encap encap;
	struct encap_ids ids;
	struct channel control;
};

void carrier_start(struct carrier *carrier, struct node *node, uint8_t ip_protocol,
		   void (*receive_data)(struct encap *, const struct encap_packet *),
		   void (*receive_control)(void *carrier, const struct message *));
void carrier_set_protocol(struct carrier *carrier, uint8_t ip_protocol);
void carrier_stop(struct carrier *carrier);
/* With no `to`, to all neighbors. */
void carrier_send_control(struct carrier *carrier, const struct link_peer *to, uint8_t ttl,
			  usec_t jitter, const struct writer *header);

bool link_peer_equal(const struct link_peer *a, const struct link_peer *b);
/* False if it is no neighbor any more. */
bool link_peer_of(const struct node *node, const struct hop *hop, struct link_peer *peer);

/* True if the option was one of the two. A bad one fails its cursor. */
bool ends_read(struct header_option *option, struct ends *ends);
void ends_write(struct writer *out, const struct ends *ends);

#endif
