/*
 * A strategy is one routing protocol: a table of hooks. It answers by sending messages
 * (control.h, rfc5444_mux.h) and by having its flows' routes asked for again (flow.h).
 *
 * Every strategy starts on every node, so that it can tell when a neighbor runs it for a group
 * that is another's here. It stays silent unless it has work.
 */
#ifndef COMMON_NODE_STRATEGY_H
#define COMMON_NODE_STRATEGY_H

#include "common/config/setting.h"
#include "common/forward/flow.h"
#include "common/node/services.h"
#include "common/node/show.h"

struct neighbor;

/* One strategy, running on one node. */
struct proto {
	struct node *node;
	const struct strategy *strategy;
	const void *settings; /* moves on a reload, so keep no pointer into it */
	uint64_t *counters;   /* one for each of strategy->counters */
	void *state;	      /* the strategy's */
};

#define SERVES_IPV4 (1U << FAMILY_IPV4)
#define SERVES_IPV6 (1U << FAMILY_IPV6)
#define SERVES_BROADCAST 0x4U

struct rfc5444_output;

/* For `roamcastctl decode`: describes the payload of one UDP port or IP protocol. */
struct decoder {
	uint8_t ip_protocol;
	uint16_t port;
	void (*print)(struct rfc5444_output *out, const uint8_t *data, size_t length);
};

#define PLACE_UPSTREAMS_MAX 8

/* This node's part in a group's tree or mesh. */
struct place {
	const char *role; /* static text; NULL if it has none */
	bool floods;	  /* there are no upstreams, as data takes every way */
	struct addr upstreams[PLACE_UPSTREAMS_MAX];
	size_t upstream_count;
};

/* For a protocol that routes each source apart: "source", "member" or "forwarder". */
void place_set_role(struct place *place, const struct group *group, bool sends, bool forwards);
/* Ignores one that is there already, or too many. */
void place_add_upstream(struct place *place, const struct addr *upstream);

/* Only `name`, `serves`, `route` and `locate` are required. */
struct strategy {
	const char *name;
	unsigned serves;
	bool repaired; /* its data is plain, and the core resends what its routes lose */

	const struct section *sections; /* ends with no name; offsets are into one struct */
	size_t settings_size;
	const struct setting *rule_settings; /* offsets are into rule.options */
	/* NULL if the settings agree with each other, or else the cause. */
	const char *(*check_settings)(const void *settings);
	const char *const *counters; /* ends with NULL */
	const struct show *shows;
	const struct decoder *decoder;

	/* No interface is up yet. */
	void (*start)(struct proto *proto);
	/* Every group has been dropped. Stop timers, and free the state. */
	void (*stop)(struct proto *proto);
	/* The settings and the rules may have changed. */
	void (*reconfigure)(struct proto *proto);
	/* An interface came up, went down or changed its addresses. */
	void (*iface_changed)(struct proto *proto, uint8_t iface);
	/* It has left the neighbor set. */
	void (*neighbor_lost)(struct proto *proto, const struct hop *hop);
	/* The verdicts of a link's test, whoever began it: see common/link/test.h. */
	void (*link_doubted)(struct proto *proto, const struct hop *hop);
	void (*link_broken)(struct proto *proto, const struct hop *hop);

	/* A listener came or went, or changed its sources. */
	void (*membership_changed)(struct group *group);
	/* The node stops, or the group changes protocol: say goodbye and free group->state. */
	void (*group_drop)(struct group *group);

	/* A flow began, or turned local or remote. `route` is asked next. */
	void (*flow_added)(struct flow *flow);
	/* Fills in a zeroed route. It changes no state and sends nothing. */
	void (*route)(const struct flow *flow, struct route *route);
	/* A packet of a flow that is ROUTE_WAIT has just been held. */
	void (*no_route)(struct flow *flow);
	/* A packet of a flow that is ROUTE_INTERCEPT, within its rate and with its TTL raised. */
	void (*data)(struct flow *flow, const struct frame *frame);

	/*
	 * For a protocol whose routes only the source can renew: the flow is local, and has resumed
	 * after a pause or been called for. The core then watches its streams (forward/stream.h).
	 */
	void (*renew)(struct flow *flow);
	/*
	 * For a protocol that mends a route where it has broken: a call has met the flow's stream.
	 * Returns the neighbor that is nearer to the break, or NULL if none is known.
	 */
	const struct hop *(*called)(struct flow *flow);

	/* For the strategy that called node_claim_unicast(): a packet that has no route. */
	void (*unrouted)(struct proto *proto, const struct frame *frame);

	/*
	 * For a strategy that keeps a reduced relay set: whether this node relays a flooded
	 * message that came from `from`. Others ask through node_should_relay().
	 */
	bool (*should_relay)(struct proto *proto, const struct hop *from);

	/* Fills in a zeroed place. Its role is a column of `groups`. */
	void (*locate)(const struct group *group, struct place *place);
	/* These add keys to a row of `groups` or `neighbors`. */
	void (*describe_group)(const struct group *group, json_object *row);
	void (*describe_neighbor)(struct proto *proto, const struct neighbor *neighbor,
				  json_object *row);
};

/* The node's running copy of a strategy. */
struct proto *node_proto(struct node *node, const struct strategy *strategy);

#endif
