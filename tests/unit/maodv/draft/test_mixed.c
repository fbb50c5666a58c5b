/*
 * Our nodes in one tree with foreign ones. Each story runs for every way of making some of its
 * nodes foreign: bit i of `_i` stands for node i. So the foreign node is in turn a member, a relay
 * and a leader, with the higher address and the lower.
 */
#include <stdlib.h>

#include "common/lib/ip.h"
#include "maodv/draft/foreign.h"
#include "maodv/message.h"
#include "support/suite.h"

#define GROUP FOREIGN_GROUP
/* A foreign member searches for 10 s before it leads. */
#define JOINED SEC(12)
#define SENDER_GONE SEC(8)

static struct net *mixed_net(size_t count, void (*shape)(struct net *), int foreigners)
{
	struct net *net = net_new(count, (uint64_t)foreigners);

	shape(net);
	for (size_t i = 0; i < count; i++)
		if (foreigners >> i & 1)
			foreign_install(net, i);
	net_start_all(net);
	return net;
}

static void join(struct net *net, size_t index)
{
	net_join(net, index, GROUP);
	net_run(net, JOINED);
}

static int leader_of(struct net *net, size_t index)
{
	return net->nodes[index].guest ? foreign_leader(net, index)
				       : net_index_of(net_group_field(net, index, GROUP, "leader"));
}

static int upstream_of(struct net *net, size_t index)
{
	return net->nodes[index].guest
		       ? foreign_upstream(net, index)
		       : net_index_of(net_group_field(net, index, GROUP, "upstream"));
}

static int hops_of(struct net *net, size_t index)
{
	return net->nodes[index].guest
		       ? (int)foreign_hops_to_leader(net, index)
		       : (int)strtol(net_group_field(net, index, GROUP, "hops"), NULL, 10);
}

static size_t carried(struct net *net, size_t from, size_t to, unsigned seconds)
{
	size_t last = net_stream(net, from, GROUP, SEC(seconds), 10);

	return net_received(net, to, last + 1 - 10 * (size_t)seconds, last);
}

/* A tap that loses every MACT. */
static bool is_no_activation(struct net *net, const struct net_frame *frame)
{
	struct udp_datagram udp;
	struct ip_packet ip;

	(void)net;
	return !ip_parse(frame->packet, frame->length, &ip) || !udp_parse(&ip, true, &udp) ||
	       udp.destination_port != AODV_PORT || udp.payload[0] != AODV_MACT;
}

#define ASSERT_SHARE_A_TREE(net, a, b, leader)                                                     \
	do {                                                                                       \
		ck_assert_int_eq(leader_of(net, a), leader);                                       \
		ck_assert_int_eq(leader_of(net, b), leader);                                       \
		ck_assert_uint_eq(carried(net, a, b, 3), 30);                                      \
		ck_assert_uint_eq(carried(net, b, a, 3), 30);                                      \
	} while (0)

START_TEST(member_joins_stays_and_leaves)
{
	struct net *net = mixed_net(4, net_chain, _i % 16);

	if (_i >= 16 && net->nodes[3].guest)
		foreign_ask_leader_first(net, 3);
	join(net, 0);
	net_join(net, 3, GROUP);
	/* A foreign relay may ignore the request to the leader, which costs one more wait. */
	net_run(net, SEC(_i < 16 ? 3 : 5));
	ck_assert_uint_eq(carried(net, 0, 3, 20), 200);
	net_run(net, SEC(20));
	ASSERT_SHARE_A_TREE(net, 0, 3, 0);
	ck_assert_int_eq(hops_of(net, 3), 3);
	for (size_t i = 1; i < 4; i++)
		ck_assert_uint_eq(net->nodes[i].guest ? foreign_searches(net, i) - (i == 3)
						      : net_counter(net, i, "maodv_repairs"),
				  0);
	net_run(net, SENDER_GONE);
	net_leave(net, 3, GROUP);
	net_run(net, SEC(1));
	for (size_t i = 1; i < 4; i++)
		ck_assert_int_eq(upstream_of(net, i), -1);
	net_free(net);
}
END_TEST

START_TEST(join_without_a_number_is_answered_by_a_tree_with_a_high_one)
{
	struct net *net = mixed_net(2, net_chain, 2);

	do {
		net_crash(net, 0);
		net_run(net, SEC(20));
		net_start(net, 0);
		join(net, 0);
	} while (strtoll(net_group_field(net, 0, GROUP, "sequence"), NULL, 10) <= INT32_MAX);
	net_join(net, 1, GROUP);
	net_run(net, SEC(3));
	ASSERT_SHARE_A_TREE(net, 0, 1, 0);
	net_free(net);
}
END_TEST

START_TEST(leader_that_leaves_hands_over)
{
	struct net *net = mixed_net(4, net_chain, _i);

	join(net, 1);
	join(net, 0);
	join(net, 3);
	net_leave(net, 1, GROUP);
	net_run(net, SEC(6));
	ck_assert(leader_of(net, 0) == 0 || leader_of(net, 0) == 3);
	ASSERT_SHARE_A_TREE(net, 0, 3, leader_of(net, 0));
	net_run(net, SENDER_GONE);
	net_leave(net, (size_t)leader_of(net, 0), GROUP);
	net_run(net, SEC(1));
	for (size_t i = 0; i < 4; i++) {
		ck_assert_int_eq(upstream_of(net, i), -1);
		ck_assert_int_eq(leader_of(net, i) == (int)i, net_is_member(net, i, GROUP));
	}
	net_free(net);
}
END_TEST

