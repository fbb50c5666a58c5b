/* What is sent when a stream stops, and when nothing is. */
#include "common/control/rfc5444_mux.h"
#include "common/lib/util.h"
#include "common/load/load.h"
#include "support/net.h"
#include "support/suite.h"

#define RATE 25

static const struct mode {
	const char *protocol, *group, *floods;
} modes[] = {
	{"odmrp", "239.1.2.3", "odmrp_query_sent"},
	{"odmrp", "ff15::1", "odmrp_query_sent"},
	{"srmp", "239.1.2.3", "srmp_requests_sent"},
};

/* No periodic flood is due for a minute after the first. */
static struct net *chain(const struct mode *mode, size_t count, size_t member)
{
	struct net *net = net_new(count, 1);

	net_rule(net->config, mode->group, mode->protocol);
	net_set(net->config, "odmrp", "route_refresh_interval_ms", 60000);
	net_set(net->config, "odmrp", "fg_timeout_ms", 70000);
	net_set(net->config, "odmrp", "route_timeout_ms", 70000);
	net_set(net->config, "srmp", "request_interval_ms", 60000);
	net_set(net->config, "srmp", "route_validation_timeout_ms", 70000);
	net_set(net->config, "srmp", "allowed_beacon_loss", 100);
	net_chain(net);
	net_join(net, member, mode->group);
	net_start_all(net);
	return net;
}

START_TEST(stream_that_ends_costs_two_questions_a_hop_and_no_flood)
{
	const struct mode *mode = &modes[_i];
	struct net *net = chain(mode, 6, 4);

	net_stream(net, 0, mode->group, SEC(5), RATE);
	ck_assert_uint_eq(net_total(net, "break_questions_sent"), 0);
	net_run(net, SEC(30));
	ck_assert_uint_eq(net_total(net, "break_questions_sent"), 2 * 4);
	ck_assert_uint_eq(net_total(net, "break_calls_sent"), 0);
	ck_assert_uint_eq(net_counter(net, 0, mode->floods), 1);
	net_free(net);
}
END_TEST

START_TEST(lone_datagrams_and_short_bursts_cause_no_questions)
{
	const struct mode *mode = &modes[_i];
	struct net *net = chain(mode, 4, 3);

	for (size_t burst = 1; burst <= 20; burst++, net_run(net, MSEC(1010)))
		for (size_t i = 0; i < burst; i++)
			net_send(net, 0, mode->group);
	ck_assert_uint_eq(net_copies(net, net->datagrams - 1, 3), 1);
	ck_assert_uint_eq(net_total(net, "break_questions_sent"), 0);
	net_free(net);
}
END_TEST

START_TEST(break_far_above_the_member_is_mended_by_one_flood)
{
	const struct mode *mode = &modes[_i];
	struct net *net = chain(mode, 7, 5);
	size_t first, last;

	net_stream(net, 0, mode->group, SEC(5), RATE);
	net_link(net, 1, 2, false);
	net_link(net, 6, 0, true);
	first = net->datagrams;
	last = net_stream(net, 0, mode->group, SEC(5), RATE);
	ck_assert_uint_gt(net_received(net, 5, first, last), last + 1 - first - RATE);
	ck_assert_uint_eq(net_counter(net, 0, mode->floods), 2);
	net_free(net);
}
END_TEST

START_TEST(member_that_is_cut_off_calls_once)
{
	const struct mode *mode = &modes[_i];
	struct net *net = chain(mode, 5, 3);

	net_stream(net, 0, mode->group, SEC(5), RATE);
	net_link(net, 1, 2, false);
	net_stream(net, 0, mode->group, SEC(30), RATE);
	for (size_t i = 0; i < net->count; i++)
		ck_assert_uint_eq(net_counter(net, i, "break_calls_sent"), i >= 2);
	net_free(net);
}
END_TEST

static bool drop_neighbor_messages(struct net *net, const struct net_frame *frame)
{
	struct rfc5444_message message;
	struct rfc5444_packet packet;
	struct udp_datagram udp;
	struct ip_packet ip;

	(void)net;
	if (frame->from != 1 || !ip_parse(frame->packet, frame->length, &ip) ||
	    !udp_parse(&ip, true, &udp) || udp.destination_port != MANET_PORT ||
	    rfc5444_read_packet(&packet, udp.payload, udp.payload_length) != RFC5444_OK)
		return true;
	while (rfc5444_next_message(&packet, &message))
		if (message.header.type == MESSAGE_NEIGHBOR)
			return false;
	return true;
}

