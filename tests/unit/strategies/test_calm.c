/*
 * Tests that repair cannot flatter. Streams run through a storm of joins, leaves, swapped roles,
 * restarts, movement and links that turn one-way. The storm ends, but the streams and the one-way
 * links stay. Routes alone must then bring every member everything, once, with no resend.
 */
#include <string.h>

#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define GROUP6 "ff15::1:2:3"
#define NODES_MOST 16
#define SENDERS_MOST 2
#define INTERVAL MSEC(50)
#define SETTLING_TIME SEC(30)
#define WATCHED_TIME SEC(10)

struct storm {
	struct net *net;
	const char *group;
	size_t senders[SENDERS_MOST], sender_count;
	bool is_sparse; /* the nodes are strung out, and have links in place of positions */
};

static size_t any_node(struct net *net)
{
	return prng_below(&net->prng, (uint32_t)net->count);
}

/* Returns `from` if no node hears it. */
static size_t any_hearer(struct net *net, size_t from)
{
	size_t hearer = from;

	for (uint32_t i = 0, found = 0; i < net->count; i++)
		if (net->reach[from][i] && !prng_below(&net->prng, ++found))
			hearer = i;
	return hearer;
}

/* The senders take turns, so the number of a datagram tells whose it is. */
static void stream(const struct storm *storm, usec_t duration)
{
	struct net *net = storm->net;

	for (usec_t end = net->now + duration; net->now < end; net_run(net, INTERVAL))
		for (size_t i = 0; i < storm->sender_count; i++)
			net_send(net, storm->senders[i], storm->group);
}

static void join(struct storm *storm, size_t index)
{
	net_join(storm->net, index, storm->group);
}

static void leave(struct storm *storm, size_t index)
{
	net_leave(storm->net, index, storm->group);
}

static void swap_roles(struct storm *storm, size_t index)
{
	size_t *sender = &storm->senders[index % storm->sender_count];

	leave(storm, index);
	join(storm, *sender);
	*sender = index;
}

static void restart_program(struct storm *storm, size_t index)
{
	leave(storm, index);
	stream(storm, prng_below(&storm->net->prng, SEC(1)));
	join(storm, index);
}

static void stop(struct storm *storm, size_t index)
{
	if (prng_chance(&storm->net->prng, 0.5))
		net_stop(storm->net, index);
	else
		net_crash(storm->net, index);
}

static void restart_daemon(struct storm *storm, size_t index)
{
	stop(storm, index);
	stream(storm, prng_below(&storm->net->prng, SEC(1)));
	net_start(storm->net, index);
}

/* A node at the end of two hops, which may be the node itself. */
static size_t any_nearby(struct net *net, size_t index)
{
	return any_hearer(net, any_hearer(net, index));
}

static void move(struct storm *storm, size_t index)
{
	struct net *net = storm->net;
	size_t nearby = any_nearby(net, index);

	if (!storm->is_sparse)
		net_move(net, index, 0.7);
	else if (nearby != index)
		net_link(net, index, nearby, !net->reach[nearby][index]);
}

static void be_overheard(struct storm *storm, size_t index)
{
	size_t hearer = any_nearby(storm->net, index);

	storm->net->reach[index][hearer] |= hearer != index;
}

static void go_unheard(struct storm *storm, size_t index)
{
	storm->net->reach[index][any_hearer(storm->net, index)] = 0;
}

static void upset(struct storm *storm)
{
	static void (*const events[])(struct storm *, size_t) = {
		join, join, leave, swap_roles,	 restart_program, restart_daemon,
		stop, move, move,  be_overheard, be_overheard,	  go_unheard};
	struct net *net = storm->net;
	size_t index = any_node(net);

	if (net_is_on(net, index))
		events[prng_below(&net->prng, ARRAY_SIZE(events))](storm, index);
	else
		net_start(net, index);
}

static void rage(struct storm *storm)
{
	struct net *net = storm->net;
	usec_t end = net->now + SEC(10 + prng_below(&net->prng, 20));

	if (prng_chance(&net->prng, 0.5))
		net_spoil(net);
	for (size_t i = 0; i < net->count; i++)
		if (prng_chance(&net->prng, 0.3))
			join(storm, i);
	net_start_all(net);
	while (net->now < end) {
		upset(storm);
		stream(storm, prng_below(&net->prng, SEC(1)));
	}
	net_calm(net);
	net_start_all(net);
}

