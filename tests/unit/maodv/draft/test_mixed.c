/*
 * Our nodes in one tree with foreign ones. Each story runs for every way of making some of its
 * nodes foreign: bit i of `_i` stands for node i. So the foreign node is in turn a member, a relay
 * and a leader, with the higher address and the lower.
 */
#include <stdlib.h>

#include "maodv/draft/mixed_net.h"
#include "support/suite.h"

#define SENDER_GONE SEC(8)

START_TEST(member_joins_stays_and_leaves)
{
	struct net *net = mixed_net(4, net_chain, _i % 16);

	if (_i >= 16 && net->nodes[3].guest)
		foreign_ask_leader_first(net, 3);
	mixed_join(net, 0);
	net_join(net, 3, GROUP);
	/* A foreign relay may ignore the request to the leader, which costs one more wait. */
	net_run(net, SEC(_i < 16 ? 3 : 5));
	ck_assert_uint_eq(mixed_carried(net, 0, 3, 20), 200);
	net_run(net, SEC(20));
	ASSERT_SHARE_A_TREE(net, 0, 3, 0);
	ck_assert_int_eq(mixed_hops(net, 3), 3);
	for (size_t i = 1; i < 4; i++)
		ck_assert_uint_eq(net->nodes[i].guest ? foreign_searches(net, i) - (i == 3)
						      : net_counter(net, i, "maodv_repairs"),
				  0);
	net_run(net, SENDER_GONE);
	net_leave(net, 3, GROUP);
	net_run(net, SEC(1));
	for (size_t i = 1; i < 4; i++)
		ck_assert_int_eq(mixed_upstream(net, i), -1);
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
		mixed_join(net, 0);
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

	mixed_join(net, 1);
	mixed_join(net, 0);
	mixed_join(net, 3);
	net_leave(net, 1, GROUP);
	net_run(net, SEC(6));
	ck_assert(mixed_leader(net, 0) == 0 || mixed_leader(net, 0) == 3);
	ASSERT_SHARE_A_TREE(net, 0, 3, mixed_leader(net, 0));
	net_run(net, SENDER_GONE);
	net_leave(net, (size_t)mixed_leader(net, 0), GROUP);
	net_run(net, SEC(1));
	for (size_t i = 0; i < 4; i++) {
		ck_assert_int_eq(mixed_upstream(net, i), -1);
		ck_assert_int_eq(mixed_leader(net, i) == (int)i, net_is_member(net, i, GROUP));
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

	mixed_join(net, 0);
	mixed_join(net, 3);
	ck_assert_int_eq(mixed_upstream(net, 2), 0);
	net_link(net, 0, 2, false);
	for (int steps = 0; mixed_upstream(net, 2) != 1; steps++) {
		ck_assert_int_lt(steps, 70);
		net_stream(net, 0, GROUP, MSEC(100), 10);
	}
	net_run(net, MSEC(300));
	ck_assert_int_eq(mixed_hops(net, 3), 4);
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
	mixed_join(net, 3);
	net_join(net, cut, GROUP);
	mixed_join(net, cut + 1);
	net_link(net, cut, cut + 1, true);
	net_run(net, JOINED);
	ASSERT_SHARE_A_TREE(net, 0, 3, 3);
	for (size_t i = 0; i < 3; i++)
		ck_assert_int_eq(mixed_upstream(net, i), (int)i + 1);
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

	mixed_join(net, first);
	mixed_join(net, 3 - first);
	net_link(net, 1, 2, false);
	net_run(net, SEC(25));
	ck_assert_int_eq(mixed_leader(net, 0), 0);
	ck_assert_int_eq(mixed_leader(net, 3), 3);
	net_link(net, 1, 2, true);
	net_run(net, SEC(20));
	ASSERT_SHARE_A_TREE(net, 0, 3, 3);
	net_free(net);
}
END_TEST

START_TEST(sender_that_is_no_member_reaches_the_tree)
{
	struct net *net = mixed_net(4, net_chain, _i);

	mixed_join(net, 0);
	net_stream(net, 3, GROUP, SEC(4), 10);
	ck_assert_uint_eq(mixed_carried(net, 3, 0, 20), 200);
	net_run(net, SEC(20));
	for (size_t i = 1; i < 4; i++)
		ck_assert_int_eq(mixed_upstream(net, i), -1);
	net_free(net);
}
END_TEST

START_TEST(relay_that_restarts_is_taken_back)
{
	struct net *net = mixed_net(3, net_chain, _i);

	mixed_join(net, 0);
	mixed_join(net, 2);
	net_crash(net, 1);
	net_start(net, 1);
	net_run(net, SEC(5));
	ASSERT_SHARE_A_TREE(net, 0, 2, 0);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, member_joins_stays_and_leaves, 0, 32);
	tcase_add_test(tests, join_without_a_number_is_answered_by_a_tree_with_a_high_one);
	tcase_add_loop_test(tests, leader_that_leaves_hands_over, 0, 16);
	tcase_add_loop_test(tests, break_is_repaired_and_the_branch_learns_its_distance, 0, 32);
	tcase_add_loop_test(tests, two_trees_merge, 0, 48);
	tcase_add_loop_test(tests, partition_gets_a_leader_and_merges_again, 0, 32);
	tcase_add_loop_test(tests, sender_that_is_no_member_reaches_the_tree, 0, 16);
	tcase_add_loop_test(tests, relay_that_restarts_is_taken_back, 0, 8);
}