/* Like a node of version 1, the relay sends neither link reports nor answers. */
START_TEST(neighbor_that_knows_no_questions_is_not_asked)
{
	const struct mode *mode = &modes[_i];
	struct net *net = chain(mode, 3, 2);

	net->tap = drop_neighbor_messages;
	ck_assert_uint_eq(net_copies(net, net_stream(net, 0, mode->group, SEC(5), RATE), 2), 1);
	net_run(net, SEC(5));
	ck_assert_uint_eq(net_counter(net, 2, "break_questions_sent"), 0);
	ck_assert_uint_eq(net_counter(net, 2, "break_calls_sent"), 0);
	net_free(net);
}
END_TEST

/* Hands a node a call for the stream of the node `source`, cut to `length` bytes of its value. */
static void inject_call(struct net *net, size_t to, uint8_t source, uint8_t length)
{
	const uint8_t head[] = {0, MESSAGE_NEIGHBOR, 3, 0, 9 + length, 0, 3 + length};
	const uint8_t value[] = {239, 1, 2, 3, 10, 77, 0, source + 1, 255};
	uint8_t bytes[32];
	struct writer out = writer_of(bytes, sizeof(bytes));

	write_bytes(&out, head, sizeof(head));
	write_bytes(&out, (uint8_t[]){NEIGHBOR_TLV_CALL, 0x10, length}, 3);
	write_bytes(&out, value, length);
	net_inject_message(net, to, to + 1, false, MANET_PORT, bytes, out.length);
}

START_TEST(calls_are_limited_at_relays_and_at_the_source)
{
	const struct mode *mode = &modes[2 * _i];
	struct net *net = chain(mode, 4, 3);

	net_stream(net, 0, mode->group, SEC(2), RATE);
	for (uint8_t length = 0; length < 9; length++)
		inject_call(net, 1, 0, length);
	ck_assert_uint_eq(net_total(net, "break_calls_sent"), 0);
	for (uint8_t i = 0; i < 100; i++) {
		inject_call(net, 0, 0, 9);
		inject_call(net, 2, 10 + i, 9);
		net_stream(net, 0, mode->group, MSEC(40), RATE);
	}
	ck_assert_uint_eq(net_counter(net, 0, mode->floods), 1 + 5);
	ck_assert_uint_le(net_counter(net, 2, "break_calls_sent"), 8 + 4 * 4);
	ck_assert_uint_gt(net_counter(net, 2, "limit_break_calls"), 0);
	net_free(net);
}
END_TEST

/* A full channel is played by telling a node that its answers take a second. */
static void fill_channel(struct net *net, size_t index)
{
	for (int i = 0; i < 20; i++)
		load_note_delay(net->nodes[index].node, 0, SEC(1));
}

START_TEST(full_channel_gets_no_question_and_no_call)
{
	const struct mode *mode = &modes[2 * _i];
	struct net *net = chain(mode, 4, 3);

	net_stream(net, 0, mode->group, SEC(5), RATE);
	net_link(net, 2, 3, false);
	fill_channel(net, 1);
	fill_channel(net, 3);
	inject_call(net, 1, 0, 9);
	net_stream(net, 0, mode->group, SEC(5), RATE);
	ck_assert_uint_eq(net_total(net, "break_questions_sent"), 0);
	ck_assert_uint_eq(net_total(net, "break_calls_sent"), 0);
	ck_assert_uint_eq(net_counter(net, 1, "limit_break_calls"), 1);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	const int all = ARRAY_SIZE(modes);

	tcase_add_loop_test(tests, stream_that_ends_costs_two_questions_a_hop_and_no_flood, 0, all);
	tcase_add_loop_test(tests, lone_datagrams_and_short_bursts_cause_no_questions, 0, all);
	tcase_add_loop_test(tests, break_far_above_the_member_is_mended_by_one_flood, 0, all);
	tcase_add_loop_test(tests, member_that_is_cut_off_calls_once, 0, all);
	tcase_add_loop_test(tests, neighbor_that_knows_no_questions_is_not_asked, 0, all);
	tcase_add_loop_test(tests, full_channel_gets_no_question_and_no_call, 0, 2);
	tcase_add_loop_test(tests, calls_are_limited_at_relays_and_at_the_source, 0, 2);
}
