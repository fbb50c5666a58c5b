/* After movement, restarts and spoilt frames, a stream reaches every member, and all state ends. */
#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define GROUP6 "ff15::1:2:3"
#define SEEDS 25

static struct net *weather(int seed, const char *protocol, const char *group, uint32_t relays)
{
	struct net *net = net_random((uint64_t)seed, 30);
	size_t sender = prng_below(&net->prng, (uint32_t)net->count), datagram;

	net_rule(net->config, group, protocol)->options[FLOOD_OPTION_RELAYS] = relays;
	net_storm(net, group, SEC(5 + prng_below(&net->prng, 10)));
	if (!net->nodes[sender].node)
		net_start(net, sender);
	datagram = net_stream(net, sender, group, SEC(20), 2);
	net_run(net, SEC(1));
	ck_assert_uint_eq(net_misses(net, datagram, sender, group), 0);
	return net;
}

static void assert_on_demand(int seed, const char *protocol, const char *group)
{
	struct net *net = weather(seed, protocol, group, 0);

	net_assert_comes_to_rest(net, group, SEC(30));
	net_free(net);
}

/* NHDP never rests, but what data left behind does. */
static void assert_covers(int seed, const char *group, uint32_t relays)
{
	struct net *net = weather(seed, "flood", group, relays);
	size_t sent[NET_NODES_MAX] = {0};

	for (size_t i = 0; i < net->count; i++)
		net_join(net, i, group);
	for (size_t i = 0; i < net->count; i++)
		sent[i] = net_send(net, i, group);
	net_run(net, SEC(1));
	for (size_t i = 0; i < net->count; i++) {
		ck_assert_uint_eq(net_misses(net, sent[i], i, group), 0);
	}
	for (size_t i = 0; i < net->count; i++)
		net_leave(net, i, group);
	net_run(net, SEC(35));
	for (size_t i = 0; i < net->count; i++)
		ck_assert(!net->nodes[i].node || !node_groups(net->nodes[i].node));
	net_free(net);
}

START_TEST(odmrp)
{
	assert_on_demand(_i, "odmrp", _i % 2 ? GROUP : GROUP6);
}
END_TEST

START_TEST(admr)
{
	assert_on_demand(_i, "admr", GROUP);
}
END_TEST

START_TEST(srmp)
{
	assert_on_demand(_i, "srmp", GROUP);
}
END_TEST

START_TEST(dsr_flood)
{
	assert_on_demand(_i, "dsr-flood", GROUP);
}
END_TEST

START_TEST(ecds_covers_the_network)
{
	assert_covers(_i, _i % 2 ? GROUP : GROUP6, RELAYS_ECDS);
}
END_TEST

START_TEST(mpr_covers_the_network)
{
	assert_covers(_i, _i % 2 ? GROUP : GROUP6, RELAYS_MPR);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, odmrp, SEEDS);
	suite_add_seeded(tests, admr, SEEDS);
	suite_add_seeded(tests, srmp, SEEDS);
	suite_add_seeded(tests, dsr_flood, SEEDS);
	suite_add_seeded(tests, ecds_covers_the_network, SEEDS);
	suite_add_seeded(tests, mpr_covers_the_network, SEEDS);
}
