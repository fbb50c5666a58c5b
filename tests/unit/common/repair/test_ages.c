/* Repair knows how old a datagram is: after hours, after many hops, and if it is sent again. */
#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define GROUP6 "ff15::1"
#define BEACONS "239.9.9.9"

/* Under these, a node whose datagrams go nowhere is silent, and does not read its cache. */
static const char *const protocols[] = {"maodv", "odmrp"};

static struct net *flooding_net(size_t count, int seed, const char *group)
{
	struct net *net = net_new(count, (uint64_t)seed);

	net->config->duplicate_entries = 16384;
	net_rule(net->config, group, "flood")->options[FLOOD_OPTION_RELAYS] = RELAYS_ALL;
	return net;
}

/*
 * The beacons stay in the packet cache for longer than 32 bits of microseconds can tell. The stream
 * then pushes them out, and so tells repair from when on it knows what it has had.
 */
START_TEST(node_that_has_long_sent_only_beacons_gets_repair)
{
	struct net *net = net_new(2, (uint64_t)_i + 1);
	size_t first, last;

	net_rule(net->config, "239.0.0.0/8", protocols[_i]);
	net_chain(net);
	net_start_all(net);
	for (usec_t end = net->now + SEC(45 * 60); net->now < end; net_run(net, SEC(10)))
		net_send_sized(net, 1, BEACONS, 32, 1);
	net_join(net, 1, GROUP);
	net->group_loss = net->unicast_loss = 0.2;
	first = net_stream(net, 0, GROUP, SEC(30), 50) + 1;
	last = net_stream(net, 0, GROUP, SEC(10), 50);
	net_run(net, SEC(3));
	ck_assert_uint_ge(net_received(net, 1, first, last), (last + 1 - first) * 96 / 100);
	ck_assert_uint_gt(net_counter(net, 1, "repair_repaired"), 0);
	net_free(net);
}
END_TEST

START_TEST(lossy_ring_delivers_nothing_twice_and_nothing_stale)
{
	struct net *net = flooding_net(24, _i, GROUP);
	usec_t repair_time = MSEC(net->config->rules[0].repair_ms);
	size_t last;

	net_ring(net);
	net->group_loss = net->unicast_loss = 0.4;
	for (size_t i = 1; i < net->count; i++)
		net_join(net, i, GROUP);
	net_start_all(net);
	last = net_stream(net, 0, GROUP, SEC(30), 20);
	net_run(net, SEC(10));
	for (size_t i = 1; i < net->count; i++) {
		ck_assert_uint_gt(net_received(net, i, 0, last), 0);
		ck_assert_int_le(net->nodes[i].longest_delay, repair_time * 3 / 2);
	}
	ck_assert_uint_gt(net_total(net, "repair_repaired"), last);
	net_free(net);
}
END_TEST

/* IPv6 has no identification, so the datagrams have one name. */
START_TEST(identical_datagram_is_repaired_each_time_that_it_is_sent)
{
	struct net *net = flooding_net(2, _i, GROUP6);
	size_t datagram;

	net_chain(net);
	net_join(net, 1, GROUP6);
	net_start_all(net);
	net->group_loss = 0.3;
	datagram = net_send(net, 0, GROUP6);
	for (int sent = 1; sent < 100; sent++) {
		net_run(net, SEC(15));
		ck_assert_uint_le(net_copies(net, datagram, 1), sent);
		net_send_again(net, 0, GROUP6, datagram);
	}
	net_run(net, SEC(3));
	ck_assert_uint_ge(net_copies(net, datagram, 1), 88);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, node_that_has_long_sent_only_beacons_gets_repair, 0,
			    ARRAY_SIZE(protocols));
	suite_add_seeded(tests, lossy_ring_delivers_nothing_twice_and_nothing_stale, 4);
	suite_add_seeded(tests, identical_datagram_is_repaired_each_time_that_it_is_sent, 4);
}
