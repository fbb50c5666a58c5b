/* The steps by which ADMR and SRMP keep their routes, each seen by its counter. */
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

/* From node 0 to node 3 along a chain. Node 4 is out of range. */
static struct net *streaming(const char *protocol)
{
	struct net *net = net_new(5, 1);

	net_rule(net->config, GROUP, protocol);
	net_set(net->config, "admr", "mobile_joins", 1);
	net_set(net->config, "admr", "disconnection_threshold", 1);
	net_chain(net);
	net_link(net, 3, 4, false);
	net_start_all(net);
	net_join(net, 3, GROUP);
	ck_assert_uint_eq(net_copies(net, net_stream(net, 0, GROUP, SEC(6), 5), 3), 1);
	return net;
}

static void replace_relay(struct net *net, usec_t time)
{
	size_t datagram;

	net_link(net, 2, 3, false);
	net_link(net, 1, 4, true);
	net_link(net, 4, 3, true);
	datagram = net_stream(net, 0, GROUP, time, 5);
	ck_assert_uint_eq(net_copies(net, datagram, 3), 1);
}

START_TEST(admr_reconnects_and_prunes_the_old_relay)
{
	struct net *net = streaming("admr");

	replace_relay(net, SEC(2));
	ck_assert_uint_gt(net_counter(net, 3, "admr_repair_notifications_sent"), 0);
	ck_assert_uint_gt(net_counter(net, 3, "admr_reconnected"), 0);
	net_stream(net, 0, GROUP, SEC(10), 5);
	ck_assert_uint_gt(net_counter(net, 2, "admr_pruned"), 0);
	net_free(net);
}
END_TEST

START_TEST(admr_keep_alives_back_off_and_end)
{
	struct net *net = streaming("admr");
	uint64_t before = net_counter(net, 0, "admr_keep_alives_sent");

	net_run(net, SEC(2));
	ck_assert_uint_eq(net_counter(net, 0, "admr_keep_alives_sent") - before, 3);
	net_run(net, SEC(60));
	ck_assert_uint_eq(net_counter(net, 0, "admr_keep_alives_sent") - before, 5);
	net_free(net);
}
END_TEST

START_TEST(admr_floods_when_local_repair_fails)
{
	struct net *net = streaming("admr");

	net_link(net, 2, 3, false);
	net_stream(net, 0, GROUP, MSEC(1400), 5);
	replace_relay(net, SEC(4));
	ck_assert_uint_eq(net_counter(net, 0, "admr_flood_modes"), 1);
	net_free(net);
}
END_TEST

START_TEST(srmp_reports_a_break_and_a_leave)
{
	struct net *net = streaming("srmp");
	uint64_t frames;

	replace_relay(net, SEC(6));
	ck_assert_uint_gt(net_counter(net, 2, "srmp_route_errors_sent"), 0);
	net_leave(net, 3, GROUP);
	net_run(net, MSEC(100));
	frames = net->data_frames;
	net_stream(net, 0, GROUP, SEC(1), 5);
	ck_assert_uint_eq(net_counter(net, 3, "srmp_leaves_sent"), 1);
	ck_assert_uint_eq(net->data_frames, frames);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, admr_reconnects_and_prunes_the_old_relay);
	tcase_add_test(tests, admr_keep_alives_back_off_and_end);
	tcase_add_test(tests, admr_floods_when_local_repair_fails);
	tcase_add_test(tests, srmp_reports_a_break_and_a_leave);
}
