/*
 * Nodes that stay up for weeks serve a stream as well as new ones. The pauses between the streams
 * range from seconds to weeks, so they cross the wraps of 32 bits of microseconds and of
 * milliseconds. They cost little, since nodes with no work have no timers.
 */
#include "flood/flood.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define BEACONS "239.9.9.9"
#define NODES 4
#define RATE 40
#define STREAMS 8
#define BEACON_INTERVAL SEC(20)
#define BEACON_TIME_MOST SEC(80 * 60)
#define WEEK SEC(7 * 24 * 3600)

/* Each doubling of the pause, from 16 s to 7 weeks, is as likely as any other. */
static usec_t draw_pause(struct net *net)
{
	usec_t least = SEC(16) << prng_below(&net->prng, 18);

	return least + (usec_t)(prng_unit(&net->prng) * (double)least);
}

/* Half of the pauses begin with beacons, which stay on their link and pile up in the cache. */
static void pause_for(struct net *net, size_t beacon, usec_t pause)
{
	usec_t end = net->now + pause;

	if (prng_chance(&net->prng, 0.5))
		for (usec_t until = net->now + MIN(pause - BEACON_INTERVAL, BEACON_TIME_MOST);
		     net->now < until; net_run(net, BEACON_INTERVAL))
			net_send_sized(net, beacon, BEACONS, 32, 1);
	net_run(net, end - net->now);
}

static bool drop_data_once(struct net *net, const struct net_frame *frame)
{
	if (frame->is_control)
		return true;
	net->tap = NULL;
	return false;
}

/* Routes alone bring the stream, and repair is ready for the one frame that is then lost. */
static void assert_serves(struct net *net, size_t sender, size_t member)
{
	uint64_t resent;
	size_t first, last;

	net_join(net, member, GROUP);
	first = net_stream(net, sender, GROUP, SEC(6), RATE) + 1;
	resent = net_total(net, "repair_resent");
	net_stream(net, sender, GROUP, SEC(20), RATE);
	ck_assert_uint_eq(net_total(net, "repair_resent"), resent);
	net->tap = drop_data_once;
	last = net_stream(net, sender, GROUP, SEC(3), RATE);
	net_run(net, SEC(1));
	ck_assert_uint_eq(net_received(net, member, first, last), last + 1 - first);
	ck_assert_uint_gt(net_total(net, "repair_resent"), resent);
	net_leave(net, member, GROUP);
}

START_TEST(streams_weeks_apart_are_routed_and_repaired)
{
	static const char *const protocols[] = {"maodv", "odmrp", "flood"};
	struct net *net = net_new(NODES, (uint64_t)_i);

	net_rule(net->config, "239.0.0.0/8", protocols[(size_t)_i % ARRAY_SIZE(protocols)])
		->options[FLOOD_OPTION_RELAYS] = RELAYS_ALL;
	net_chain(net);
	net_start_all(net);
	for (int stream = 0; stream < STREAMS; stream++) {
		size_t member = prng_below(&net->prng, NODES);
		size_t sender = (member + 1 + prng_below(&net->prng, NODES - 1)) % NODES;

		pause_for(net, member, draw_pause(net) + (stream == STREAMS / 2 ? 8 * WEEK : 0));
		assert_serves(net, sender, member);
	}
	net_assert_comes_to_rest(net, GROUP, SEC(60));
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, streams_weeks_apart_are_routed_and_repaired, 6);
}
