/* Trees on links that lose frames, with repair off. */
#include <string.h>

#include "maodv/tree/check_tree.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define RATE 50

static struct net *unrepaired(size_t count, int seed)
{
	struct net *net = net_new(count, (uint64_t)seed);

	net_rule(net->config, GROUP, "maodv")->repair_ms = 0;
	return net;
}

/* With odd seeds the member leads the tree, and with even ones the sender does. */
static void start_stream(struct net *net, size_t member, int seed)
{
	net_start_all(net);
	if (seed % 2 == 0)
		net_stream(net, 0, GROUP, SEC(4), RATE);
	net_join(net, member, GROUP);
	if (seed % 2)
		net_run(net, SEC(4));
	net_stream(net, 0, GROUP, SEC(25), RATE);
}

/* The share of a stream from node 0 that reaches the member, and the frames for each datagram. */
static double delivery(struct net *net, size_t member, usec_t duration, double *frames)
{
	uint64_t before = net->data_frames + net->control_frames;
	size_t first = net->datagrams, last = net_stream(net, 0, GROUP, duration, RATE);
	double count = (double)(last + 1 - first);

	*frames = (double)(net->data_frames + net->control_frames - before) / count;
	return (double)net_received(net, member, first, last) / count;
}

START_TEST(grey_line_is_crossed_by_its_short_links)
{
	struct net *net = unrepaired(8, _i);
	double frames;

	net_grey_line(net);
	start_stream(net, 7, _i);
	ck_assert_double_ge(delivery(net, 7, SEC(30), &frames), 0.99);
	ck_assert_double_le(frames, 10);
	net_free(net);
}
END_TEST

/* The short way is 0-1-2, and the long way 0-4-3-2. Either link of the short one fades. */
START_TEST(stream_leaves_a_fading_link_before_it_breaks)
{
	struct net *net = unrepaired(5, _i);
	size_t fading = (size_t)_i / 2 % 2;
	double frames;

	net_ring(net);
	start_stream(net, 2, _i);
	ck_assert_str_eq(net_group_field(net, 4, GROUP, "upstream"), "");
	net_lossy_link(net, fading, fading + 1, 0.6, 0.1);
	net_stream(net, 0, GROUP, SEC(20), RATE);
	ck_assert_str_ne(net_group_field(net, 4, GROUP, "upstream"), "");
	ck_assert_double_ge(delivery(net, 2, SEC(20), &frames), 0.99);
	net_free(net);
}
END_TEST

START_TEST(weak_link_that_is_the_only_one_is_kept)
{
	struct net *net = unrepaired(4, _i);
	double frames;

	/* Wi-Fi would spare its retries here, and send group frames. */
	net->medium = NET_WIRE;
	net_chain(net);
	net_lossy_link(net, 1, 2, 0.7, 0.2);
	start_stream(net, 3, _i);
	ck_assert_double_ge(delivery(net, 3, SEC(40), &frames), 0.72);
	net_free(net);
}
END_TEST

START_TEST(tree_stands_on_a_chain_that_loses_a_fifth_of_all_frames)
{
	struct net *net = unrepaired(8, _i);

	/* On Wi-Fi, a link that loses so few group frames would lose no unicast ones. */
	net->medium = NET_WIRE;
	net_chain(net);
	net->group_loss = net->unicast_loss = 0.2;
	net_join(net, 0, GROUP);
	start_stream(net, 7, _i);
	for (int second = 0; second < 60; second++) {
		net_stream(net, 0, GROUP, SEC(1), RATE);
		ASSERT_TREE(net, GROUP);
	}
	net_free(net);
}
END_TEST

/* The hub's five children lose group frames or not, and unicast frames never. */
START_TEST(hub_picks_its_frames_by_what_they_deliver)
{
	struct net *net = unrepaired(6, 1);
	uint64_t before;

	for (size_t child = 1; child < net->count; child++) {
		net_lossy_link(net, 0, child, _i ? 0.3 : 0, 0);
		net_join(net, child, GROUP);
	}
	net_join(net, 0, GROUP);
	net_start_all(net);
	net_stream(net, 0, GROUP, SEC(20), RATE);
	before = net->data_frames;
	ck_assert_uint_eq(net_misses(net, net_stream(net, 0, GROUP, SEC(1), RATE), 0, GROUP), 0);
	ck_assert_uint_eq(net->data_frames - before, _i ? 5 * RATE : RATE);
	net_free(net);
}
END_TEST

START_TEST(first_member_of_a_running_stream_receives_within_half_a_second)
{
	struct net *net = unrepaired(4, _i);
	size_t first;

	net_chain(net);
	net_start_all(net);
	net_stream(net, 0, GROUP, SEC(6) + _i * MSEC(730), RATE);
	first = net->datagrams;
	net_join(net, 3, GROUP);
	ck_assert_uint_eq(net_copies(net, net_stream(net, 0, GROUP, MSEC(400), RATE), 3), 1);
	ck_assert_uint_eq(net_received(net, 3, 0, first - 1), 0);

	net_leave(net, 3, GROUP);
	net_stream(net, 0, GROUP, SEC(10), RATE);
	ck_assert_str_eq(net_group_field(net, 0, GROUP, "role"), "sender");
	net_free(net);
}
END_TEST

static bool has_loop(struct net *net)
{
	int upstream[NET_NODES_MAX];

	for (size_t i = 0; i < net->count; i++)
		upstream[i] = strcmp(net_group_field(net, i, GROUP, "state"), "attached") != 0
				      ? -1
				      : net_index_of(net_group_field(net, i, GROUP, "upstream"));
	for (size_t i = 0; i < net->count; i++) {
		size_t steps = 0;

		for (int at = (int)i; at >= 0; at = upstream[at])
			if (steps++ > net->count)
				return true;
	}
	return false;
}

/* Links keep changing their losses, so nodes keep changing their upstreams. */
START_TEST(changing_costs_close_no_lasting_loop)
{
	struct net *net = net_random((uint64_t)_i, 20);
	int looped = 0;

	for (size_t i = 0; i < net->count; i++)
		if (prng_chance(&net->prng, 0.5))
			net_join(net, i, GROUP);
	net_start_all(net);
	for (int step = 0; step < 300; step++) {
		size_t a = prng_below(&net->prng, (uint32_t)net->count);

		for (size_t b = 0; b < net->count; b++) {
			double loss = 0.8 * prng_unit(&net->prng) * prng_unit(&net->prng);

			if (net->reach[a][b] && prng_chance(&net->prng, 0.1))
				net_lossy_link(net, a, b, loss, loss / 2);
		}
		net_stream(net, 0, GROUP, MSEC(200), 10);
		looped = has_loop(net) ? looped + 1 : 0;
		ck_assert_int_le(looped, 5);
	}
	memset(net->link_loss, 0, sizeof(net->link_loss));
	net_run(net, SEC(40));
	ASSERT_TREE(net, GROUP);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, grey_line_is_crossed_by_its_short_links, 6);
	suite_add_seeded(tests, stream_leaves_a_fading_link_before_it_breaks, 8);
	suite_add_seeded(tests, weak_link_that_is_the_only_one_is_kept, 6);
	suite_add_seeded(tests, tree_stands_on_a_chain_that_loses_a_fifth_of_all_frames, 4);
	tcase_add_loop_test(tests, hub_picks_its_frames_by_what_they_deliver, 0, 2);
	suite_add_seeded(tests, first_member_of_a_running_stream_receives_within_half_a_second, 12);
	suite_add_seeded(tests, changing_costs_close_no_lasting_loop, 20);
}
