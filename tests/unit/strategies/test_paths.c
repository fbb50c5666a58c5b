/* On links that lose frames, each protocol finds the good paths, and keeps the only ones. */
#include <string.h>

#include "common/lib/util.h"
#include "common/link/link.h"

#include "flood/flood.h"
#include "maodv/aodv.h"
#include "maodv/maodv.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define RATE 25
#define SEEDS 4
#define SETTLING SEC(25)

/* The last node is the only member. */
static struct net *running(size_t count, int seed, const char *protocol, uint32_t relays)
{
	struct net *net = net_new(count, (uint64_t)seed);
	struct rule *rule = net_rule(net->config, GROUP, protocol);

	rule->options[FLOOD_OPTION_RELAYS] = relays;
	net_join(net, count - 1, GROUP);
	net_start_all(net);
	return net;
}

/* The thousandths of a stream from the first node that reach the last. */
static size_t delivery(struct net *net, const char *destination, usec_t duration)
{
	size_t first = net->datagrams, last = net_stream(net, 0, destination, duration, RATE);
	size_t arrived = 0;

	for (size_t datagram = first; datagram <= last; datagram++)
		arrived += net_copies(net, datagram, net->count - 1);
	return 1000 * arrived / (last + 1 - first);
}

static void lossy_chain(struct net *net)
{
	for (size_t i = 1; i < net->count; i++)
		net_lossy_link(net, i - 1, i, 0.2, 0.2);
}

/* A perfect chain, whose nodes also hear their second neighbors, though poorly. */
static void chain_with_shortcuts(struct net *net)
{
	net_chain(net);
	for (size_t i = 2; i < net->count; i++)
		net_lossy_link(net, i - 2, i, 0.6, 0.3);
}

static void assert_avoids_shortcuts(int seed, const char *protocol, uint32_t relays)
{
	struct net *net = running(6, seed, protocol, relays);

	/* Forwarders left over from earlier queries would make up for a poor choice. */
	net_set(net->config, "odmrp", "fg_timeout_ms", 4000);
	chain_with_shortcuts(net);
	net_stream(net, 0, GROUP, SETTLING, RATE);
	ck_assert_uint_ge(delivery(net, GROUP, SEC(20)), 990);
	net_free(net);
}

START_TEST(odmrp_avoids_poor_shortcuts)
{
	assert_avoids_shortcuts(_i, "odmrp", 0);
}
END_TEST

START_TEST(admr_avoids_poor_shortcuts)
{
	assert_avoids_shortcuts(_i, "admr", 0);
}
END_TEST

START_TEST(srmp_avoids_poor_shortcuts)
{
	assert_avoids_shortcuts(_i, "srmp", 0);
}
END_TEST

START_TEST(relay_sets_avoid_poor_shortcuts)
{
	assert_avoids_shortcuts(_i, "flood", RELAYS_ECDS);
	assert_avoids_shortcuts(_i, "flood", RELAYS_MPR);
}
END_TEST

START_TEST(unicast_route_leaves_poor_shortcuts)
{
	struct net *net = net_new(6, (uint64_t)_i);
	struct aodv_settings *settings = config_settings_of(net->config, &maodv_strategy);

	ck_assert(prefix_parse("10.77.0.0/24", &settings->prefix));
	chain_with_shortcuts(net);
	net_start_all(net);
	net_stream(net, 0, "10.77.0.6", 2 * SETTLING, RATE);
	ck_assert_uint_ge(delivery(net, "10.77.0.6", SEC(20)), 990);
	ck_assert(!net->routes_looped);
	net_free(net);
}
END_TEST

/* Two cliques of four, with one link between them that passes 40% of group frames. */
static void assert_crosses_the_weak_link(int seed, const char *protocol, uint32_t relays)
{
	struct net *net = running(8, seed, protocol, relays);
	size_t arrived;

	for (size_t a = 0; a < net->count; a++)
		for (size_t b = a + 1; b < net->count; b++)
			net_link(net, a, b, a / 4 == b / 4);
	net_lossy_link(net, 1, 4, 0.6, 0.1);
	net_stream(net, 0, GROUP, SETTLING, RATE);
	arrived = delivery(net, GROUP, SEC(40));
	ck_assert_msg(arrived >= 320, "%s, relays %u: %zu in 1000", protocol, relays, arrived);
	net_free(net);
}

START_TEST(weak_link_that_is_the_only_one_carries_data)
{
	assert_crosses_the_weak_link(_i, "flood", RELAYS_ECDS);
	assert_crosses_the_weak_link(_i, "flood", RELAYS_MPR);
	assert_crosses_the_weak_link(_i, "odmrp", 0);
}
END_TEST

/* A relay that a weak link does not need stays silent: only the source and one hub send. */
START_TEST(weak_link_beside_good_ones_adds_no_relay)
{
	struct net *net = running(5, _i, "flood", RELAYS_ECDS);
	uint64_t before;

	for (size_t a = 0; a < net->count; a++)
		for (size_t b = a + 1; b < net->count; b++)
			net_lossy_link(net, a, b, a == 2 || b == 2 ? 0 : 0.75, 0);
	net_run(net, SEC(40));
	before = net->data_frames;
	ck_assert_uint_eq(delivery(net, GROUP, SEC(10)), 1000);
	ck_assert_uint_le(net->data_frames - before, 10 * RATE * 5 / 2);
	net_free(net);
}
END_TEST

