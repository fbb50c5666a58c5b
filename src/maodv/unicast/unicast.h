/*
 * AODV's unicast routes (RFC 3561), for the addresses in `unicast.prefix`. The host's kernel
 * forwards by them, and hands over the packets for which it has none.
 */
#ifndef MAODV_UNICAST_UNICAST_H
#define MAODV_UNICAST_UNICAST_H

#include "common/control/flood_queue.h"
#include "common/link/link.h"
#include "maodv/aodv.h"

#define PRECURSORS_MAX 4

struct waiting_packet;

struct discovery {
	struct timer timer; /* runs while a route is being discovered */
	uint8_t ttl;
	uint32_t floods; /* requests sent with the network's whole diameter as TTL */
	bool repairs;	 /* the discovery is a local repair */
	struct waiting_packet *packets;
	size_t packet_count;
};

struct aodv_route {
	struct addr destination;
	struct aodv *aodv;
	bool valid;
	bool has_sequence;
	bool vouched; /* `sequence` belongs to this very route, so it may be passed on */
	bool repairable;
	uint32_t sequence;
	usec_t sequence_at; /* when the route last took a newer number */
	struct proof proof; /* the destination's signature on `proven_sequence` */
	uint32_t proven_sequence;
	uint8_t hops;
	struct hop next;
	usec_t expires_at; /* when a valid route ends, or an invalid one is deleted */
	usec_t used_at;
	usec_t improve_at;	/* the earliest time to look for a cheaper route */
	size_t precursor_count; /* PRECURSORS_MAX + 1 if some did not fit */
	struct hop precursors[PRECURSORS_MAX];
	struct discovery discovery;
	UT_hash_handle hh;
};

struct unicast {
	struct aodv *aodv;
	struct aodv_route *routes;
	struct flood_queue waiting_requests;
	struct timer sweep;
	usec_t rreq_bucket;
	usec_t rerr_bucket;
	usec_t icmp_bucket;
	usec_t enabled_at;
};

/* table.c: sections 6.1 and 6.2 */

void unicast_start(struct aodv *aodv);
void unicast_stop(struct aodv *aodv);
void unicast_configure(struct aodv *aodv);
/* Whether the address lies in `unicast.prefix`. */
bool unicast_covers(const struct aodv *aodv, const struct addr *addr);
/* Whether this node is on a route that is in use. */
bool unicast_is_active(const struct aodv *aodv);
/* Whether the link costs so much more than this node's usual one that a detour is likely to pay. */
bool unicast_link_is_poor(const struct aodv *aodv, const struct hop *hop);
json_object *unicast_show(struct node *node);

struct aodv_route *aodv_route_find(const struct aodv *aodv, const struct addr *destination);
/*
 * Finds or makes a route. Returns NULL for this node's own address and for one outside the prefix.
 * Also returns NULL at limits.aodv_routes, and counts that refusal.
 */
struct aodv_route *aodv_route_obtain(struct aodv *aodv, const struct addr *destination);
/*
 * Adopts the offered route if it is newer than the known one, or as new and shorter, or as new
 * while the known one is invalid. Returns the destination's route if it is valid afterwards, and
 * otherwise NULL.
 */
struct aodv_route *aodv_route_offer(struct aodv *aodv, const struct addr *destination,
				    uint32_t sequence, uint8_t hops, const struct hop *next,
				    usec_t lifetime);
/* Notes that neighbors may have a route with this number through this node, which has none. */
void aodv_route_refuse(struct aodv *aodv, const struct addr *destination, uint32_t sequence);
void aodv_route_to_neighbor(struct aodv *aodv, const struct hop *neighbor);
void aodv_route_invalidate(struct aodv_route *route);
void aodv_route_add_precursor(struct aodv_route *route, const struct hop *hop);
bool aodv_route_in_use(const struct aodv_route *route);

/* discovery.c: sections 6.3, 6.4 and 6.12 */

void unicast_unrouted(struct proto *proto, const struct frame *frame);
void discovery_repair(struct aodv_route *route);
/* Asks the destination for a new route, at most every few seconds. The old one serves meanwhile. */
void discovery_improve(struct aodv_route *route);
void discovery_due(struct timer *timer);
/*
 * Ends the discovery of a route that has become valid, and sends the packets that waited.
 * `hops_before` is the route's earlier length.
 */
void discovery_succeeded(struct aodv_route *route, uint8_t hops_before);
void discovery_abandon(struct aodv_route *route);
/*
 * Whether unicast routing began less than delete_period_ms ago, so that neighbors may still rely on
 * sequence numbers that this node forgot in a restart.
 */
bool unicast_is_young(const struct aodv *aodv);

/* request.c: sections 6.5 to 6.7 and 6.9 */

struct aodv_route *unicast_note_originator(struct aodv *aodv, const struct aodv_message *request,
					   const struct message *packet);
void unicast_receive_request(struct aodv *aodv, const struct aodv_message *request,
			     const struct message *packet);
flood_handler unicast_handle_request;
void unicast_receive_reply(struct aodv *aodv, const struct aodv_message *reply,
			   const struct message *packet);
void unicast_receive_hello(struct aodv *aodv, const struct aodv_message *hello,
			   const struct message *packet);

/* error.c: section 6.11 */

void unicast_link_broken(struct aodv *aodv, const struct hop *hop);
void unicast_receive_error(struct aodv *aodv, const struct aodv_message *error,
			   const struct message *packet);
/* Sends a RERR for one route to its precursors, or with `everyone` to all neighbors. */
void unicast_send_error(struct aodv_route *route, uint8_t flags, bool everyone);

#endif
