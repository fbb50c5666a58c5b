/* Repair, on whole nodes in one process. Node 0 is the source. */
#include <string.h>

#include "common/control/rfc5444_mux.h"
#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define RATE 50

static const struct mode {
	const char *protocol, *group;
	enum flood_relays relays;
} modes[] = {
	{"maodv", GROUP, RELAYS_ALL},	  {"odmrp", GROUP, RELAYS_ALL},
	{"flood", GROUP, RELAYS_ECDS},	  {"flood", GROUP, RELAYS_ALL},
	{"odmrp", "ff15::1", RELAYS_ALL}, {"flood", "ff15::1", RELAYS_MPR},
};

#define MODES ((int)ARRAY_SIZE(modes))

static struct net *make(size_t count, int seed, const struct mode *mode)
{
	struct net *net = net_new(count, (uint64_t)seed);

	net->config->duplicate_entries = 16384;
	net_rule(net->config, mode->group, mode->protocol)->options[FLOOD_OPTION_RELAYS] =
		mode->relays;
	return net;
}

static struct net *running_chain(size_t count, int seed, const struct mode *mode, double loss)
{
	struct net *net = make(count, seed, mode);

	/* On Wi-Fi, a link that loses so few group frames would lose no unicast ones. */
	net->medium = NET_WIRE;
	net_chain(net);
	net->group_loss = net->unicast_loss = loss;
	net_join(net, count - 1, mode->group);
	net_start_all(net);
	net_stream(net, 0, mode->group, SEC(20), RATE);
	return net;
}

static uint64_t frames_of(const struct net *net)
{
	return net->data_frames + net->control_frames;
}

/* The share of a stream that reaches the last node, and the frames for each datagram. */
static double delivery(struct net *net, const char *group, usec_t duration, double *frames)
{
	uint64_t before = frames_of(net);
	size_t first = net->datagrams, last = net_stream(net, 0, group, duration, RATE);
	double count = (double)(last + 1 - first);

	*frames = (double)(frames_of(net) - before) / count;
	net_run(net, SEC(3));
	return (double)net_received(net, net->count - 1, first, last) / count;
}

START_TEST(chain_that_loses_a_fifth_of_all_frames_delivers_nearly_all)
{
	struct net *net = running_chain(8, _i, &modes[_i % MODES], 0.2);
	double frames;

	ck_assert_double_ge(delivery(net, modes[_i % MODES].group, SEC(40), &frames),
			    modes[_i % MODES].relays == RELAYS_MPR ? 0.97 : 0.99);
	ck_assert_double_le(frames, 16);
	net_free(net);
}
END_TEST

START_TEST(grey_line_delivers_nearly_all)
{
	struct net *net = make(8, _i, &modes[_i % 2 ? 0 : 2]);
	double frames;

	net_grey_line(net);
	net_join(net, 7, GROUP);
	net_start_all(net);
	net_stream(net, 0, GROUP, SEC(25), RATE);
	ck_assert_double_ge(delivery(net, GROUP, SEC(30), &frames), _i % 2 ? 0.99 : 0.95);
	ck_assert(_i % 2 == 0 || frames <= 11);
	net_free(net);
}
END_TEST

START_TEST(lone_datagrams_are_repaired_too)
{
	const struct mode *mode = &modes[_i % MODES];
	struct net *net = running_chain(5, _i, mode, 0.2);
	size_t first = net->datagrams, last = 0;

	for (int i = 0; i < 100; i++) {
		last = net_send(net, 0, mode->group);
		net_run(net, SEC(3));
	}
	ck_assert_uint_ge(net_received(net, 4, first, last), 96);
	net_free(net);
}
END_TEST

static bool drop_data_once(struct net *net, const struct net_frame *frame)
{
	if (frame->is_control || frame->from != 1)
		return true;
	net->tap = NULL;
	return false;
}

