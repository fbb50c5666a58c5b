/*
 * One router: the core's tables and a running copy of each strategy. It makes no system call,
 * reads no clock and keeps no global state, so a process can run a hundred.
 */
#ifndef COMMON_NODE_H
#define COMMON_NODE_H

#include "common/counter.h"
#include "common/iface.h"
#include "common/strategy.h"
#include "common/timer.h"
#include "common/util.h"

#define MISMATCHES_MAX 32

struct delayed_message;
struct manet;

/* A group for which a neighbor lately ran another protocol than this node does. */
struct mismatch {
	struct addr group;
	struct hop from;
	const struct strategy *theirs;
	usec_t at; /* 0 in a free entry */
};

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
	uint32_t ifaces_up[2];		   /* by role */
	struct addr address[FAMILY_COUNT]; /* names this node to others; kept while it is owned */
	struct prefix unicast_prefix; /* if set, a strategy finds the routes to these addresses */
	struct neighbor *neighbors;
	struct group *groups;
	struct mismatch mismatches[MISMATCHES_MAX];
	struct proto protos[STRATEGIES_MAX];
	size_t proto_count;

	struct channel *channels; /* the host listens for these; they change only on a reload */
	struct delayed_message *delayed;
	size_t delayed_count;
	uint16_t control_id;
	struct manet *manet;
	struct security *security;
	struct gateway *gateway;
	struct probes *probes;

	struct forward_tables *tables;
	struct flow *flows;
	struct flow *dirty_flows;
	uint32_t *free_stats; /* a stack of indexes into tables->stats */
	size_t free_stats_count;
	size_t held_bytes;
};

/* For hosts. */

/* The configuration outlives the node. */
struct node *node_new(const struct host *host, const struct config *config);
/* Says goodbye to the neighbors, and removes the flows. */
void node_free(struct node *node);
/* Changes what differs. The old configuration may be freed afterwards. */
void node_reconfigure(struct node *node, const struct config *config);
/* A configured interface is up as described, or down or absent if `link` is NULL. */
void node_set_link(struct node *node, uint8_t iface, const struct link_info *link);
/* A packet from a link that may belong to a channel. False if it does not. */
bool node_receive(struct node *node, const struct frame *frame);
/* A multicast or broadcast packet that has been neither delivered nor sent. */
void node_data(struct node *node, struct frame *frame);
/* A packet to an address in unicast_prefix, for which the host has no route. */
void node_unrouted(struct node *node, const struct frame *frame);
void node_run_timers(struct node *node);
/* These go around any other call from a host, such as membership_set() or a report. */
void node_enter(struct node *node);
void node_leave(struct node *node);

/* For the core and the strategies. */

/* A number from 0 to bound - 1, or 0 if the bound is 0. */
uint32_t node_random(struct node *node, uint32_t bound);
/* A time from 0 up to `most`. */
usec_t node_jitter(struct node *node, usec_t most);
/* Whether the address is on one of this node's interfaces. */
bool node_owns(const struct node *node, const struct addr *addr);
struct proto *node_proto(struct node *node, const struct strategy *strategy);
/* Whether to pass on a flooded message from `from`: yes, unless a relay set says otherwise. */
bool node_should_relay(struct node *node, const struct hop *from);
/* Has idle neighbors, flows and groups looked for, once a second while there are any. */
void node_need_sweep(struct node *node);

#endif
