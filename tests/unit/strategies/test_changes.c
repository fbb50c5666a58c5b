/* How much a stream loses, and what else is sent, when its way or its members change. */
#include "common/lib/util.h"
#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define RATE 25

static struct net *seeded(int seed, size_t count, const char *protocol, size_t member)
{
	struct net *net = net_new(count, (uint64_t)seed);

	net_rule(net->config, GROUP, protocol)->options[FLOOD_OPTION_RELAYS] = RELAYS_ECDS;
	net_join(net, member, GROUP);
	net_start_all(net);
	return net;
}

static struct net *running(size_t count, const char *protocol, size_t member)
{
	return seeded(1, count, protocol, member);
}

/* Sends from node 0, and returns how many milliseconds of the stream did not reach the member. */
static size_t lost_ms(struct net *net, size_t member, usec_t duration)
{
	size_t first = net->datagrams, last = net_stream(net, 0, GROUP, duration, RATE), lost = 0;

	for (size_t datagram = first; datagram <= last; datagram++)
		lost += !net_copies(net, datagram, member);
	return lost * 1000 / RATE;
}

/* Node 4 takes the place of relay 2 in a chain, at the start or at the end of the pause. */
static size_t loss_after_a_pause(const char *protocol, int seed, usec_t pause, bool changes_late)
{
	struct net *net = seeded(seed, 5, protocol, 3);
	size_t lost;

	net_chain(net);
	net_link(net, 3, 4, false);
	net_stream(net, 0, GROUP, SEC(5) + pause / 17 + MSEC(prng_below(&net->prng, 5000)), RATE);
	net_run(net, changes_late ? pause : 0);
	net_link(net, 1, 2, false);
	net_link(net, 2, 3, false);
	net_link(net, 1, 4, true);
	net_link(net, 4, 3, true);
	net_run(net, changes_late ? 0 : pause);
	lost = lost_ms(net, 3, SEC(12));
	net_free(net);
	return lost;
}

static const char *const swept[] = {"admr", "dsr-flood", "flood", "maodv", "odmrp", "srmp"};

static void assert_pause_costs_little(const char *protocol, int seed, usec_t pause)
{
	for (int late = 0; late < 2; late++) {
		size_t lost = loss_after_a_pause(protocol, seed, pause, late);

		ck_assert_msg(lost < 1000, "%s loses %zu ms after a pause of %d ms, changed %s",
			      protocol, lost, (int)(pause / MSEC(1)), late ? "late" : "early");
	}
}

START_TEST(every_pause_up_to_a_minute_costs_under_a_second)
{
	for (usec_t pause = 0; pause < SEC(1); pause += MSEC(100))
		assert_pause_costs_little(swept[_i], 1, pause);
	for (usec_t pause = SEC(1); pause <= SEC(60); pause += pause < SEC(16) ? MSEC(500) : SEC(4))
		assert_pause_costs_little(swept[_i], 1, pause);
}
END_TEST

START_TEST(route_that_changes_during_a_pause_is_found)
{
	static const char *const protocols[] = {"admr", "odmrp", "srmp"};
	static const uint32_t longest_ms[] = {1, 1000, 4000, 16000};
	struct prng prng = {(uint64_t)_i};

	for (size_t i = 0; i < ARRAY_SIZE(protocols); i++)
		for (size_t k = 0; k < ARRAY_SIZE(longest_ms); k++)
			assert_pause_costs_little(protocols[i], _i,
						  MSEC(prng_below(&prng, longest_ms[k])));
}
END_TEST

START_TEST(lone_datagrams_cause_no_extra_floods)
{
	static const struct {
		const char *protocol, *counter;
		uint64_t most; /* in a minute, at the usual interval */
	} cases[] = {{"admr", "admr_floods_sent", 8},
		     {"odmrp", "odmrp_query_sent", 21},
		     {"srmp", "srmp_requests_sent", 13}};
	struct net *net = running(4, cases[_i].protocol, 3);

	net_chain(net);
	for (int i = 0; i < 30; i++) {
		size_t datagram = net_send(net, 0, GROUP);

		net_run(net, SEC(2));
		ck_assert_uint_eq(net_copies(net, datagram, 3), 1);
	}
	ck_assert_uint_le(net_counter(net, 0, cases[_i].counter), cases[_i].most);
	net_free(net);
}
END_TEST

static void send_with_ttl(struct net *net, usec_t duration, uint8_t ttl)
{
	for (usec_t end = net->now + duration; net->now < end; net_run(net, MSEC(100)))
		net_send_sized(net, 0, GROUP, 32, ttl);
}

static uint64_t admr_requests(struct net *net)
{
	return net_total(net, "admr_joins_sent") + net_total(net, "admr_solicitations_sent") +
	       net_total(net, "admr_reconnects_sent");
}

START_TEST(admr_member_beyond_the_ttl_stays_quiet)
{
	struct net *net = running(7, "admr", 6);
	uint64_t before;

	net_chain(net);
	net_join(net, 3, GROUP);
	send_with_ttl(net, SEC(10), 3);
	before = admr_requests(net);
	send_with_ttl(net, SEC(60), 3);
	ck_assert_uint_eq(admr_requests(net), before);
	ck_assert_uint_eq(net_copies(net, net->datagrams - 1, 3), 1);
	send_with_ttl(net, SEC(2), 6);
	ck_assert_uint_eq(net_copies(net, net->datagrams - 1, 6), 1);
	net_free(net);
}
END_TEST