START_TEST(last_datagram_on_a_clean_link_is_repaired_unless_repair_is_off)
{
	const struct mode *mode = &modes[_i / 2];
	struct net *net = make(4, 1, mode);
	size_t last;

	if (_i % 2)
		net->config->rules[0].repair_ms = 0;
	net_chain(net);
	net_join(net, 3, mode->group);
	net_start_all(net);
	net_stream(net, 0, mode->group, SEC(20), RATE);
	net->tap = drop_data_once;
	last = net_send(net, 0, mode->group);
	net_run(net, SEC(3));
	ck_assert_uint_eq(net_copies(net, last, 3), _i % 2 ? 0 : 1);
	ck_assert_uint_eq(net_total(net, "repair_resent"), _i % 2 ? 0 : 1);
	ck_assert_uint_eq(net_counter(net, 2, "repair_repaired"), _i % 2 ? 0 : 1);
	net_free(net);
}
END_TEST

START_TEST(lone_datagram_outlasts_a_fade)
{
	struct net *net = running_chain(2, _i, &modes[3], 0.1);
	size_t first = net->datagrams, last = 0;

	for (int i = 0; i < 40; i++) {
		net_run(net, SEC(3));
		net_link(net, 0, 1, false);
		last = net_send(net, 0, GROUP);
		net_run(net, MSEC(400));
		net_link(net, 0, 1, true);
	}
	net_run(net, SEC(3));
	ck_assert_uint_ge(net_received(net, 1, first, last), 30);
	net_free(net);
}
END_TEST

START_TEST(flow_that_overruns_the_cache_leaves_it_to_a_slow_one)
{
	struct net *net = make(3, 1, &modes[3]);
	size_t slow = 0;

	net_rule(net->config, "239.9.9.9", "flood")->options[FLOOD_OPTION_RELAYS] = RELAYS_ALL;
	net_chain(net);
	net_join(net, 2, GROUP);
	net_start_all(net);
	net_stream(net, 0, GROUP, SEC(10), RATE);
	for (int ms = 0; ms < 2400; ms++) {
		for (int i = 0; i < 20; i++)
			net_send(net, 0, "239.9.9.9");
		net_run(net, MSEC(1));
		if (ms == 600) {
			net_run(net, MSEC(5));
			net->tap = drop_data_once;
			slow = net_send(net, 0, GROUP);
			net_run(net, MSEC(5));
		}
	}
	ck_assert_uint_gt(net_counter(net, 1, "limit_repair_kbytes"), 0);
	ck_assert_uint_eq(net_counter(net, 2, "repair_repaired"), 1);
	ck_assert_uint_eq(net_copies(net, slow, 2), 1);
	net_free(net);
}
END_TEST

START_TEST(clean_links_pay_at_most_five_percent)
{
	double frames[2];

	for (int off = 0; off < 2; off++) {
		struct net *net = make(8, 1, &modes[_i]);

		if (off)
			net->config->rules[0].repair_ms = 0;
		net_chain(net);
		net_join(net, 7, modes[_i].group);
		net_start_all(net);
		net_stream(net, 0, modes[_i].group, SEC(15), RATE);
		ck_assert_double_eq(delivery(net, modes[_i].group, SEC(20), &frames[off]), 1);
		net_free(net);
	}
	ck_assert_double_le(frames[0], 1.05 * frames[1]);
}
END_TEST

struct watch {
	size_t member;
	size_t first, last;
	size_t received;
	usec_t grew_at, longest;
};

static void stream_watched(struct net *net, struct watch *watch, usec_t duration)
{
	for (usec_t end = net->now + duration; net->now < end;) {
		size_t received;

		watch->last = net_stream(net, 0, GROUP, SEC(1) / RATE, RATE);
		received = net_received(net, watch->member, watch->first, watch->last);
		if (received > watch->received) {
			watch->longest = MAX(watch->longest, net->now - watch->grew_at);
			watch->grew_at = net->now;
		}
		watch->received = received;
	}
}

