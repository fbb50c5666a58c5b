/* The node's fields, and the calls by which the core's modules start, change and stop. */
#ifndef COMMON_NODE_PRIVATE_H
#define COMMON_NODE_PRIVATE_H

#include "common/node/conflict.h"
#include "common/node/host.h"
#include "common/node/membership.h"
#include "common/node/strategy.h"

struct delayed_message;
struct links;
struct load;
struct mux;
struct repair;

struct node {
	struct host host;
	const struct config *config;
	usec_t now; /* as of the current call into the node */
	usec_t started_at;
	struct timer_queue timers;
	usec_t wake_at;
	struct timer sweep;
	uint64_t counters[COUNTER_COUNT];
	usec_t log_bucket;
	usec_t event_bucket;

	struct iface ifaces[IFACES_MAX];
	uint32_t ifaces_up[2]; /* by role */
	struct addr
		address[FAMILY_COUNT]; /* names this node to others; kept until a better comes */
	struct prefix unicast_prefix;  /* if set, a strategy finds the routes to these addresses */
	struct neighbor *neighbors;
	struct group *groups;
	struct mismatch mismatches[MISMATCHES_MAX];
	struct conflict conflicts[CONFLICTS_MAX];
	struct proto protos[STRATEGIES_MAX];
	size_t proto_count;

	struct channel *channels; /* the host listens for these; they change only on a reload */
	struct delayed_message *delayed;
	size_t delayed_count;
	uint16_t control_id;
	const struct hop *asker; /* the sender of the packet that is being handled, or NULL */
	uint32_t answers;	 /* the packets that it has drawn */
	struct mux *mux;
	struct load *loads; /* one for each interface */
	struct links *links;
	struct streams *streams;
	struct repair *repair;
	struct security *security;
	struct gateway *gateway;
	struct encap *narrow;
	struct probes *probes;
	struct surveys *surveys;
	struct announcer *announcers; /* one for each family */

	struct forward_tables *tables;
	struct flow *flows;
	struct flow *dirty_flows;
	uint32_t stats_count; /* in tables->stats */
	uint32_t stats_begun; /* how many of them a flow has ever had */
	uint32_t *free_stats; /* a stack of the indexes that ended flows have left */
	size_t free_stats_count;
	size_t held_bytes;
};

/* Has idle neighbors, flows and groups looked for, once a second while there are any. */
void node_need_sweep(struct node *node);

/* iface.c */

void ifaces_configure(struct node *node);
/* Chooses the addresses anew, as a reload may have changed the unicast prefix. */
void ifaces_review_addresses(struct node *node);
void iface_update(struct node *node, struct iface *iface, const struct link_info *link);

/* neighbor.c */

/* Removes the neighbors that have been silent too long, and tells the strategies. */
void neighbors_expire(struct node *node);
/* Removes the neighbors on a set of interfaces, and tells the strategies. */
void neighbors_drop(struct node *node, uint32_t ifaces);
/* Frees every neighbor without telling the strategies. */
void neighbors_free(struct node *node);

/* group.c */

void groups_expire(struct node *node);
void groups_configure(struct node *node);
void groups_free(struct node *node);

/* membership.c */

void membership_join_rules(struct node *node);
void membership_drop_iface(struct node *node, enum listener_kind kind, uint8_t iface);
void membership_clear(struct group *group);

#endif
