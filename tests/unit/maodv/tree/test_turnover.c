/* Members restart, and change roles with senders, while the tree that they had is still ending. */
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define RATE 50
/* A search and a graft across a few clean links take less than this. */
#define JOIN_TIME MSEC(700)

enum restart {
	RESTART_PROGRAM,
	RESTART_DAEMON,
	RESTART_BY_CRASH,
	RESTARTS
};

/* Node 0 streams while the listener is away. */
static void restart_listener(struct net *net, size_t index, enum restart kind, usec_t absence)
{
	if (kind == RESTART_PROGRAM)
		net_leave(net, index, GROUP);
	else if (kind == RESTART_DAEMON)
		net_stop(net, index);
	else
		net_crash(net, index);
	net_stream(net, 0, GROUP, absence, RATE);
	if (kind == RESTART_PROGRAM)
		net_join(net, index, GROUP);
	else
		net_start(net, index);
}

static void assert_gets_stream(struct net *net, size_t sender, size_t member, usec_t delay_most)
{
	size_t first = net->datagrams, last;

	net_time_from_now(net);
	last = net_stream(net, sender, GROUP, SEC(6), RATE);
	net_run(net, MSEC(100));
	ck_assert_uint_eq(net_received(net, member, first, last), last + 1 - first);
	ck_assert_int_le(net->nodes[member].longest_delay, delay_most);
}

/*
 * Node 3 gets each datagram first from node 1, which is not its neighbor on the tree. Node 4 leads
 * until it restarts, so it turns from node 3's upstream into its child.
 *
 *         5   6
 *         |   |
 *     0 - 1 - 2 - 3 - 4
 *         |
 *         7
 */
START_TEST(relay_that_overhears_serves_a_listener_that_has_restarted)
{
	static const size_t links[][2] = {{0, 1}, {1, 2}, {2, 3}, {3, 4}, {1, 5}, {2, 6}, {1, 7}};
	struct net *net = net_new(8, (uint64_t)_i);
	uint64_t resent;

	for (size_t i = 0; i < ARRAY_SIZE(links); i++)
		net_link(net, links[i][0], links[i][1], true);
	net_start_all(net);
	net_join(net, 4, GROUP);
	net_run(net, SEC(10));
	for (size_t i = 5; i < net->count; i++)
		net_join(net, i, GROUP);
	net_stream(net, 0, GROUP, SEC(10), RATE);
	net->reach[1][3] = 1;
	net_stream(net, 0, GROUP, SEC(5), RATE);
	restart_listener(net, 4, _i % RESTARTS, MSEC(500) + prng_below(&net->prng, SEC(2)));
	net_stream(net, 0, GROUP, SEC(15), RATE);

	resent = net_total(net, "repair_resent");
	assert_gets_stream(net, 0, 4, MSEC(20));
	ck_assert_uint_eq(net_total(net, "repair_resent"), resent);
	net_free(net);
}
END_TEST

/* A chain of 2 to 5 nodes, along which node 0 has streamed to the last. */
static struct net *streaming_chain(int seed)
{
	struct net *net = net_new(2 + (size_t)seed / RESTARTS % 4, (uint64_t)seed);

	net_chain(net);
	net_start_all(net);
	net_join(net, net->count - 1, GROUP);
	net_run(net, prng_chance(&net->prng, 0.5) ? SEC(10) : 0);
	net_stream(net, 0, GROUP, SEC(10) + prng_below(&net->prng, SEC(1)), RATE);
	return net;
}

START_TEST(sender_and_member_that_swap_roles_lose_nothing)
{
	struct net *net = streaming_chain(_i);
	size_t other = net->count - 1;

	net_leave(net, other, GROUP);
	net_run(net, prng_below(&net->prng, SEC(3)));
	net_join(net, 0, GROUP);
	assert_gets_stream(net, other, 0, JOIN_TIME);
	net_free(net);
}
END_TEST

START_TEST(only_listener_has_the_stream_again_soon_after_it_restarts)
{
	struct net *net = streaming_chain(_i);
	size_t listener = net->count - 1;

	restart_listener(net, listener, _i % RESTARTS, prng_below(&net->prng, SEC(3)));
	net_stream(net, 0, GROUP, JOIN_TIME, RATE);
	assert_gets_stream(net, 0, listener, MSEC(20));
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, relay_that_overhears_serves_a_listener_that_has_restarted, 6);
	suite_add_seeded(tests, sender_and_member_that_swap_roles_lose_nothing, 24);
	suite_add_seeded(tests, only_listener_has_the_stream_again_soon_after_it_restarts, 36);
}
