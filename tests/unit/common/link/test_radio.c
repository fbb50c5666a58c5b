/* The Wi-Fi drivers of the in-process network tell what the medium did, and nodes act on it. */
#include "common/load/load.h"
#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define LONG_SIZE 1400

static struct net *pair(enum net_medium medium, const char *protocol)
{
	struct net *net = net_new(2, 1);

	net->medium = medium;
	net->config->duplicate_entries = 16384;
	net_rule(net->config, GROUP, protocol)->options[FLOOD_OPTION_RELAYS] = RELAYS_ALL;
	net_chain(net);
	net_join(net, 1, GROUP);
	net_start_all(net);
	return net;
}

START_TEST(station_counts_retries_on_a_lossy_link_and_failures_on_a_one_way_link)
{
	struct net *net = pair(NET_WIFI, "maodv");
	const struct station_reading *station = &net->nodes[0].radios[0].stations[1];
	struct station_reading clean;
	size_t datagram;

	net_stream(net, 0, GROUP, SEC(10), 50);
	clean = *station;
	ck_assert_uint_ge(clean.frames, 400);
	ck_assert_uint_eq(clean.retries + clean.failures, 0);

	/* A try and its acknowledgement both arrive with a chance of 0.64. */
	net_lossy_link(net, 0, 1, 0.2, 0);
	net_stream(net, 0, GROUP, SEC(20), 50);
	ck_assert_double_eq_tol((double)station->retries / (station->frames - clean.frames),
				1 / 0.64 - 1, 0.1);
	ck_assert_uint_lt(station->kbps, clean.kbps);
	ck_assert_uint_eq(station->failures, 0);

	net->reach[1][0] = 0;
	datagram = net_stream(net, 0, GROUP, MSEC(20), 50);
	ck_assert_uint_eq(net_copies(net, datagram, 1), 1);
	ck_assert_uint_gt(station->failures, 0);
	net_free(net);
}
END_TEST

/* Both nodes send each datagram, which takes 2 ms of the channel each time. */
static uint64_t resends_at(enum net_medium medium, unsigned rate)
{
	struct net *net = pair(medium, "flood");
	uint64_t resends;

	for (unsigned i = 0; i < 15 * rate; i++) {
		net->group_loss = i < 10 * rate ? 0 : 0.1;
		net_send_sized(net, 0, GROUP, LONG_SIZE, UINT8_MAX);
		net_run(net, SEC(1) / rate);
	}
	resends = net_total(net, "repair_resent");
	net_free(net);
	return resends;
}

START_TEST(repair_yields_to_a_full_channel)
{
	ck_assert_uint_gt(resends_at(NET_WIRE, 240), 0);
	ck_assert_uint_gt(resends_at(NET_WIFI, 20), 0);
	ck_assert_uint_eq(resends_at(NET_WIFI, 240), 0);
}
END_TEST

START_TEST(many_slow_answers_show_a_full_channel_and_one_late_answer_does_not)
{
	struct net *net = pair(NET_WIRE, "maodv");
	struct node *node = net->nodes[0].node;

	load_note_delay(node, 0, SEC(8));
	ck_assert_int_eq(load_level(node, 0), LOAD_LIGHT);
	for (int i = 0; i < 10; i++)
		load_note_delay(node, 0, MSEC(300));
	ck_assert_int_eq(load_level(node, 0), LOAD_FULL);
	net_run(net, SEC(5));
	ck_assert_int_eq(load_level(node, 0), LOAD_LIGHT);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests,
		       station_counts_retries_on_a_lossy_link_and_failures_on_a_one_way_link);
	tcase_add_test(tests, many_slow_answers_show_a_full_channel_and_one_late_answer_does_not);
	tcase_add_test(tests, repair_yields_to_a_full_channel);
}
