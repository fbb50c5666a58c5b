/*
 * One IP protocol that carries both a strategy's data and its control messages, under an options
 * header. A header with nothing behind it is a control message.
 *
 * Data keeps its originator's IP address. A control message has the neighbor's, like every other,
 * so that each hop can be signed; its ends are named in an option.
 */
#ifndef COMMON_ENCAP_CARRIER_H
#define COMMON_ENCAP_CARRIER_H

#include "common/control/flood_cache.h"
#include "common/encap/ids.h"
#include "common/encap/options.h"
#include "common/security/proof.h"

#define CARRIER_HEADER_MAX 1200

/* A neighbor known by its link address, since data carries only its originator's IP address. */
struct link_peer {
	struct mac mac;
	uint8_t iface;
};

/*
 * The originator and destination of a control message, and the originator's signature. ADMR and
 * SRMP carry them in two options that their drafts lack.
 */
struct ends {
	struct addr originator;
	struct addr destination; /* not set in a flood */
	struct proof proof;
};

struct carrier {
	struct encap encap;
	struct encap_ids ids;
	struct channel control;
	void (*receive_control)(void *carrier, const struct message *packet);
	struct flood_cache
		unicasts; /* digests of the last unicast messages, to drop their repeats */
};

void carrier_start(struct carrier *carrier, struct node *node, uint8_t ip_protocol,
		   void (*receive_data)(struct encap *, const struct encap_packet *),
		   void (*receive_control)(void *carrier, const struct message *));
void carrier_set_protocol(struct carrier *carrier, uint8_t ip_protocol);
void carrier_stop(struct carrier *carrier);
/*
 * Sends a header as a control message to `to`, or to all neighbors if `to` is NULL. Nothing
 * acknowledges it, so with `repeats` it is sent as often as link_flood_tries() says.
 */
void carrier_send_control(struct carrier *carrier, const struct link_peer *to, uint8_t ttl,
			  usec_t jitter, bool repeats, const struct writer *header);

bool link_peer_equal(const struct link_peer *a, const struct link_peer *b);
/* Finds the link address of a hop. Returns false if the hop is no longer a neighbor. */
bool link_peer_of(const struct node *node, const struct hop *hop, struct link_peer *peer);

/*
 * Reads the option into `ends` and returns true, if it is one of the two that ends_write() writes.
 * An option that is cut short leaves `option->value` failed.
 */
bool ends_read(struct header_option *option, struct ends *ends);
void ends_write(struct writer *out, const struct ends *ends);

#endif