/* A full channel is played by losing most data frames, which are long, and no control frames. */
static bool lose_data(struct net *net, const struct net_frame *frame)
{
	return frame->is_control || prng_chance(&net->prng, 0.4);
}

START_TEST(admr_repairs_back_off_under_many_sources)
{
	struct net *net = running(16, "admr", 15);
	uint64_t floods;

	net_grid(net, 4, true);
	for (size_t i = 0; i < 15; i++)
		net_join(net, i, GROUP);
	net->tap = lose_data;
	for (int round = 0; round < 40; round++, net_run(net, MSEC(500)))
		for (size_t i = 0; i < 15; i++)
			net_send(net, i, GROUP);
	floods = net_total(net, "admr_solicitations_sent") + net_total(net, "admr_reconnects_sent");
	ck_assert_uint_gt(net_total(net, "limit_admr_repair_rate"), 0);
	ck_assert_uint_le(floods, 20 * 20);
	net_free(net);
}
END_TEST

START_TEST(admr_parent_cancels_the_repair_of_a_sound_link)
{
	struct net *net = running(3, "admr", 2);

	net_chain(net);
	net_stream(net, 0, GROUP, SEC(3), RATE);
	net->link_loss[1][2].group = 1;
	net_stream(net, 0, GROUP, MSEC(500), RATE);
	net->link_loss[1][2].group = 0;
	ck_assert_uint_eq(lost_ms(net, 2, SEC(2)), 0);
	ck_assert_uint_eq(net_counter(net, 2, "admr_repair_notifications_sent"), 1);
	ck_assert_uint_eq(net_counter(net, 2, "admr_reconnects_sent"), 0);
	net_free(net);
}
END_TEST

static bool count_data_by_radio(struct net *net, const struct net_frame *frame)
{
	((size_t *)net->tap_context)[frame->radio] += !frame->is_control;
	return true;
}

static const char *const pruning[] = {"maodv", "odmrp", "admr", "srmp"};

/* Checks the data frames on each radio, for each datagram. */
static void expect_frames(struct net *net, size_t on_first, size_t on_second)
{
	size_t frames[NET_RADIOS] = {0};

	net->tap = count_data_by_radio;
	net->tap_context = frames;
	net_stream(net, 0, GROUP, SEC(1), RATE);
	net->tap = NULL;
	ck_assert_uint_eq(frames[0], on_first * RATE);
	ck_assert_uint_eq(frames[1], on_second * RATE);
}

/* Node 1 relays to a member on each of its radios. Either may leave. */
START_TEST(data_stops_on_a_radio_whose_last_member_left)
{
	struct net *net = net_new(4, 1);
	size_t leaves = 2 + _i % 2, stays = 3 - _i % 2;

	net_rule(net->config, GROUP, pruning[_i / 2]);
	net->radios = 2;
	net->reach[0][1] = net->reach[1][0] = net->reach[1][2] = net->reach[2][1] = 1;
	net->reach[1][3] = net->reach[3][1] = 2;
	net_join(net, 2, GROUP);
	net_join(net, 3, GROUP);
	net_start_all(net);
	net_stream(net, 0, GROUP, SEC(10), RATE);
	ck_assert_uint_eq(lost_ms(net, leaves, SEC(30)), 0);
	net_leave(net, leaves, GROUP);
	ck_assert_uint_eq(lost_ms(net, stays, SEC(60)), 0);
	expect_frames(net, 1 + (stays == 2), stays == 3);
	net_join(net, leaves, GROUP);
	net_stream(net, 0, GROUP, SEC(12), RATE);
	ck_assert_uint_eq(lost_ms(net, leaves, SEC(30)), 0);
	net_free(net);
}
END_TEST

static size_t srmp_loss_in_a_ring(int seed, size_t count, size_t cut)
{
	struct net *net = seeded(seed, count, "srmp", count / 2);
	size_t lost;

	net_ring(net);
	net_stream(net, 0, GROUP, SEC(1) + MSEC(prng_below(&net->prng, 11000)), RATE);
	net_link(net, cut, (cut + 1) % count, false);
	lost = lost_ms(net, count / 2, SEC(12));
	net_free(net);
	return lost;
}

/* In rings of four, five and six, each link breaks in turn. */
START_TEST(srmp_loses_nothing_while_it_has_a_second_route)
{
	for (size_t count = 4; count <= 6; count++) {
		for (size_t cut = 0; cut < count; cut++) {
			size_t lost = srmp_loss_in_a_ring(_i, count, cut);

			ck_assert_msg(!lost, "a ring of %zu loses %zu ms without link %zu", count,
				      lost, cut);
		}
	}
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, every_pause_up_to_a_minute_costs_under_a_second, 0,
			    ARRAY_SIZE(swept));
	suite_add_seeded(tests, route_that_changes_during_a_pause_is_found, 10);
	tcase_add_loop_test(tests, lone_datagrams_cause_no_extra_floods, 0, 3);
	tcase_add_test(tests, admr_member_beyond_the_ttl_stays_quiet);
	tcase_add_test(tests, admr_repairs_back_off_under_many_sources);
	tcase_add_test(tests, admr_parent_cancels_the_repair_of_a_sound_link);
	tcase_add_loop_test(tests, data_stops_on_a_radio_whose_last_member_left, 0,
			    2 * ARRAY_SIZE(pruning));
	suite_add_seeded(tests, srmp_loses_nothing_while_it_has_a_second_route, 10);
}