/* Node 3 hangs from node 2, which loses the leader and must go round by nodes 1 and 4. */
static void kite(struct net *net)
{
	static const size_t links[][2] = {{0, 2}, {2, 3}, {0, 4}, {4, 1}, {1, 2}};

	for (size_t i = 0; i < sizeof(links) / sizeof(*links); i++)
		net_link(net, links[i][0], links[i][1], true);
}

START_TEST(break_is_repaired_and_the_branch_learns_its_distance)
{
	struct net *net = mixed_net(5, kite, _i);

	join(net, 0);
	join(net, 3);
	ck_assert_int_eq(upstream_of(net, 2), 0);
	net_link(net, 0, 2, false);
	for (int steps = 0; upstream_of(net, 2) != 1; steps++) {
		ck_assert_int_lt(steps, 70);
		net_stream(net, 0, GROUP, MSEC(100), 10);
	}
	net_run(net, MSEC(300));
	ck_assert_int_eq(hops_of(net, 3), 4);
	ASSERT_SHARE_A_TREE(net, 0, 3, 0);
	net_free(net);
}
END_TEST

/* Bits 4 and 5 of `_i` choose the link that is missing at first. */
START_TEST(two_trees_merge)
{
	struct net *net = mixed_net(4, net_chain, _i % 16);
	size_t cut = (size_t)_i / 16;

	net_link(net, cut, cut + 1, false);
	net_join(net, 0, GROUP);
	join(net, 3);
	net_join(net, cut, GROUP);
	join(net, cut + 1);
	net_link(net, cut, cut + 1, true);
	net_run(net, JOINED);
	ASSERT_SHARE_A_TREE(net, 0, 3, 3);
	for (size_t i = 0; i < 3; i++)
		ck_assert_int_eq(upstream_of(net, i), (int)i + 1);
	net_free(net);
}
END_TEST

/*
 * Two foreign leaders count in step after a partition, and by section 9.12 hide each other. So one
 * end is ours: bit 3 of `_i` chooses which, and bit 4 chooses the first leader.
 */
START_TEST(partition_gets_a_leader_and_merges_again)
{
	struct net *net = mixed_net(4, net_chain, _i & 8 ? (_i & 7) << 1 : _i & 7);
	size_t first = _i < 16 ? 0 : 3;

	join(net, first);
	join(net, 3 - first);
	net_link(net, 1, 2, false);
	net_run(net, SEC(25));
	ck_assert_int_eq(leader_of(net, 0), 0);
	ck_assert_int_eq(leader_of(net, 3), 3);
	net_link(net, 1, 2, true);
	net_run(net, SEC(20));
	ASSERT_SHARE_A_TREE(net, 0, 3, 3);
	net_free(net);
}
END_TEST

START_TEST(sender_that_is_no_member_reaches_the_tree)
{
	struct net *net = mixed_net(4, net_chain, _i);

	join(net, 0);
	net_stream(net, 3, GROUP, SEC(4), 10);
	ck_assert_uint_eq(carried(net, 3, 0, 20), 200);
	net_run(net, SEC(20));
	for (size_t i = 1; i < 4; i++)
		ck_assert_int_eq(upstream_of(net, i), -1);
	net_free(net);
}
END_TEST

START_TEST(relay_that_restarts_is_taken_back)
{
	struct net *net = mixed_net(3, net_chain, _i);

	join(net, 0);
	join(net, 2);
	net_crash(net, 1);
	net_start(net, 1);
	net_run(net, SEC(5));
	ASSERT_SHARE_A_TREE(net, 0, 2, 0);
	net_free(net);
}
END_TEST

/* Bit 0 of `_i` chooses the foreign end, and bit 1 the end that joins. */
START_TEST(lost_activation_is_made_good)
{
	struct net *net = mixed_net(2, net_chain, 1 << (_i & 1));
	size_t joiner = (size_t)_i >> 1;

	join(net, 1 - joiner);
	net->tap = is_no_activation;
	net_join(net, joiner, GROUP);
	net_run(net, SEC(3));
	net->tap = NULL;
	ck_assert_int_eq(upstream_of(net, joiner), 1 - (int)joiner);
	net_run(net, SEC(20));
	ASSERT_SHARE_A_TREE(net, 0, 1, leader_of(net, 0));
	net_free(net);
}
END_TEST

/* The foreign relay never learns that it should lead, and goes on offering its old leader. */
START_TEST(branch_without_a_root_is_left)
{
	struct net *net = mixed_net(3, net_chain, 3);

	join(net, 0);
	join(net, 2);
	net_join(net, 1, GROUP);
	net->tap = is_no_activation;
	net_leave(net, 0, GROUP);
	net->tap = NULL;
	net_run(net, SEC(25));
	ck_assert_int_eq(leader_of(net, 2), 2);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, lost_activation_is_made_good, 0, 4);
	tcase_add_test(tests, branch_without_a_root_is_left);
	tcase_add_loop_test(tests, member_joins_stays_and_leaves, 0, 32);
	tcase_add_test(tests, join_without_a_number_is_answered_by_a_tree_with_a_high_one);
	tcase_add_loop_test(tests, leader_that_leaves_hands_over, 0, 16);
	tcase_add_loop_test(tests, break_is_repaired_and_the_branch_learns_its_distance, 0, 32);
	tcase_add_loop_test(tests, two_trees_merge, 0, 48);
	tcase_add_loop_test(tests, partition_gets_a_leader_and_merges_again, 0, 32);
	tcase_add_loop_test(tests, sender_that_is_no_member_reaches_the_tree, 0, 16);
	tcase_add_loop_test(tests, relay_that_restarts_is_taken_back, 0, 8);
}
