/* Two sources with one address, at the ends of a chain, and what must not be taken for them. */
#include <string.h>

#include "common/lib/ip.h"
#include "common/node/conflict.h"
#include "support/net.h"
#include "support/suite.h"

#define LAST 5
#define HOST "192.168.1.9"
#define STEP MSEC(250)

static const char *const protocols[] = {"maodv", "odmrp", "admr", "srmp", "flood", "dsr-flood"};
static const char *const groups[] = {"239.1.0.1", "239.1.0.2"};

static struct net *chain_with(const char *protocol, int seed)
{
	struct net *net = net_new(LAST + 1, (uint64_t)seed);

	net_rule(net->config, "239.1.0.0/16", protocol);
	net_chain(net);
	net_join(net, 1, groups[0]);
	net_join(net, LAST - 1, groups[1]);
	net_start_all(net);
	return net;
}

/* Makes the node the first router of a datagram from any source. */
static void send_from(struct net *net, size_t index, const char *source, const char *group)
{
	struct ip_packet ip = {
		.source = net_addr(source), .destination = net_addr(group), .ttl = 32};
	usec_t content[] = {net->now, (usec_t)index};
	uint8_t packet[100];
	struct writer out = writer_of(packet, sizeof(packet));

	udp_write(&out, &ip,
		  &(struct udp_datagram){9, 9, (const uint8_t *)content, sizeof(content)});
	node_data(net->nodes[index].node,
		  &(struct frame){.data = packet, .length = out.length, .outgoing = true});
}

/* Returns the set of nodes that are certain of a conflict. */
static unsigned alarmed(const struct net *net)
{
	unsigned set = 0;

	for (size_t index = 0; index < net->count; index++) {
		node_enter(net->nodes[index].node);
		for (size_t i = 0; i < CONFLICTS_MAX; i++)
			set |= (conflict_at(net->nodes[index].node, i) != NULL) << index;
	}
	return set;
}

static void give_first_nodes_address(struct net *net, size_t index)
{
	struct link_info link = node_iface(net->nodes[index].node, 0)->link;

	link.addrs[0].addr = net_address_of(0, FAMILY_IPV4);
	node_set_link(net->nodes[index].node, 0, &link);
}

/* Seeds take turns at the protocols, at twin nodes or twin hosts, and at one group or two. */
START_TEST(twins_are_found_and_forgotten_when_cured)
{
	size_t kinds = ARRAY_SIZE(protocols);
	bool nodes = _i / kinds % 2, one_group = _i / kinds / 2 % 2;
	bool floods = _i % kinds >= 4;
	/* The data of a flood tells of twin hosts only where it meets a LAN. */
	struct net *net = chain_with(protocols[floods && !nodes ? (size_t)_i % 2 : _i % kinds], _i);
	const char *source = nodes ? "10.77.0.1" : HOST;

	net->group_loss = 0.03;
	if (nodes)
		give_first_nodes_address(net, LAST);
	for (usec_t end = net->now + SEC(200); net->now < end; net_run(net, STEP)) {
		send_from(net, 0, source, groups[0]);
		send_from(net, LAST, source, groups[!one_group]);
	}
	ck_assert_uint_eq(alarmed(net), 1 | 1 << LAST);
	net_crash(net, LAST);
	net_start(net, LAST);
	net_stream(net, 0, groups[0], SEC(35), 4);
	ck_assert_uint_eq(alarmed(net), 0);
	net_free(net);
}
END_TEST

START_TEST(twin_that_floods_is_told_by_the_silent_one)
{
	struct net *net = chain_with(protocols[4 + _i % 2], _i);

	give_first_nodes_address(net, LAST);
	net_stream(net, 0, groups[0], SEC(40), 4);
	ck_assert_uint_eq(alarmed(net), 1 | 1 << LAST);
	net_free(net);
}
END_TEST

START_TEST(slow_twin_is_found_among_many_sources)
{
	struct net *net = chain_with("maodv", _i);

	for (int second = 0; second < 400; second++) {
		for (uint32_t host = 0; host < 20; host++) {
			struct addr source = addr_from_ipv4(0x0a630001 + host);

			send_from(net, (size_t)host % 2 * LAST, addr_text(&source).text,
				  groups[host % 2]);
		}
		if (second % 5 == 0)
			send_from(net, (size_t)second % 2 * LAST, HOST, groups[second % 2]);
		net_run(net, SEC(1));
	}
	ck_assert_uint_eq(alarmed(net), 1 | 1 << LAST);
	net_free(net);
}
END_TEST

START_TEST(roaming_restarts_and_echoes_raise_no_alarm)
{
	struct net *net = chain_with(protocols[_i % 4], _i);
	size_t gateway = 0;

	net_link(net, 0, 2, true);
	net->delay = net->repeat = 0.2;
	for (int stay = 0; stay < 20; stay++) {
		usec_t end = net->now + SEC(10) + prng_below(&net->prng, SEC(30));

		for (; net->now < end; net_run(net, STEP)) {
			send_from(net, gateway, HOST, groups[!gateway]);
			net_send(net, 2, groups[0]);
			ck_assert_uint_eq(alarmed(net), 0);
		}
		gateway = LAST - gateway;
		net_crash(net, 2);
		net_start(net, 2);
	}
	net_free(net);
}
END_TEST

static bool count_announcements(struct net *net, const struct net_frame *frame)
{
	for (size_t at = 0; frame->from == 0 && at + 7 <= frame->length; at++)
		*(unsigned *)net->tap_context += memcmp(frame->packet + at, "sources", 7) == 0;
	return true;
}

START_TEST(announcements_are_few_however_many_nodes_send)
{
	struct net *net = net_new(36, 1);
	unsigned relayed = 0;

	net_grid(net, 6, true);
	net_join(net, 0, groups[0]);
	net_start_all(net);
	net->tap = count_announcements;
	net->tap_context = &relayed;
	for (int second = 0; second < 60; second++)
		for (size_t index = 0; index < net->count; index++) {
			net_send(net, index, groups[0]);
			net_run(net, SEC(1) / 36);
		}
	ck_assert_uint_ge(relayed, 8);
	ck_assert_uint_le(relayed, 24);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, twins_are_found_and_forgotten_when_cured, 24);
	suite_add_seeded(tests, twin_that_floods_is_told_by_the_silent_one, 4);
	suite_add_seeded(tests, slow_twin_is_found_among_many_sources, 2);
	suite_add_seeded(tests, roaming_restarts_and_echoes_raise_no_alarm, 4);
	tcase_add_test(tests, announcements_are_few_however_many_nodes_send);
}