/* However the storm has ended, one member can be served. */
static void add_member_in_reach(struct storm *storm)
{
	size_t sender = storm->senders[0], member = any_hearer(storm->net, sender);

	if (member == sender)
		member = (sender + 1) % storm->net->count;
	net_link(storm->net, sender, member, true);
	join(storm, member);
}

static void count_resends(struct net *net, size_t sender, uint64_t resends[NODES_MOST])
{
	for (size_t i = 0; i < net->count; i++)
		resends[i] = net_resends(net, i, sender);
}

/* Nodes beyond the sender's partition may overhear just parts of its stream, and repair those. */
static void assert_no_new_resends(struct net *net, size_t sender, const uint64_t before[NODES_MOST])
{
	int partition[NET_NODES_MAX];
	uint64_t after[NODES_MOST];

	net_partitions(net, partition);
	count_resends(net, sender, after);
	for (size_t i = 0; i < net->count; i++)
		ck_assert_msg(partition[i] != partition[sender] || after[i] <= before[i],
			      "node %zu resends %d datagrams of node %zu", i + 1,
			      (int)(after[i] - before[i]), sender + 1);
}

static void assert_routes_suffice(const struct storm *storm)
{
	struct net *net = storm->net;
	size_t first = net->datagrams, end;
	uint64_t resends[SENDERS_MOST][NODES_MOST];

	for (size_t i = 0; i < storm->sender_count; i++)
		count_resends(net, storm->senders[i], resends[i]);
	stream(storm, WATCHED_TIME);
	end = net->datagrams;
	stream(storm, SEC(2));
	for (size_t datagram = first; datagram < end; datagram++) {
		size_t sender = storm->senders[(datagram - first) % storm->sender_count];
		size_t misses = net_misses(net, datagram, sender, storm->group);

		if (misses)
			ck_abort_msg("%zu members miss what node %zu sent at %.2f s", misses,
				     sender + 1, (double)net->sent_at[datagram] / 1e6);
	}
	for (size_t i = 0; i < storm->sender_count; i++)
		assert_no_new_resends(net, storm->senders[i], resends[i]);
}

/* Routes are long where each node has just one link toward the first. */
static void string_out(struct net *net)
{
	memset(net->reach, 0, sizeof(net->reach));
	for (uint32_t i = 1; i < net->count; i++)
		net_link(net, i, i - 1 - prng_below(&net->prng, MIN(i, 3)), true);
}

static void weather(int seed, const char *protocol, const char *group, enum flood_relays relays)
{
	struct net *net = net_random((uint64_t)seed, NODES_MOST);
	struct storm storm = {net, group, .sender_count = 1 + prng_below(&net->prng, SENDERS_MOST)};

	net_rule(net->config, group, protocol)->options[FLOOD_OPTION_RELAYS] = relays;
	for (size_t i = 0; i < storm.sender_count; i++)
		storm.senders[i] = any_node(net);
	storm.is_sparse = prng_chance(&net->prng, 0.5);
	if (storm.is_sparse)
		string_out(net);
	rage(&storm);
	add_member_in_reach(&storm);
	stream(&storm, SETTLING_TIME);
	assert_routes_suffice(&storm);
	net_free(net);
}

START_TEST(maodv_needs_no_resend_once_calm)
{
	weather(_i, "maodv", GROUP, 0);
}
END_TEST

START_TEST(odmrp_needs_no_resend_once_calm)
{
	weather(_i, "odmrp", _i % 2 ? GROUP : GROUP6, 0);
}
END_TEST

START_TEST(flood_needs_no_resend_once_calm)
{
	static const enum flood_relays relays[] = {RELAYS_ECDS, RELAYS_MPR, RELAYS_ALL};

	weather(_i, "flood", _i % 2 ? GROUP : GROUP6, relays[(size_t)_i % ARRAY_SIZE(relays)]);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, maodv_needs_no_resend_once_calm, 24);
	suite_add_seeded(tests, odmrp_needs_no_resend_once_calm, 12);
	suite_add_seeded(tests, flood_needs_no_resend_once_calm, 12);
}
