/* The tables of section 3.7. A mesh is what this node knows of one source and one group. */
#ifndef SRMP_MESH_H
#define SRMP_MESH_H

#include "common/control/flood_queue.h"
#include "common/link/link.h"
#include "common/node/group.h"
#include "common/node/strategy.h"
#include "srmp/message.h"

/* A request's TTL tells how far it has come. */
#define REQUEST_TTL SRMP_LIST_MAX
#define CLOSER_MAX 8
#define ROUTES_PER_RECEIVER 2

struct srmp_settings {
	uint32_t ip_protocol;
	uint32_t request_interval_ms;
	uint32_t route_validation_timeout_ms;
	uint32_t route_wait_ms;
	uint32_t reply_delay_ms;
	uint32_t beacon_interval_ms;
	uint32_t allowed_beacon_loss;
	uint32_t stability_threshold;
	uint32_t signal_threshold;
	uint32_t availability_threshold;
	uint32_t battery_threshold;
	uint32_t jitter_ms;
	uint32_t srmp_routes;
};

#define SRMP_COUNTERS(X)                                                                           \
	X(COUNT_REQUESTS, "srmp_requests_sent")                                                    \
	X(COUNT_REPLIES, "srmp_replies_sent")                                                      \
	X(COUNT_ERRORS, "srmp_route_errors_sent")                                                  \
	X(COUNT_LEAVES, "srmp_leaves_sent")                                                        \
	X(COUNT_BEACONS, "srmp_beacons_sent")                                                      \
	X(COUNT_SRMP_MALFORMED, "drop_srmp_malformed")                                             \
	X(COUNT_SRMP_REPEATED, "drop_srmp_repeated")                                               \
	X(COUNT_SRMP_NO_PATH, "drop_srmp_no_path")                                                 \
	X(COUNT_SRMP_NO_RECEIVERS, "drop_srmp_no_receivers")                                       \
	X(COUNT_MESH_LIMIT, "limit_srmp_meshes")                                                   \
	X(COUNT_CACHE_LIMIT, "limit_srmp_routes")

enum srmp_counter {
	SRMP_COUNTERS(COUNTER_ENUM)
};

/* An entry of the Multicast Routing Cache: a reply's route record, which begins at the receiver. */
struct cached_route {
	struct hop from;
	uint16_t sequence;
	bool broken;
	usec_t noted_at;
	struct cached_route *next;
	size_t length;
	struct addr record[];
};

/* A neighbor that relayed a request, and the TTL with which its copy arrived. */
struct relayer {
	struct hop hop;
	uint8_t ttl;
};

struct mesh {
	struct flow_key key;
	struct srmp *srmp;
	struct group *group;
	uint16_t sequence; /* of the newest request */
	usec_t requested_at;
	struct timer timer; /* at the source, the next request; elsewhere, the mesh's expiry */

	/*
	 * The newest request's TTL here, and the neighbors that relayed it from nearer the source.
	 */
	uint8_t ttl;
	struct relayer closer[CLOSER_MAX];
	size_t closer_count;
	struct relayer
		spare;	/* the nearest to the source of the other neighbors, if it has a TTL */
	size_t replies; /* this node's own, to the newest request */
	struct hop replied_by; /* the neighbor that got the first of them */
	struct timer reply;
	usec_t relayed_at;

	struct cached_route *routes;

	bool is_source;
	bool is_ready;
	uint32_t requests;
	bool plan_is_stale;
	struct srmp_message *plan; /* the header of the source's data */

	struct mesh *prev, *next; /* group->state is the first */
	UT_hash_handle hh;
};

struct srmp {
	struct carrier carrier;
	struct proto *proto;
	struct node *node;
	struct mesh *meshes;
	size_t route_count;
	struct stability *neighbors;
	struct flood_queue waiting_requests;
	struct timer beacon;
	uint16_t sequence;
};

#define SETTINGS(srmp) ((const struct srmp_settings *)(srmp)->proto->settings)
#define TIME(srmp, name) MSEC(SETTINGS(srmp)->name)

/* mesh.c */

void srmp_count(struct srmp *srmp, enum srmp_counter counter);
/* Sends a control message to `to`, or to all neighbors if `to` is NULL. */
void srmp_send(struct srmp *srmp, struct srmp_message *message, const struct hop *to, uint8_t ttl);
void srmp_sign(struct srmp *srmp, struct srmp_message *message);
bool srmp_is_genuine(struct srmp *srmp, const struct srmp_message *message);
struct mesh *mesh_find(const struct srmp *srmp, const struct flow_key *key);
/* Finds or makes a mesh. Returns NULL at limits.flows or limits.groups, and counts the refusal. */
struct mesh *mesh_obtain(struct srmp *srmp, const struct flow_key *key);
void mesh_free(struct mesh *mesh);

/* stability.c: sections 3.6 and 4.5.1 */

void beacon_due(struct timer *timer);
void beacon_receive(struct srmp *srmp, const struct srmp_message *beacon, const struct hop *from);
/*
 * Chooses next hops toward the source among the mesh's closer neighbors: the best, and the second
 * best if it passes the measures of its link and battery. Returns how many were chosen, which is 0
 * at the source. The nodes that a `reply` has passed are left out, unless it is NULL.
 */
size_t stability_choose(const struct mesh *mesh, const struct srmp_message *reply,
			struct hop chosen[ROUTES_PER_RECEIVER]);
/* Whether the neighbor is good enough for a second route. */
bool stability_is_fit(const struct srmp *srmp, const struct hop *hop);
void stability_describe(const struct srmp *srmp, const struct hop *hop, json_object *row);
void stability_forget(struct srmp *srmp, const struct hop *hop);
void stability_clear(struct srmp *srmp);

/* cache.c: section 3.7.3 */

/* Keeps a reply's route. Returns true if it is the receiver's second for that request. */
bool cache_add(struct mesh *mesh, const struct srmp_message *reply, const struct hop *from);
/* Removes the routes to one receiver, or all of the mesh's routes if `receiver` is NULL. */
void cache_remove(struct mesh *mesh, const struct addr *receiver);
void cache_expire(struct mesh *mesh);
/*
 * Marks the routes that use the link as broken. Returns true if that leaves a receiver without an
 * unbroken route that is as new as the broken one.
 */
bool cache_break_link(struct mesh *mesh, const struct addr *from, const struct addr *to);
/*
 * Makes the header for the source's data, which lists the forwarders of the best route to each
 * receiver, and of its second route while there is room.
 */
void cache_plan(const struct mesh *mesh, struct srmp_message *plan);

/* discovery.c: sections 4.1 and 4.2 */

void discovery_start(struct mesh *mesh);
/* The strategy's `renew` hook. */
void discovery_renew(struct flow *flow);
void discovery_timer_due(struct timer *timer);
/* Brings the source's next request forward, as far as the least interval allows. */
void discovery_hasten(struct mesh *mesh);
flood_handler join_request_handle;
void discovery_reply_due(struct timer *timer);
void route_record_receive(struct srmp *srmp, struct srmp_message *reply,
			  const struct message *packet);

/* forward.c: section 4.3 */

void srmp_originate(struct flow *flow, const struct frame *frame);
void srmp_receive_data(struct encap *encap, const struct encap_packet *packet);

/* maintenance.c: sections 4.5.3 and 4.5.4 */

void maintenance_check_links(struct mesh *mesh);
void maintenance_leave(struct mesh *mesh);
void maintenance_receive(struct srmp *srmp, struct srmp_message *message,
			 const struct message *packet);

#endif
