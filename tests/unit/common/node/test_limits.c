/* At a bound, new state is refused and counted, and an established stream goes on. */
#include <stdio.h>

#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

static const char *const protocols[] = {"maodv", "odmrp", "flood", "dsr-flood", "admr", "srmp"};

START_TEST(stream_goes_on_at_the_limit_of_groups_or_flows)
{
	const char *limit = _i % 2 ? "groups" : "flows";
	struct net *net = net_new(3, 1);
	char text[32];
	size_t datagram;

	net_set(net->config, "limits", limit, 8);
	net_rule(net->config, "239.0.0.0/8", protocols[_i / 2]);
	net_chain(net);
	net_start_all(net);
	net_join(net, 2, GROUP);
	net_stream(net, 0, GROUP, SEC(8), 5);
	for (int i = 0; i < 100; i++) {
		snprintf(text, sizeof(text), "239.9.0.%d", i);
		net_send(net, 1, text);
		datagram = net_stream(net, 0, GROUP, MSEC(200), 5);
		ck_assert_uint_eq(net_copies(net, datagram, 2), 1);
	}
	snprintf(text, sizeof(text), "limit_%s", limit);
	ck_assert_uint_gt(net_counter(net, 1, text), 0);
	ck_assert_uint_le(_i % 2 ? HASH_COUNT(node_groups(net->nodes[1].node))
				 : HASH_COUNT(node_flows(net->nodes[1].node)),
			  8);
	net_free(net);
}
END_TEST

START_TEST(first_datagrams_wait_in_a_bounded_queue)
{
	struct net *net = net_new(4, 1);
	unsigned arrived = 0;

	net_set(net->config, "limits", "held_per_flow", 10);
	net_chain(net);
	net_start_all(net);
	net_join(net, 3, GROUP);
	net_run(net, SEC(6));
	for (int i = 0; i < 25; i++)
		net_send(net, 0, GROUP);
	net_run(net, SEC(2));
	for (size_t i = 0; i < 25; i++)
		arrived += net_copies(net, i, 3);
	ck_assert_uint_eq(arrived, 10);
	ck_assert_uint_eq(net_counter(net, 0, "drop_hold_queue_full"), 15);
	net_free(net);
}
END_TEST

START_TEST(neighbors_beyond_the_limit_are_refused)
{
	struct net *net = net_new(9, 1);

	net_set(net->config, "limits", "neighbors", 3);
	net_rule(net->config, GROUP, "flood");
	net_grid(net, 3, true);
	net_start_all(net);
	net_run(net, SEC(3));
	ck_assert_uint_eq(HASH_COUNT(node_neighbors(net->nodes[4].node)), 3);
	ck_assert_uint_gt(net_counter(net, 4, "limit_neighbors"), 0);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, stream_goes_on_at_the_limit_of_groups_or_flows, 0,
			    2 * ARRAY_SIZE(protocols));
	tcase_add_test(tests, first_datagrams_wait_in_a_bounded_queue);
	tcase_add_test(tests, neighbors_beyond_the_limit_are_refused);
}
