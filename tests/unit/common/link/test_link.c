/* Link quality: the estimator against known chances, and whole nodes against known links. */
#include <math.h>

#include "common/link/estimate.h"
#include "common/link/link.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

struct trial {
	struct prng prng;
	struct estimate estimate;
	uint32_t sent, heard;
	usec_t now;
};

/* Returns the estimate after some seconds. A count arrives by the same chance as a frame. */
static double run(struct trial *trial, int seconds, int rate, double share)
{
	for (int second = 0; second < seconds; second++) {
		trial->now += SEC(1);
		for (int frame = 0; frame < rate; frame++) {
			bool arrives = prng_chance(&trial->prng, share);

			trial->sent++;
			trial->heard += arrives;
			if (arrives && frame == rate - 1)
				estimate_count(&trial->estimate, trial->sent, trial->heard,
					       trial->now);
		}
	}
	return estimate_share(&trial->estimate, 400, 0) / 1000.0;
}

START_TEST(estimate_follows_the_chance_across_the_counts_wrapping)
{
	struct trial trial = {{(uint64_t)_i}, .sent = UINT32_MAX - 700, .heard = UINT32_MAX - 300};
	double share = 0.4 + 0.6 * prng_unit(&trial.prng), error = 0;

	run(&trial, 15, 50, share);
	for (int second = 0; second < 60; second++)
		error += fabs(run(&trial, 1, 50, share) - share) / 60;
	ck_assert_double_le(error, 0.04);
}
END_TEST

START_TEST(estimate_learns_a_change_in_seconds)
{
	struct trial trial = {.prng = {(uint64_t)_i}};

	ck_assert_double_eq(run(&trial, 30, 50, 1), 1);
	ck_assert_double_le(run(&trial, 10, 50, 0.6), 0.8);
	ck_assert_double_ge(run(&trial, 8, 50, 1), 0.9);
}
END_TEST

START_TEST(restart_or_an_overtaken_count_changes_no_estimate)
{
	struct trial trial = {.prng = {1}, .sent = 1U << 30};

	run(&trial, 10, 50, 1);
	estimate_count(&trial.estimate, trial.sent - 50, trial.heard, trial.now + 1);
	ck_assert_double_eq(run(&trial, 1, 50, 1), 1);
	trial.sent = _i ? 7 : 3U << 30;
	ck_assert_double_eq(run(&trial, 4, 50, 1), 1);
}
END_TEST

static struct link_quality quality_of(struct net *net, size_t at, size_t neighbor)
{
	node_enter(net->nodes[at].node);
	node_leave(net->nodes[at].node);
	return link_quality(net->nodes[at].node,
			    &(struct hop){net_address_of(neighbor, FAMILY_IPV4), 0});
}

static struct net *pair(int seed, const char *protocol)
{
	struct net *net = net_new(2, (uint64_t)seed);

	net_rule(net->config, GROUP, protocol);
	net_chain(net);
	net_join(net, 0, GROUP);
	net_join(net, 1, GROUP);
	net_start_all(net);
	return net;
}

START_TEST(both_ends_measure_each_direction)
{
	struct net *net = pair(_i, (const char *[]){"maodv", "odmrp", "flood"}[_i % 3]);
	double there[2] = {0}, back[2] = {0};

	net->link_loss[0][1].group = net->link_loss[0][1].unicast = 0.4;
	net_stream(net, 0, GROUP, SEC(15), 50);
	for (int second = 0; second < 60; second++) {
		net_stream(net, 0, GROUP, SEC(1), 50);
		there[0] += quality_of(net, 0, 1).out / 60000.0;
		there[1] += quality_of(net, 1, 0).in / 60000.0;
		back[0] += quality_of(net, 0, 1).in / 60000.0;
		back[1] += quality_of(net, 1, 0).out / 60000.0;
	}
	for (int end = 0; end < 2; end++) {
		ck_assert_double_eq_tol(there[end], 0.6, 0.1);
		ck_assert_double_ge(back[end], 0.9);
	}
	net_free(net);
}
END_TEST

START_TEST(link_that_works_one_way_has_the_worst_cost)
{
	struct net *net = pair(1, "flood");

	net->reach[1][0] = 0;
	net_stream(net, 0, GROUP, SEC(10), 10);
	ck_assert_uint_eq(quality_of(net, 1, 0).in, SHARE_ALL);
	ck_assert_uint_eq(quality_of(net, 1, 0).out, 0);
	ck_assert_uint_eq(quality_of(net, 1, 0).cost, COST_WORST);
	net_free(net);
}
END_TEST

START_TEST(new_neighbor_is_suspect_and_soon_trusted)
{
	struct net *net = pair(_i, "maodv");

	net_link(net, 0, 1, false);
	net_run(net, SEC(30));
	net_link(net, 0, 1, true);
	net_run(net, MSEC(1500));
	ck_assert_uint_ge(quality_of(net, 0, 1).cost, 2 * COST_PERFECT);
	net_run(net, SEC(12));
	ck_assert_uint_le(quality_of(net, 0, 1).cost, 5 * COST_PERFECT / 4);
	net_free(net);
}
END_TEST

START_TEST(restarted_neighbor_is_not_taken_for_deaf)
{
	struct net *net = pair(_i, "flood");

	net_stream(net, 0, GROUP, SEC(10), 50);
	net_crash(net, 1);
	net_start(net, 1);
	for (int step = 0; step < 50; step++) {
		net_stream(net, 0, GROUP, MSEC(100), 50);
		ck_assert_uint_gt(quality_of(net, 0, 1).out, 0);
	}
	net_free(net);
}
END_TEST

START_TEST(neighbor_that_falls_silent_fades)
{
	struct net *net = pair(1, "flood");

	net_stream(net, 0, GROUP, SEC(10), 10);
	ck_assert_uint_eq(quality_of(net, 1, 0).cost, COST_PERFECT);
	net_crash(net, 0);
	net_run(net, SEC(10));
	ck_assert_uint_ge(quality_of(net, 1, 0).cost, 2 * COST_PERFECT);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, estimate_follows_the_chance_across_the_counts_wrapping, 30);
	suite_add_seeded(tests, estimate_learns_a_change_in_seconds, 30);
	tcase_add_loop_test(tests, restart_or_an_overtaken_count_changes_no_estimate, 0, 2);
	suite_add_seeded(tests, both_ends_measure_each_direction, 9);
	tcase_add_test(tests, link_that_works_one_way_has_the_worst_cost);
	suite_add_seeded(tests, new_neighbor_is_suspect_and_soon_trusted, 5);
	suite_add_seeded(tests, restarted_neighbor_is_not_taken_for_deaf, 6);
	tcase_add_test(tests, neighbor_that_falls_silent_fades);
}
