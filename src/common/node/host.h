/*
 * A host is what a node runs in: the daemon, the tests' network or a simulator. It gives the node
 * a table of functions, and drives the node by the calls at the end of this header. A host never
 * calls into the node from inside a function of that table.
 */
#ifndef COMMON_NODE_HOST_H
#define COMMON_NODE_HOST_H

#include "common/forward/tables.h"
#include "common/lib/frame.h"
#include "common/node/log.h"
#include "common/node/node.h"

#define MISMATCHES_MAX 32

struct channel;
struct strategy;

/* Of unicast frames to one neighbor. The counts may wrap or restart; unknown ones stay 0. */
struct station_reading {
	uint32_t kbps;	   /* the bit rate in use */
	uint32_t frames;   /* that were acknowledged or given up */
	uint32_t retries;  /* transmissions after a frame's first */
	uint32_t failures; /* frames that were given up */
};

/* Both times grow, and may jump when the radio changes its channel. */
struct channel_reading {
	usec_t active; /* how long the radio has been on the channel */
	usec_t busy;   /* how much of that it has sent, received or sensed others */
};

struct host {
	void *context;

	usec_t (*now)(void *context);
	/* Call node_run_timers() at `when`, instead of any earlier request. May be TIME_NEVER. */
	void (*wake_at)(void *context, usec_t when);
	uint32_t (*random)(void *context);

	/* Puts an IP packet on a link, past the data path. False if the link would not take it. */
	bool (*transmit)(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
			 size_t length);
	/* Hands an IP packet to local programs as if it had arrived, past the data path. */
	bool (*deliver)(void *context, uint8_t iface, const uint8_t *packet, size_t length);

	/* The rest may be NULL. */

	void (*log)(void *context, enum log_level level, const char *text);
	/* Something that an administrator may watch for. `group` may be NULL. */
	void (*event)(void *context, const char *name, const struct addr *group, const char *text);

	/*
	 * Installs a flow in a data path outside the engine, or removes it if `entry` is NULL.
	 * A host without one passes every data packet to node_data().
	 */
	void (*set_flow)(void *context, const struct flow_key *key, const struct flow_entry *entry);
	/* Sets the route to an address in node_unicast_prefix(), or removes it if `next` is NULL.
	 */
	void (*set_route)(void *context, const struct addr *destination, const struct hop *next);
	/* When a packet last left by the route to `destination`, to within half a second; 0 if none
	 * has. */
	usec_t (*route_used_at)(void *context, const struct addr *destination);
	/* The strength of a neighbor's frames; 0 if it is not known. */
	int (*signal_dbm)(void *context, uint8_t iface, const struct mac *neighbor);
	/* Whether the interface is a Wi-Fi radio, which retries unicast frames on a shared channel.
	 */
	bool (*is_wireless)(void *context, uint8_t iface);
	/* What the radio's driver knows of a neighbor. False if it tells nothing. */
	bool (*read_station)(void *context, uint8_t iface, const struct mac *neighbor,
			     struct station_reading *reading);
	/* How busy the radio finds its channel. False if it does not tell. */
	bool (*read_channel)(void *context, uint8_t iface, struct channel_reading *reading);
	/* The charge of this node's battery; -1 if it is not known. */
	int (*battery_percent)(void *context);
	/* Memory shared with the data path. Without it the node allocates its own. */
	struct forward_tables *tables;
};

/* A group for which a neighbor lately ran another protocol than this node does. */
struct mismatch {
	struct addr group;
	struct hop from;
	const struct strategy *theirs;
	usec_t at; /* 0 in a free entry */
};

/* The configuration must outlive the node, or last until node_reconfigure(). */
struct node *node_new(const struct host *host, const struct config *config);
/* Says goodbye to the neighbors, removes the flows and frees the node. */
void node_free(struct node *node);
/* Changes what differs between the configurations. The old one may be freed afterwards. */
void node_reconfigure(struct node *node, const struct config *config);
/* Tells that a configured interface is up as described, or down or absent if `link` is NULL. */
void node_set_link(struct node *node, uint8_t iface, const struct link_info *link);
/* Offers a packet from a link to the control channels. False if it belongs to none of them. */
bool node_receive(struct node *node, const struct frame *frame);
/* Routes a multicast or broadcast packet that has been neither delivered nor sent. */
void node_data(struct node *node, struct frame *frame);
/* Hands over a packet to an address in node_unicast_prefix(), for which the host has no route. */
void node_unrouted(struct node *node, const struct frame *frame);
void node_run_timers(struct node *node);
/* node_enter() and node_leave() go around a host's other calls, such as membership_set(). */
void node_enter(struct node *node);
void node_leave(struct node *node);

/* The list of channels whose packets the host must listen for. It changes only on a reload. */
const struct channel *node_channels(const struct node *node);
/* Returns the node's array of MISMATCHES_MAX entries. */
const struct mismatch *node_mismatches(const struct node *node);

#endif
