/*
 * Whole nodes in one process, on a seeded virtual clock. Node i has 10.77.0.(i + 1) on each of its
 * radios. A failing test replays from its seed; with ROAMCAST_TRACE set it prints the nodes' logs.
 */
#ifndef TESTS_NET_H
#define TESTS_NET_H

#include "common/node/host.h"
#include "common/node/strategy.h"
#include "support/prng.h"

#define NET_NODES_MAX 100
#define NET_RADIOS 2
#define NET_GROUPS_MAX 4
#define NET_PORT 5000

struct net;

/* What the nodes' hosts say that their links are. The chances of loss hold for all alike. */
enum net_medium {
	NET_WIRE,
	NET_WIFI,	/* whose driver tells of each station and of the channel */
	NET_SILENT_WIFI /* whose driver tells nothing */
};

/* What the driver of one radio has counted. It outlives the node's restarts. */
struct net_radio {
	struct station_reading stations[NET_NODES_MAX];
	usec_t airtime;	   /* of the frames that were sent in range */
	usec_t busy_until; /* when the last of those ends */
};

/* Another implementation, which runs on the first radio in place of one of our nodes. */
struct net_guest {
	/* Takes every frame that the guest hears, and its own programs' data as outgoing frames. */
	void (*receive)(struct net_guest *guest, const struct frame *frame, size_t from);
	void (*set_member)(struct net_guest *guest, const struct addr *group, bool joins);
	void (*stop)(struct net_guest *guest);
};

struct net_node {
	struct net *net;
	size_t index;
	struct node *node;	     /* NULL while the node is off */
	const struct config *config; /* set if the node's configuration differs from the net's */
	struct net_guest *(*start_guest)(struct net_node *self); /* set to run a guest here */
	struct net_guest *guest;
	bool mute;
	struct net_radio radios[NET_RADIOS];
	struct timer wake;
	double x, y;
	struct addr joined[NET_GROUPS_MAX];
	int next_hop[NET_NODES_MAX]; /* of unicast routes, or -1 */
	usec_t route_used_at[NET_NODES_MAX];
	unsigned icmp_received;
	usec_t longest_delay; /* of the timed datagrams that its programs have had */
};

/* A frame as it leaves its node. `to` is -1 for a group-addressed frame. */
struct net_frame {
	size_t from;
	int to;
	uint8_t radio;
	const uint8_t *packet;
	size_t length;
	bool is_control;
};

struct net {
	struct prng prng;
	struct config *config; /* change it before starting nodes */
	usec_t now;
	size_t count;
	uint8_t radios;
	enum net_medium medium;
	struct prng tries; /* draws the radios' retries, apart from all else */
	uint32_t mtu;
	struct net_node nodes[NET_NODES_MAX];
	uint8_t reach[NET_NODES_MAX][NET_NODES_MAX]; /* [a][b]: the radios on which b hears a */
	double range;
	bool draws_high; /* makes half of the random numbers high, so sequence numbers soon wrap */

	/*
	 * The probabilities of each mishap, drawn for each frame and each node that hears it. That
	 * of a unicast frame's loss is what remains after a radio's retries.
	 */
	double group_loss, unicast_loss, repeat, delay;
	/* Further chances of loss on single links, by sender and hearer. */
	struct {
		double group, unicast;
	} link_loss[NET_NODES_MAX][NET_NODES_MAX];
	/* Sees every frame, and drops it by returning false. */
	bool (*tap)(struct net *net, const struct net_frame *frame);
	void *tap_context;
	uint64_t data_frames, control_frames;
	bool routes_looped;

	struct timer_queue events;
	struct flight *flights;
	uint8_t (*copies)[NET_NODES_MAX]; /* by datagram and node */
	usec_t *sent_at;		  /* by datagram */
	size_t datagrams, first_timed;
};

/*
 * Makes a net in which all nodes are off, and none hears another. Of eight seeds in a row,
 * five give NET_WIFI, one NET_SILENT_WIFI and two NET_WIRE.
 */
struct net *net_new(size_t count, uint64_t seed);
void net_free(struct net *net);
struct config *net_config(void);
/* Sets a configuration key that is a number, a choice or a switch. */
void net_set(struct config *config, const char *section, const char *key, uint32_t value);
struct rule *net_rule(struct config *config, const char *prefix, const char *protocol);

struct addr net_addr(const char *text);
struct addr net_address_of(size_t index, enum family family);
/* The node that has an address, or -1. */
int net_index_of(const char *address);

void net_start(struct net *net, size_t index);
void net_start_all(struct net *net);
void net_stop(struct net *net, size_t index);
/* Stops a node without letting it tell its neighbors. */
void net_crash(struct net *net, size_t index);
void net_run(struct net *net, usec_t duration);

