/*
 * What a node needs from whatever it runs in: the daemon, the tests' network or a simulator.
 * A host never calls into the node from inside one of these functions.
 */
#ifndef COMMON_HOST_H
#define COMMON_HOST_H

#include "common/addr.h"
#include "common/clock.h"
#include "common/forward/tables.h"

enum log_level {
	LEVEL_ERROR,
	LEVEL_WARNING,
	LEVEL_INFO,
	LEVEL_DEBUG
};

/* An IP packet on its way into the node. The node may rewrite it, but keeps no pointer. */
struct frame {
	uint8_t *data;
	size_t length;
	uint8_t iface;
	struct mac from;
	bool outgoing;	     /* a local program sent it, and it has not left yet */
	bool unicast;	     /* the frame was addressed to this node alone */
	bool link_served;    /* it is outgoing on a LAN, and a copy has left there */
	bool checksum_known; /* the transport checksum is verified, or was never filled in */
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
	/* Sets a unicast route to an address in node.unicast_prefix, or with no `next` removes it.
	 */
	void (*set_route)(void *context, const struct addr *destination, const struct hop *next);
	/* When a packet last left by that route, to within half a second; 0 if none has. */
	usec_t (*route_used_at)(void *context, const struct addr *destination);
	/* Of a neighbor's frames; 0 if it is not known. */
	int (*signal_dbm)(void *context, uint8_t iface, const struct mac *neighbor);
	/* -1 if it is not known. */
	int (*battery_percent)(void *context);
	/* Memory shared with the data path. Without it the node allocates its own. */
	struct forward_tables *tables;
};

#endif