/* Counts the moments, of 600 in a minute, at which some inner node of a line has another role. */
static size_t lapses(struct net *net, const char *role)
{
	size_t count = 0;

	net_stream(net, 0, GROUP, SEC(10), RATE);
	for (int moment = 0; moment < 600; moment++) {
		bool stands = true;

		net_stream(net, 0, GROUP, MSEC(100), 50);
		for (size_t i = 1; i + 1 < net->count; i++)
			stands &= !strcmp(net_group_field(net, i, GROUP, "role"), role);
		count += !stands;
	}
	return count;
}

START_TEST(odmrp_mesh_stands_on_a_lossy_chain)
{
	struct net *net = running(8, _i, "odmrp", 0);

	lossy_chain(net);
	ck_assert_uint_eq(lapses(net, "forwarder"), 0);
	net_free(net);
}
END_TEST

START_TEST(ecds_keeps_every_relay_of_a_lossy_line)
{
	struct net *net = running(8, _i, "flood", RELAYS_ECDS);

	(_i % 2 ? net_grey_line : lossy_chain)(net);
	ck_assert_uint_eq(lapses(net, "relay"), 0);
	net_free(net);
}
END_TEST

/* Seven hops that each pass 80% deliver 210 in a thousand while the route stands. */
START_TEST(routes_under_a_header_stand_on_a_lossy_chain)
{
	struct net *net = running(8, _i, _i % 2 ? "admr" : "srmp", 0);

	lossy_chain(net);
	net_stream(net, 0, GROUP, SEC(10), RATE);
	ck_assert_uint_ge(delivery(net, GROUP, SEC(60)), 170);
	net_free(net);
}
END_TEST

/* Holds each control frame of node 1 for longer than all the tries of a Join Reply take. */
struct slow_node {
	struct {
		usec_t due;
		size_t length;
		uint8_t packet[1500];
	} frames[64];
	size_t first, next;
};

static bool hold_back(struct net *net, const struct net_frame *frame)
{
	struct slow_node *slow = net->tap_context;
	size_t at = slow->next % ARRAY_SIZE(slow->frames);

	if (frame->from != 1 || !frame->is_control)
		return true;
	ck_assert_uint_le(frame->length, sizeof(slow->frames->packet));
	ck_assert_uint_lt(slow->next++ - slow->first, ARRAY_SIZE(slow->frames));
	slow->frames[at].due = net->now + MSEC(500);
	slow->frames[at].length = frame->length;
	memcpy(slow->frames[at].packet, frame->packet, frame->length);
	return false;
}

static void release_due(struct net *net, struct slow_node *slow)
{
	for (; slow->first < slow->next; slow->first++) {
		size_t at = slow->first % ARRAY_SIZE(slow->frames);

		if (slow->frames[at].due > net->now)
			return;
		for (size_t to = 0; to <= 2; to += 2)
			net_inject(net, to, 1, false, slow->frames[at].packet,
				   slow->frames[at].length);
	}
}

/* The first exchange cannot know that the neighbor is slow, but its late answer sets that right. */
START_TEST(slow_neighbor_is_not_blacklisted)
{
	struct net *net = running(3, 1, _i ? "srmp" : "odmrp", 0);
	struct hop relay = {.addr = net_address_of(1, FAMILY_IPV4)};
	struct slow_node slow = {0};
	size_t last = 0;

	net_chain(net);
	net->tap = hold_back;
	net->tap_context = &slow;
	while (net->now < SEC(40)) {
		last = net_stream(net, 0, GROUP, MSEC(20), 50);
		release_due(net, &slow);
		ck_assert(net->now < SEC(3) || !link_is_blacklisted(net->nodes[2].node, &relay));
	}
	ck_assert_uint_eq(net_copies(net, last, 2), 1);
	ck_assert_uint_le(net_total(net, "odmrp_blacklisted"), 2);
	net->tap = NULL;
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, odmrp_avoids_poor_shortcuts, SEEDS);
	suite_add_seeded(tests, admr_avoids_poor_shortcuts, SEEDS);
	suite_add_seeded(tests, srmp_avoids_poor_shortcuts, SEEDS);
	suite_add_seeded(tests, relay_sets_avoid_poor_shortcuts, SEEDS);
	suite_add_seeded(tests, unicast_route_leaves_poor_shortcuts, SEEDS);
	suite_add_seeded(tests, weak_link_that_is_the_only_one_carries_data, SEEDS);
	suite_add_seeded(tests, weak_link_beside_good_ones_adds_no_relay, SEEDS);
	suite_add_seeded(tests, odmrp_mesh_stands_on_a_lossy_chain, SEEDS);
	suite_add_seeded(tests, ecds_keeps_every_relay_of_a_lossy_line, SEEDS);
	suite_add_seeded(tests, routes_under_a_header_stand_on_a_lossy_chain, SEEDS);
	tcase_add_loop_test(tests, slow_neighbor_is_not_blacklisted, 0, 2);
}