static bool note_hop(struct net *net, const struct net_frame *frame)
{
	if (!frame->is_control && frame->to >= 0)
		((int *)net->tap_context)[frame->from] = frame->to;
	return true;
}

/* The stream crosses a ring of six. Either end may lead, and any link of its way may be cut. */
START_TEST(cut_link_loses_nothing_and_leaves_a_short_gap)
{
	struct net *net = make(6, _i, &modes[0]);
	struct watch watch = {.member = 3};
	int next[NET_NODES_MAX];

	net_ring(net);
	net_start_all(net);
	net_join(net, 3, GROUP);
	net_run(net, _i % 2 ? SEC(4) : 0);
	net->tap = note_hop;
	net->tap_context = next;
	net_stream(net, 0, GROUP, SEC(10), RATE);
	watch.first = net->datagrams;
	watch.grew_at = net->now;
	for (int cut = 0; cut < 3; cut++) {
		int from = 0, to;

		for (int hop = 0; hop < cut; hop++)
			from = next[from];
		to = next[from];
		net_link(net, (size_t)from, (size_t)to, false);
		stream_watched(net, &watch, SEC(4));
		net_link(net, (size_t)from, (size_t)to, true);
		stream_watched(net, &watch, SEC(8) + prng_below(&net->prng, SEC(1)));
	}
	ck_assert_uint_eq(watch.received, watch.last + 1 - watch.first);
	ck_assert_int_le(watch.longest, MSEC(300));
	net_free(net);
}
END_TEST

START_TEST(new_member_gets_nothing_from_before_it_joined)
{
	const struct mode *mode = &modes[_i];
	struct net *net = make(6, 1, mode);
	size_t joined, last;

	net_chain(net);
	net_join(net, 2, mode->group);
	net_start_all(net);
	joined = net_stream(net, 0, mode->group, SEC(15), RATE);
	net_join(net, 5, mode->group);
	net_join(net, 1, mode->group);
	last = net_stream(net, 0, mode->group, SEC(8), RATE);
	ck_assert_uint_eq(net_received(net, 5, 0, joined) + net_received(net, 1, 0, joined), 0);
	ck_assert_uint_eq(net_copies(net, last, 5), 1);
	net_free(net);
}
END_TEST

START_TEST(resend_keeps_its_scope)
{
	struct net *net = running_chain(5, _i, &modes[3], 0.2);
	size_t first = net->datagrams, last = 0;

	net_join(net, 3, GROUP);
	for (int i = 0; i < 500; i++) {
		last = net_send_sized(net, 0, GROUP, 32, 3);
		net_run(net, SEC(1) / RATE);
	}
	net_run(net, SEC(3));
	ck_assert_uint_ge(net_received(net, 3, first, last), 490);
	ck_assert_uint_eq(net_received(net, 4, first, last), 0);
	net_free(net);
}
END_TEST

/* Keeps the names in node 0's last summary. */
struct names {
	uint8_t bytes[1200];
	size_t length;
};

static bool note_names(struct net *net, const struct net_frame *frame)
{
	struct names *names = net->tap_context;
	struct rfc5444_packet packet;
	struct rfc5444_message message;
	struct reader value;

	if (frame->from || !frame->is_control ||
	    rfc5444_read_packet(&packet, frame->packet + 28, frame->length - 28) != RFC5444_OK)
		return true;
	while (rfc5444_next_message(&packet, &message)) {
		if (message.error != RFC5444_OK ||
		    !mux_neighbor_value(&message, NEIGHBOR_TLV_SUMMARY, &value))
			continue;
		read_bytes(&value, 9);
		for (names->length = 0; value.left >= 5; names->length += 4)
			memcpy(names->bytes + names->length, read_bytes(&value, 5), 4);
	}
	return true;
}

