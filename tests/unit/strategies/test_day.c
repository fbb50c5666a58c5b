/* A day of churn under every protocol that numbers its messages. ASan finds what it leaks. */
#include "admr/message.h"
#include "common/control/rfc5444_mux.h"
#include "flood/dsr_header.h"
#include "maodv/message.h"
#include "odmrp/message.h"
#include "srmp/message.h"
#include "support/net.h"
#include "support/suite.h"

#define NODES 4
#define QUARTERS_OF_AN_HOUR 96

enum number {
	NODE_SEQUENCE,
	REQUEST_ID,
	GROUP_SEQUENCE,
	QUERY_SEQUENCE,
	DSR_ID,
	ADMR_ID,
	SRMP_SEQUENCE,
	NUMBERS
};

struct wraps {
	uint32_t last[NUMBERS][NODES];
	unsigned seen[NUMBERS];
};

static void note(struct wraps *wraps, enum number number, const struct addr *owner, uint32_t value,
		 uint32_t highest)
{
	uint32_t *last = &wraps->last[number][(owner->bytes[15] - 1U) % NODES];

	wraps->seen[number] += *last > highest - 16 && value < 16;
	*last = value;
}

static void note_udp(struct wraps *wraps, const struct udp_datagram *udp)
{
	struct rfc5444_packet packet;
	struct rfc5444_message raw;
	struct odmrp_message query;
	struct aodv_message aodv = {0};

	if (udp->destination_port == AODV_PORT)
		aodv_read(udp->payload, udp->payload_length, &aodv);
	if (aodv.type == AODV_RREQ) {
		note(wraps, NODE_SEQUENCE, &aodv.originator, aodv.originator_sequence, UINT32_MAX);
		note(wraps, REQUEST_ID, &aodv.originator, aodv.id, UINT32_MAX);
	} else if (aodv.type == AODV_GRPH) {
		note(wraps, GROUP_SEQUENCE, &aodv.originator, aodv.destination_sequence,
		     UINT32_MAX);
	}
	if (udp->destination_port != MANET_PORT ||
	    rfc5444_read_packet(&packet, udp->payload, udp->payload_length) != RFC5444_OK)
		return;
	while (rfc5444_next_message(&packet, &raw))
		if (raw.header.type == ODMRP_QUERY_TYPE && odmrp_read(&raw, &query))
			note(wraps, QUERY_SEQUENCE, &query.source, query.sequence, UINT16_MAX);
}

static bool note_frame(struct net *net, const struct net_frame *frame)
{
	struct wraps *wraps = net->tap_context;
	struct udp_datagram udp;
	struct admr_message admr;
	struct srmp_message srmp;
	struct dsr_header dsr;
	struct ip_packet ip;

	ck_assert(ip_parse(frame->packet, frame->length, &ip));
	if (udp_parse(&ip, false, &udp))
		note_udp(wraps, &udp);
	if (ip.protocol == IP_PROTOCOL_DSR &&
	    dsr_read(ip.payload, ip.payload_length, &dsr) == DSR_OK)
		note(wraps, DSR_ID, &ip.source, dsr.id, UINT16_MAX);
	if (ip.protocol == ADMR_PROTOCOL && admr_read(ip.payload, ip.payload_length, &admr) &&
	    !frame->is_control)
		note(wraps, ADMR_ID, &ip.source, admr.id, UINT16_MAX);
	if (ip.protocol == SRMP_PROTOCOL && srmp_read(ip.payload, ip.payload_length, &srmp) &&
	    srmp.type == SRMP_JOIN_REQUEST)
		note(wraps, SRMP_SEQUENCE, &srmp.ends.originator, srmp.sequence, UINT16_MAX);
	return true;
}

static void assert_delivers(struct net *net, const char *group)
{
	size_t datagram;

	net_start_all(net);
	net_join(net, 1, group);
	datagram = net_stream(net, 0, group, SEC(40), 1);
	ck_assert_uint_eq(net_misses(net, datagram, 0, group), 0);
}

START_TEST(day_of_churn_crosses_every_wrap_and_leaves_nothing)
{
	static const char *const protocols[] = {"maodv", "odmrp", "dsr-flood", "admr", "srmp"};
	static const char *const groups[] = {"239.0.0.1", "239.0.0.2", "239.0.0.3", "239.0.0.4",
					     "239.0.0.5"};
	struct net *net = net_new(NODES, 1);
	struct wraps wraps = {0};

	/* A node's AODV sequence number starts from its clock, in ticks of 10 ms. */
	net->now = (UINT32_MAX - 3LL) * MSEC(10);
	net->draws_high = true;
	net->tap = note_frame;
	net->tap_context = &wraps;
	net_scatter(net, 3);
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		net_rule(net->config, groups[i], protocols[i]);
	net_start_all(net);
	for (size_t quarter = 0; quarter < QUARTERS_OF_AN_HOUR; quarter++) {
		const char *group = groups[quarter % ARRAY_SIZE(groups)];
		usec_t end = net->now + SEC(900);

		assert_delivers(net, group);
		net_spoil(net);
		for (; net->now < end - SEC(30); net_run(net, SEC(9)))
			net_upset(net, group, SEC(1));
		net_calm(net);
		for (size_t i = 0; i < NODES; i++)
			net_leave(net, i, group);
		net_run(net, end - net->now);
	}
	net_assert_comes_to_rest(net, groups[0], SEC(30));
	for (int number = 0; number < NUMBERS; number++)
		ck_assert_msg(wraps.seen[number], "number %d never wrapped", number);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, day_of_churn_crosses_every_wrap_and_leaves_nothing);
}
