/* Foreign nodes among themselves, to show that they are a fair witness of the draft. */
#include "maodv/draft/foreign.h"
#include "support/suite.h"

#define GROUP FOREIGN_GROUP

static struct net *foreign_net(size_t count, void (*shape)(struct net *))
{
	struct net *net = net_new(count, 1);

	shape(net);
	for (size_t i = 0; i < count; i++)
		foreign_install(net, i);
	net_start_all(net);
	return net;
}

static void join(struct net *net, size_t index)
{
	net_join(net, index, GROUP);
	net_run(net, SEC(12));
}

static void assert_carries(struct net *net, size_t from, size_t to)
{
	size_t last = net_stream(net, from, GROUP, SEC(5), 10);

	ck_assert_uint_eq(net_received(net, to, last - 49, last), 50);
}

START_TEST(chain_forms_a_tree_and_prunes_it)
{
	struct net *net = foreign_net(3, net_chain);

	if (_i)
		foreign_ask_leader_first(net, 2);
	join(net, 0);
	join(net, 2);
	ck_assert_int_eq(foreign_leader(net, 2), 0);
	ck_assert_uint_eq(foreign_hops_to_leader(net, 2), 2);
	assert_carries(net, 0, 2);
	assert_carries(net, 2, 0);
	ck_assert_uint_eq(foreign_searches(net, 2), 1);
	net_leave(net, 0, GROUP);
	net_run(net, SEC(1));
	ck_assert(!foreign_is_on_tree(net, 1));
	ck_assert_int_eq(foreign_leader(net, 2), 2);
	net_free(net);
}
END_TEST

START_TEST(broken_link_is_repaired)
{
	struct net *net = foreign_net(5, net_ring);

	join(net, 0);
	join(net, 2);
	net_link(net, 1, 2, false);
	net_run(net, SEC(8));
	ck_assert_int_eq(foreign_upstream(net, 2), 3);
	ck_assert(!foreign_is_on_tree(net, 1));
	assert_carries(net, 0, 2);
	net_free(net);
}
END_TEST

START_TEST(partitions_get_leaders_and_merge)
{
	struct net *net = foreign_net(4, net_chain);

	join(net, 3);
	join(net, 0);
	net_link(net, 1, 2, false);
	net_run(net, SEC(20));
	ck_assert_int_eq(foreign_leader(net, 0), 0);
	net_link(net, 1, 2, true);
	net_run(net, SEC(12));
	ck_assert_int_eq(foreign_leader(net, 0), 3);
	assert_carries(net, 0, 3);
	assert_carries(net, 3, 0);
	net_free(net);
}
END_TEST

START_TEST(sender_off_the_tree_finds_a_route)
{
	struct net *net = foreign_net(3, net_chain);

	join(net, 0);
	net_stream(net, 2, GROUP, SEC(3), 10);
	assert_carries(net, 2, 0);
	ck_assert(!foreign_is_on_tree(net, 1));
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, chain_forms_a_tree_and_prunes_it, 0, 2);
	tcase_add_test(tests, broken_link_is_repaired);
	tcase_add_test(tests, partitions_get_leaders_and_merge);
	tcase_add_test(tests, sender_off_the_tree_finds_a_route);
}