/* A membership lasts across restarts. */
void net_join(struct net *net, size_t index, const char *group);
void net_leave(struct net *net, size_t index, const char *group);
bool net_is_member(const struct net *net, size_t index, const char *group);
/* Sends to a group or a node, and returns the datagram's number. */
size_t net_send(struct net *net, size_t index, const char *destination);
size_t net_send_sized(struct net *net, size_t index, const char *destination, size_t size,
		      uint8_t ttl);
/* Sends the very bytes of an earlier net_send() again. Their copies add to that datagram's. */
void net_send_again(struct net *net, size_t index, const char *destination, size_t datagram);
/* Has each node's `longest_delay` begin anew, and leave out the datagrams sent so far. */
void net_time_from_now(struct net *net);
unsigned net_copies(const struct net *net, size_t datagram, size_t index);
/* Hands a node a packet as if another had sent it. */
void net_inject(struct net *net, size_t to, size_t from, bool unicast, const uint8_t *packet,
		size_t length);
/* Hands a node a UDP datagram for a routing protocol's port, as if another node had sent it. */
void net_inject_message(struct net *net, size_t to, size_t from, bool unicast, uint16_t port,
			const uint8_t *data, size_t length);

/*
 * Sends a guest's packet to a neighbor, or to all if `to` is -1. Returns whether that neighbor is
 * on and in range, as the link layer's acknowledgement would tell.
 */
bool net_guest_transmit(struct net_node *self, int to, const uint8_t *packet, size_t length);
void net_guest_deliver(struct net_node *self, const uint8_t *packet, size_t length);
bool net_is_on(const struct net *net, size_t index);

/* net_state.c */

uint64_t net_counter(struct net *net, size_t index, const char *name);
uint64_t net_total(struct net *net, const char *name);
/* How many datagrams of a source's present flows a node has resent. */
uint64_t net_resends(struct net *net, size_t index, size_t source);
/* The caller owns the report and the row. The row is NULL if the node does not know the group. */
json_object *net_report(struct net *net, size_t index, const char *name);
json_object *net_group_row(struct net *net, size_t index, const char *group);
/*
 * Returns a field of a group's row as text that lasts until the next call, or "" if there is none.
 */
const char *net_group_field(struct net *net, size_t index, const char *group, const char *key);

/* net_shape.c */

void net_link(struct net *net, size_t a, size_t b, bool in_range);
/* Puts two nodes in range of each other, with these chances of loss in both directions. */
void net_lossy_link(struct net *net, size_t a, size_t b, double group, double unicast);
/* A chain in which second and third neighbors are heard too, ever more faintly. */
void net_grey_line(struct net *net);
void net_ring(struct net *net);
void net_chain(struct net *net);
void net_grid(struct net *net, size_t width, bool diagonals);
/* Strews the nodes over a square, with about this many neighbors each. */
void net_scatter(struct net *net, double neighbors);
/* Moves a scattered node by up to this many ranges. */
void net_move(struct net *net, size_t index, double ranges);
/*
 * Numbers the partitions of running nodes that hear each other both ways. A node that is off gets
 * -1.
 */
void net_partitions(const struct net *net, int partition[NET_NODES_MAX]);

/* net_story.c: what every protocol must survive. */

/* A new net of 2 to `most` scattered nodes, still off. */
struct net *net_random(uint64_t seed, size_t most);
/* net_spoil() has frames lost, repeated and reordered at random, until net_calm(). */
void net_spoil(struct net *net);
void net_calm(struct net *net);
/* Runs the net with random movement, joins, leaves, data and restarts. */
void net_upset(struct net *net, const char *group, usec_t duration);
/* Starts the nodes, some as members, runs net_upset() with spoilt frames, and calms the net. */
void net_storm(struct net *net, const char *group, usec_t duration);
/* Sends `rate` datagrams a second, and returns the number of the last datagram. */
size_t net_stream(struct net *net, size_t index, const char *group, usec_t duration, unsigned rate);
/* How many of the datagrams from `first` to `last` a node has had. None may have come twice. */
size_t net_received(const struct net *net, size_t index, size_t first, size_t last);
/* Counts the members in the sender's partition that did not get the datagram exactly once. */
size_t net_misses(const struct net *net, size_t datagram, size_t sender, const char *group);
/*
 * Has every node leave the group, and waits for `patience`. Then asserts that no frame is sent for
 * a minute, and that no node keeps a group, a flow, a neighbor or a timer.
 */
void net_assert_comes_to_rest(struct net *net, const char *group, usec_t patience);

#endif
