#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

static struct net *flooding(size_t count, uint32_t relays)
{
	struct net *net = net_new(count, 1);

	net_rule(net->config, GROUP, "flood")->options[FLOOD_OPTION_RELAYS] = relays;
	for (size_t i = 0; i < count; i++)
		net_join(net, i, GROUP);
	return net;
}

START_TEST(nodes_relay_until_they_know_their_neighbors)
{
	struct net *net = flooding(6, _i ? RELAYS_MPR : RELAYS_ECDS);
	size_t datagram;

	net_chain(net);
	net_start_all(net);
	datagram = net_send(net, 0, GROUP);
	net_run(net, MSEC(100));
	ck_assert_uint_eq(net_misses(net, datagram, 0, GROUP), 0);
	net_free(net);
}
END_TEST

/* Copies overtake each other, so a relay often hears one from a non-selector first. */
START_TEST(copy_from_a_non_selector_hides_no_later_one)
{
	struct net *net = flooding(25, RELAYS_MPR);
	size_t first, last;

	net_grid(net, 5, true);
	net_start_all(net);
	net_run(net, SEC(10));
	net->delay = 0.5;
	first = net->datagrams;
	last = net_stream(net, 0, GROUP, SEC(5), 20);
	net_run(net, SEC(2));
	for (size_t datagram = first; datagram <= last; datagram++)
		ck_assert_uint_eq(net_misses(net, datagram, 0, GROUP), 0);
	ck_assert_uint_lt(net->data_frames, 18 * (last + 1 - first));
	net_free(net);
}
END_TEST

START_TEST(ttl_limits_the_scope)
{
	struct net *net = net_new(5, 1);
	size_t datagram;

	net_rule(net->config, GROUP, _i ? "dsr-flood" : "flood");
	net_chain(net);
	for (size_t i = 0; i < net->count; i++)
		net_join(net, i, GROUP);
	net_start_all(net);
	datagram = net_send_sized(net, 0, GROUP, 32, 3);
	net_run(net, SEC(1));
	ck_assert_uint_eq(net_copies(net, datagram, 3), 1);
	ck_assert_uint_eq(net_copies(net, datagram, 4), 0);
	net_free(net);
}
END_TEST

/* Node 2 is two hops from the source one way round, and three the other, which is often quicker. */
START_TEST(ttl_reaches_as_far_whichever_path_is_quicker)
{
	static const size_t links[][2] = {{0, 1}, {1, 2}, {0, 5}, {5, 6}, {6, 2}, {2, 3}, {3, 4}};
	const char *group = _i % 3 == 1 ? "ff15::1" : GROUP;
	struct net *net = net_new(7, _i);

	net_rule(net->config, group, _i % 3 == 2 ? "dsr-flood" : "flood")
		->options[FLOOD_OPTION_RELAYS] = RELAYS_ALL;
	for (size_t i = 0; i < ARRAY_SIZE(links); i++)
		net_link(net, links[i][0], links[i][1], true);
	for (size_t i = 0; i < net->count; i++)
		net_join(net, i, group);
	net_start_all(net);
	net->delay = 0.4;
	for (int i = 0; i < 600; i++) {
		net_send_sized(net, 0, group, 32, 3);
		net_run(net, MSEC(50));
	}
	net_run(net, SEC(2));
	for (size_t datagram = 0; datagram < 600; datagram++)
		for (size_t i = 1; i < net->count; i++)
			ck_assert_uint_eq(net_copies(net, datagram, i), i != 4);
	net_free(net);
}
END_TEST

/* Node 2 is no relay of the E-CDS, and the only way to nodes 3 and 4, which have no flood rule. */
START_TEST(queries_reach_nodes_outside_nhdp)
{
	const char *meshed = _i ? "ff15::9" : "239.9.9.9";
	struct net *net = net_new(5, 1);
	struct config *plain = net_config();
	size_t datagram;

	net_rule(net->config, _i ? "ff15::1" : GROUP, "flood")->options[FLOOD_OPTION_RELAYS] =
		RELAYS_ECDS;
	net_rule(net->config, meshed, "odmrp");
	net_rule(plain, meshed, "odmrp");
	net->nodes[3].config = net->nodes[4].config = plain;
	net_chain(net);
	net_join(net, 4, meshed);
	net_start_all(net);
	net_run(net, SEC(20));
	datagram = net_send(net, 0, meshed);
	net_run(net, SEC(2));
	ck_assert_uint_eq(net_copies(net, datagram, 4), 1);
	net_free(net);
	config_free(plain);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, queries_reach_nodes_outside_nhdp, 0, 2);
	suite_add_seeded(tests, ttl_reaches_as_far_whichever_path_is_quicker, 6);
	tcase_add_loop_test(tests, nodes_relay_until_they_know_their_neighbors, 0, 2);
	tcase_add_test(tests, copy_from_a_non_selector_hides_no_later_one);
	tcase_add_loop_test(tests, ttl_limits_the_scope, 0, 2);
}
