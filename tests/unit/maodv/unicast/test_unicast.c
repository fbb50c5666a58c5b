#include <string.h>

#include "maodv/aodv.h"
#include "maodv/maodv.h"
#include "support/net.h"
#include "support/suite.h"

#define YOUTH SEC(16)

static void enable_unicast(struct net *net)
{
	struct aodv_settings *settings = config_settings_of(net->config, &maodv_strategy);

	ck_assert(prefix_parse("10.77.0.0/24", &settings->prefix));
}

static struct net *chain_of(size_t count)
{
	struct net *net = net_new(count, 1);

	enable_unicast(net);
	net_chain(net);
	net_start_all(net);
	net_run(net, YOUTH);
	return net;
}

START_TEST(first_packet_waits_for_its_route)
{
	struct net *net = chain_of(6);
	size_t datagram = net_send(net, 0, "10.77.0.6");

	net_run(net, SEC(1));
	ck_assert_uint_eq(net_copies(net, datagram, 5), 1);
	ck_assert_int_eq(net->nodes[0].next_hop[5], 1);
	ck_assert_int_eq(net->nodes[5].next_hop[0], 4);
	net_free(net);
}
END_TEST

START_TEST(route_stays_while_used_and_then_goes)
{
	struct net *net = chain_of(4);
	size_t last;

	net_stream(net, 0, "10.77.0.4", SEC(2), 1);
	uint64_t requests = net_total(net, "aodv_rreq_sent");

	last = net_stream(net, 0, "10.77.0.4", SEC(30), 1);
	ck_assert_uint_eq(net_copies(net, last, 3), 1);
	ck_assert_uint_eq(net_total(net, "aodv_rreq_sent"), requests);
	net_assert_comes_to_rest(net, "239.1.2.3", SEC(10));
	ck_assert_int_eq(net->nodes[0].next_hop[3], -1);
	net_free(net);
}
END_TEST

START_TEST(intermediate_node_answers_and_tells_the_destination)
{
	struct net *net = chain_of(6);
	size_t datagram;

	net_stream(net, 1, "10.77.0.6", SEC(10), 5);
	uint64_t relayed = net_counter(net, 2, "aodv_rreq_sent");

	datagram = net_send(net, 0, "10.77.0.6");
	net_run(net, MSEC(100));
	ck_assert_uint_eq(net_copies(net, datagram, 5), 1);
	ck_assert_uint_eq(net_counter(net, 2, "aodv_rreq_sent"), relayed);
	ck_assert_int_eq(net->nodes[5].next_hop[0], 4);
	net_free(net);
}
END_TEST

START_TEST(break_is_repaired_locally)
{
	struct net *net = chain_of(6);
	size_t last;

	net_link(net, 4, 5, false);
	net_stream(net, 0, "10.77.0.5", SEC(3), 10);
	uint64_t requests = net_counter(net, 0, "aodv_rreq_sent");

	net_link(net, 3, 4, false);
	net_link(net, 3, 5, true);
	net_link(net, 5, 4, true);
	last = net_stream(net, 0, "10.77.0.5", SEC(4), 10);
	ck_assert_uint_eq(net_copies(net, last, 4), 1);
	ck_assert_uint_eq(net_counter(net, 3, "aodv_local_repairs"), 1);
	ck_assert_uint_eq(net_counter(net, 0, "aodv_rreq_sent"), requests);
	net_free(net);
}
END_TEST

START_TEST(error_reaches_the_source_and_its_program)
{
	struct net *net = chain_of(5);

	net_stream(net, 0, "10.77.0.5", SEC(3), 5);
	net_link(net, 3, 4, false);
	net_stream(net, 0, "10.77.0.5", SEC(10), 5);
	ck_assert_int_eq(net->nodes[0].next_hop[4], -1);
	ck_assert_uint_ge(net_counter(net, 1, "aodv_rerr_sent"), 1);
	ck_assert_uint_ge(net->nodes[0].icmp_received, 1);
	net_free(net);
}
END_TEST

START_TEST(one_way_link_is_blacklisted)
{
	struct net *net = chain_of(4);
	size_t datagram;

	net->reach[0][3] = 1;
	datagram = net_send(net, 0, "10.77.0.4");
	net_run(net, SEC(4));
	ck_assert_uint_eq(net_copies(net, datagram, 3), 1);
	ck_assert_uint_ge(net_counter(net, 3, "drop_aodv_blacklisted"), 1);
	ck_assert_int_eq(net->nodes[3].next_hop[0], 2);
	net_free(net);
}
END_TEST

START_TEST(requests_keep_to_their_rate)
{
	struct net *net = chain_of(2);

	for (size_t i = 10; i < 90; i++) {
		struct addr absent = net_address_of(i, FAMILY_IPV4);

		net_send(net, 0, addr_text(&absent).text);
	}
	net_run(net, SEC(3));
	ck_assert_uint_le(net_counter(net, 0, "aodv_rreq_sent"), 10 + 3 * 10);
	ck_assert_uint_ge(net_counter(net, 0, "limit_aodv_rate"), 70);
	net_free(net);
}
END_TEST

START_TEST(without_a_prefix_no_route_is_set)
{
	struct net *net = net_new(3, 1);

	net_chain(net);
	net_join(net, 0, "239.1.2.3");
	net_join(net, 2, "239.1.2.3");
	net_start_all(net);
	net_run(net, SEC(10));
	ck_assert_str_eq(net_group_field(net, 1, "239.1.2.3", "role"), "router");
	for (size_t i = 0; i < 9; i++)
		ck_assert_int_eq(net->nodes[i / 3].next_hop[i % 3], -1);
	net_free(net);
}
END_TEST

static void send_between(struct net *net, size_t from, size_t to)
{
	struct addr destination = net_address_of(to, FAMILY_IPV4);

	net_send(net, from, addr_text(&destination).text);
}

START_TEST(routes_never_loop)
{
	struct net *net = net_random((uint64_t)_i, 25);
	size_t from = prng_below(&net->prng, (uint32_t)net->count), to = (from + 1) % net->count;
	int partition[NET_NODES_MAX];

	enable_unicast(net);
	net->radios = 1;
	net_scatter(net, 6);
	net_start_all(net);
	net_spoil(net);
	for (int round = 0; round < 150; round++) {
		for (int i = 0; i < 3; i++)
			send_between(net, prng_below(&net->prng, (uint32_t)net->count),
				     prng_below(&net->prng, 3) % net->count);
		net_upset(net, "239.1.2.3", MSEC(300));
	}
	net_calm(net);
	net_start_all(net);
	net_run(net, SEC(5));
	for (int i = 0; i < 40; i++, net_run(net, MSEC(500)))
		send_between(net, from, to);
	net_partitions(net, partition);
	ck_assert(!net->routes_looped);
	ck_assert_uint_eq(net_copies(net, net->datagrams - 1, to),
			  partition[from] == partition[to]);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, first_packet_waits_for_its_route);
	tcase_add_test(tests, route_stays_while_used_and_then_goes);
	tcase_add_test(tests, intermediate_node_answers_and_tells_the_destination);
	tcase_add_test(tests, break_is_repaired_locally);
	tcase_add_test(tests, error_reaches_the_source_and_its_program);
	tcase_add_test(tests, one_way_link_is_blacklisted);
	tcase_add_test(tests, requests_keep_to_their_rate);
	tcase_add_test(tests, without_a_prefix_no_route_is_set);
	suite_add_seeded(tests, routes_never_loop, 40);
}