/* Every neighbor, real or not, asks for all that is listed, a hundred times a second. */
START_TEST(flood_of_requests_gets_no_more_than_the_budget)
{
	struct net *net = running_chain(2, 1, &modes[3], 0);
	size_t askers = _i ? 40 : 1;
	struct names names = {0};
	uint64_t resent;

	net->tap = note_names;
	net->tap_context = &names;
	for (int step = 0; step < 1000; step++) {
		uint8_t bytes[1300];
		struct writer out = writer_of(bytes, sizeof(bytes));

		write_bytes(&out, (uint8_t[]){0, MESSAGE_NEIGHBOR, 3}, 3);
		write_u16(&out, (uint16_t)(names.length + 10));
		write_u16(&out, (uint16_t)(names.length + 4));
		write_bytes(&out, (uint8_t[]){NEIGHBOR_TLV_REQUEST, 0x18}, 2);
		write_u16(&out, (uint16_t)names.length);
		write_bytes(&out, names.bytes, names.length);
		for (size_t asker = 1; asker <= askers; asker++)
			net_inject_message(net, 0, asker, true, MANET_PORT, bytes, out.length);
		if (step % 2)
			net_send(net, 0, GROUP);
		net_run(net, MSEC(10));
	}
	resent = net_counter(net, 0, "repair_resent");
	ck_assert_uint_ge(resent, 100);
	/* What 500 datagrams earn, ten seconds earn, and a second's datagrams had saved. */
	ck_assert_uint_le(resent, (_i ? 500 : 300) + 50 + 16 + RATE);
	ck_assert_uint_gt(net_counter(net, 0, "limit_repair_budget"), 0);
	net_free(net);
}
END_TEST

/* A node's programs end with it, so only a node that has stayed up counts. */
START_TEST(no_program_gets_a_datagram_twice_in_a_storm)
{
	const struct mode *mode = &modes[_i % MODES];
	struct net *net = net_random((uint64_t)_i, 20);
	usec_t started[NET_NODES_MAX];
	size_t since[NET_NODES_MAX] = {0};

	net_rule(net->config, mode->group, mode->protocol)->options[FLOOD_OPTION_RELAYS] =
		mode->relays;
	net_storm(net, mode->group, SEC(1));
	net_spoil(net);
	for (int step = 0; step < 200; step++) {
		for (size_t i = 0; i < net->count; i++)
			started[i] = net->nodes[i].node ? node_started_at(net->nodes[i].node) : 0;
		net_stream(net, 0, mode->group, MSEC(100), 20);
		net_upset(net, mode->group, MSEC(100));
		for (size_t i = 0; i < net->count; i++) {
			if (!step || !net->nodes[i].node ||
			    node_started_at(net->nodes[i].node) != started[i])
				since[i] = net->datagrams;
			net_received(net, i, since[i], net->datagrams - 1);
		}
	}
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, chain_that_loses_a_fifth_of_all_frames_delivers_nearly_all, MODES);
	suite_add_seeded(tests, grey_line_delivers_nearly_all, 4);
	suite_add_seeded(tests, lone_datagrams_are_repaired_too, MODES);
	tcase_add_loop_test(tests, last_datagram_on_a_clean_link_is_repaired_unless_repair_is_off,
			    0, 2 * MODES);
	suite_add_seeded(tests, lone_datagram_outlasts_a_fade, 3);
	tcase_add_test(tests, flow_that_overruns_the_cache_leaves_it_to_a_slow_one);
	tcase_add_loop_test(tests, clean_links_pay_at_most_five_percent, 0, MODES);
	suite_add_seeded(tests, cut_link_loses_nothing_and_leaves_a_short_gap, 8);
	tcase_add_loop_test(tests, new_member_gets_nothing_from_before_it_joined, 0, MODES);
	suite_add_seeded(tests, resend_keeps_its_scope, 2);
	tcase_add_loop_test(tests, flood_of_requests_gets_no_more_than_the_budget, 0, 2);
	suite_add_seeded(tests, no_program_gets_a_datagram_twice_in_a_storm, 5 * MODES);
}
