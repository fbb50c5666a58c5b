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

static struct net *seeded_chain(size_t count, int seed)
{
	struct net *net = net_new(count, (uint64_t)seed);

	enable_unicast(net);
	net_chain(net);
	net_start_all(net);
	net_run(net, YOUTH);
	return net;
}

static struct net *chain_of(size_t count)
{
	return seeded_chain(count, 1);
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
	struct net *net = seeded_chain(6, _i);
	size_t last;

	net_link(net, 4, 5, false);
	net_stream(net, 0, "10.77.0.5", SEC(3), 10);
	uint64_t requests = net_counter(net, 0, "aodv_rreq_sent");

	net_link(net, 3, 4, false);
	net_link(net, 3, 5, true);
	net_link(net, 5, 4, true);
	last = net_stream(net, 0, "10.77.0.5", SEC(15), 10);
	ck_assert_uint_eq(net_copies(net, last, 4), 1);
	ck_assert_uint_eq(net_counter(net, 3, "aodv_local_repairs"), 1);
	ck_assert_uint_eq(net_counter(net, 0, "aodv_rreq_sent"), requests);
	net_free(net);
}
END_TEST

/* Has the nodes measure their links, by searches for an absent node. Then the losses end. */
static void learn_losses(struct net *net)
{
	for (int i = 0; i < 40; i++, net_run(net, SEC(1)))
		for (size_t node = 1; node < net->count; node++)
			net_send(net, node, "10.77.0.99");
	net_run(net, SEC(7));
	memset(net->link_loss, 0, sizeof(net->link_loss));
}

/* Node 4 holds a request for long, since the link that is its last way has looked poor. */
START_TEST(repair_waits_for_a_request_that_is_held)
{
	struct net *net = seeded_chain(6, _i);
	size_t last;

	net_link(net, 4, 5, false);
	net_link(net, 3, 5, true);
	net_lossy_link(net, 5, 4, 0.75, 0);
	learn_losses(net);
	net_stream(net, 0, "10.77.0.5", SEC(1), 10);
	uint64_t dropped = net_counter(net, 3, "drop_unicast_no_route");

	net_link(net, 3, 4, false);
	last = net_stream(net, 0, "10.77.0.5", SEC(4), 10);
	ck_assert_uint_eq(net_copies(net, last, 4), 1);
	ck_assert_uint_eq(net_counter(net, 3, "aodv_local_repairs"), 1);
	ck_assert_uint_eq(net_counter(net, 3, "drop_unicast_no_route"), dropped);
	net_free(net);
}
END_TEST

/* A tap that notes that node 1 has relayed a request. */
static bool note_relay(struct net *net, const struct net_frame *frame)
{
	struct udp_datagram udp;
	struct ip_packet ip;

	if (frame->from == 1 && ip_parse(frame->packet, frame->length, &ip) &&
	    udp_parse(&ip, true, &udp) && udp.destination_port == AODV_PORT &&
	    udp.payload[0] == AODV_RREQ)
		net->tap_context = net;
	return true;
}

/*
 * Node 1 relays a request of node 0 and restarts. Nodes 2 and 3 each hold that request for its poor
 * link, as they have good ones to nodes 4 and 5, and it then comes back to node 1.
 */
START_TEST(request_held_at_several_hops_makes_no_loop_through_a_restarted_node)
{
	struct net *net = seeded_chain(6, _i);

	net_link(net, 3, 4, false);
	net_link(net, 4, 5, false);
	net_link(net, 2, 4, true);
	net_link(net, 3, 5, true);
	net_lossy_link(net, 1, 2, 0.75, 0);
	net_lossy_link(net, 2, 3, 0.75, 0);
	learn_losses(net);
	net->tap = note_relay;
	net_set(net->config, "maodv", "ttl_start", 9);
	net_send(net, 0, "10.77.0.99");
	while (!net->tap_context)
		net_run(net, MSEC(1));
	net_crash(net, 0);
	net_crash(net, 1);
	net_link(net, 1, 2, false);
	net_link(net, 3, 1, true);
	net_start(net, 1);
	net_run(net, SEC(2));
	ck_assert_int_eq(net->nodes[3].next_hop[0], 2);
	ck_assert(!net->routes_looped);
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
	suite_add_seeded(tests, break_is_repaired_locally, 40);
	suite_add_seeded(tests, repair_waits_for_a_request_that_is_held, 10);
	suite_add_seeded(tests, request_held_at_several_hops_makes_no_loop_through_a_restarted_node,
			 10);
	tcase_add_test(tests, error_reaches_the_source_and_its_program);
	tcase_add_test(tests, one_way_link_is_blacklisted);
	tcase_add_test(tests, requests_keep_to_their_rate);
	tcase_add_test(tests, without_a_prefix_no_route_is_set);
	suite_add_seeded(tests, routes_never_loop, 40);
}
