/* How far and how fast data travels under a strategy's header: its TTL and its rate limit. */
#include <string.h>

#include "common/lib/util.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define TTL 3

static const char *const protocols[] = {"admr", "dsr-flood", "srmp"};

/*
 * Node 2 is two hops from the source by node 1, and three by nodes 5 and 6. Nodes 3 and 4 follow
 * it. Nodes from `first_member` on are members.
 */
static struct net *detour(const char *protocol, int seed, size_t first_member)
{
	static const size_t links[][2] = {{0, 1}, {1, 2}, {0, 5}, {5, 6}, {6, 2}, {2, 3}, {3, 4}};
	struct net *net = net_new(7, (uint64_t)seed);

	net_rule(net->config, GROUP, protocol);
	for (size_t i = 0; i < ARRAY_SIZE(links); i++)
		net_link(net, links[i][0], links[i][1], true);
	for (size_t i = first_member; i < net->count; i++)
		net_join(net, i, GROUP);
	return net;
}

/* The frames of node 1 in this step of the clock, which reach node 2 only after the detour's. */
struct slow_relay {
	struct {
		uint8_t packet[256];
		size_t length;
	} frames[32];
	size_t count;
	size_t lan_frames;
};

static bool hold_back(struct net *net, const struct net_frame *frame)
{
	struct slow_relay *slow = net->tap_context;

	slow->lan_frames += frame->from == 2 && frame->radio == 1 && !frame->is_control;
	if (frame->from != 1 || frame->radio || frame->to >= 0)
		return true;
	ck_assert_uint_lt(slow->count, ARRAY_SIZE(slow->frames));
	ck_assert_uint_le(frame->length, sizeof(slow->frames->packet));
	memcpy(slow->frames[slow->count].packet, frame->packet, frame->length);
	slow->frames[slow->count++].length = frame->length;
	return false;
}

static void send_for(struct net *net, struct slow_relay *slow, usec_t duration)
{
	net->tap = hold_back;
	net->tap_context = slow;
	for (usec_t end = net->now + duration; net->now < end; net_run(net, MSEC(10))) {
		struct slow_relay held;

		net_send_sized(net, 0, GROUP, 32, TTL);
		net_run(net, MSEC(40));
		held = *slow;
		slow->count = 0;
		for (size_t i = 0; i < held.count; i++)
			for (size_t to = 0; to <= 2; to += 2)
				net_inject(net, to, 1, false, held.frames[i].packet,
					   held.frames[i].length);
	}
}

START_TEST(ttl_reaches_as_far_though_the_detour_is_quicker)
{
	for (size_t k = 0; k < ARRAY_SIZE(protocols); k++) {
		struct net *net = detour(protocols[k], _i, 2);
		struct slow_relay slow = {0};
		size_t first;

		net_start_all(net);
		send_for(net, &slow, SEC(12));
		first = net->datagrams;
		send_for(net, &slow, SEC(30));
		for (size_t i = 2; i < net->count; i++) {
			size_t received = net_received(net, i, first, net->datagrams - 1);

			ck_assert_msg(received == (i == 4 ? 0 : 600), "%s: node %zu has %zu",
				      protocols[k], i, received);
		}
		net_free(net);
	}
}
END_TEST

/* Node 2's second radio is a LAN, for which the detour's copy has no hop left. */
START_TEST(lan_gets_the_first_copy_that_is_not_spent)
{
	struct net *net = detour(protocols[_i], 1, 3);
	struct config *gateway = net_config();
	struct slow_relay slow = {0};

	net->radios = 2;
	gateway->ifaces[1].role = ROLE_LAN;
	net_rule(gateway, GROUP, protocols[_i])->join = true;
	net->nodes[2].config = gateway;
	net_start_all(net);
	send_for(net, &slow, SEC(20));
	slow.lan_frames = 0;
	send_for(net, &slow, SEC(5));
	ck_assert_uint_eq(slow.lan_frames, 100);
	net_free(net);
	config_free(gateway);
}
END_TEST

/* Only the relay has the limit, of a tenth of the stream. Its own programs get everything. */
START_TEST(relay_keeps_to_its_rate_limit)
{
	struct net *net = net_new(3, 1);
	struct config *limited = net_config();
	size_t first, last = 0, passed;

	net_rule(net->config, GROUP, protocols[_i]);
	net_rule(limited, GROUP, protocols[_i])->rate_limit_kbps = 80;
	net->nodes[1].config = limited;
	net_chain(net);
	net_join(net, 1, GROUP);
	net_join(net, 2, GROUP);
	net_start_all(net);
	net_stream(net, 0, GROUP, SEC(2), 10);
	first = net->datagrams;
	for (int i = 0; i < 1000; i++, net_run(net, MSEC(10)))
		last = net_send_sized(net, 0, GROUP, 972, 16);
	passed = net_received(net, 2, first, last);
	ck_assert_uint_eq(net_received(net, 1, first, last), 1000);
	ck_assert_uint_ge(passed, 100);
	ck_assert_uint_le(passed, 105);
	ck_assert_uint_eq(net_counter(net, 1, "drop_rate_limit"), 1000 - passed);
	net_free(net);
	config_free(limited);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, ttl_reaches_as_far_though_the_detour_is_quicker, 5);
	tcase_add_loop_test(tests, lan_gets_the_first_copy_that_is_not_spent, 0,
			    ARRAY_SIZE(protocols));
	tcase_add_loop_test(tests, relay_keeps_to_its_rate_limit, 0, ARRAY_SIZE(protocols));
}
