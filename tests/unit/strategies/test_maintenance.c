/* The steps by which ADMR and SRMP keep their routes, each seen by its counter. */
#include "admr/message.h"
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

/* Hands node 1 a control message from node 0. */
static void inject_admr(struct net *net, struct admr_message message, bool unicast, uint8_t ttl)
{
	uint8_t header[ADMR_HEADER_MAX], packet[2 * ADMR_HEADER_MAX];
	struct writer body = writer_of(header, sizeof(header));
	struct writer out = writer_of(packet, sizeof(packet));

	message.next_header = IP_PROTOCOL_NONE;
	message.group = net_addr(GROUP);
	admr_write(&body, &message);
	ip_write(&out,
		 &(struct ip_packet){net_address_of(0, FAMILY_IPV4), addr_from_ipv4(UINT32_MAX),
				     ttl, .protocol = ADMR_PROTOCOL, .payload = header,
				     .payload_length = body.length});
	net_inject(net, 1, 0, unicast, packet, out.length);
	net_run(net, MSEC(100));
}

/* Node 1 runs alone. */
static struct net *lone_admr_node(void)
{
	struct net *net = net_new(2, 1);

	net_rule(net->config, GROUP, "admr");
	net_start(net, 1);
	net_run(net, SEC(1));
	return net;
}

START_TEST(admr_drops_a_reconnect_reply_that_nobody_asked_for)
{
	struct net *net = lone_admr_node();
	struct admr_message reply = {ADMR_RECONNECT_REPLY,
				     .ends = {net_address_of(7, FAMILY_IPV4),
					      .destination = net_address_of(_i, FAMILY_IPV4)}};

	inject_admr(net, reply, true, 9);
	ck_assert_uint_eq(net_counter(net, 1, "drop_admr_no_path"), 1);
	ck_assert_uint_eq(net_counter(net, 1, "admr_reconnected"), 0);
	ck_assert_str_eq(net_group_field(net, 1, GROUP, "role"), "");
	net_free(net);
}
END_TEST

/* Keeps the highest TTL of the ADMR packets that are sent. */
static bool note_ttl(struct net *net, const struct net_frame *frame)
{
	uint8_t *highest = net->tap_context;
	struct ip_packet ip;

	if (ip_parse(frame->packet, frame->length, &ip) && ip.protocol == ADMR_PROTOCOL &&
	    ip.ttl > *highest)
		*highest = ip.ttl;
	return true;
}

/* The TTL with which node 1 relays a flooded message, or 0 if it does not. */
static uint8_t relayed_ttl(struct net *net, const struct admr_message *message, uint8_t ttl)
{
	uint8_t highest = 0;

	net->tap = note_ttl;
	net->tap_context = &highest;
	inject_admr(net, *message, false, ttl);
	net->tap = NULL;
	return highest;
}

START_TEST(admr_relays_a_scoped_flood_again_only_with_a_higher_ttl)
{
	struct net *net = lone_admr_node();
	struct admr_message flood = {_i ? ADMR_RECONNECT : ADMR_SOURCE_INFORMATION,
				     .ends.originator = net_address_of(7, FAMILY_IPV4),
				     .sender = net_address_of(8, FAMILY_IPV4)};

	ck_assert_uint_eq(relayed_ttl(net, &flood, 1), 0);
	ck_assert_uint_eq(relayed_ttl(net, &flood, 3), 2);
	ck_assert_uint_eq(relayed_ttl(net, &flood, 3), 0);
	ck_assert_uint_eq(relayed_ttl(net, &flood, 2), 0);
	net_free(net);
}
END_TEST

START_TEST(admr_solicitation_ends_at_the_node_that_it_names)
{
	struct net *net = lone_admr_node();
	struct admr_message solicitation = {ADMR_SOLICITATION,
					    .ends.originator = net_address_of(7, FAMILY_IPV4),
					    .sender = net_address_of(8, FAMILY_IPV4)};

	ck_assert_uint_eq(relayed_ttl(net, &solicitation, 9), 8);
	solicitation.id++;
	solicitation.sender = net_address_of(1, FAMILY_IPV4);
	ck_assert_uint_eq(relayed_ttl(net, &solicitation, 9), 0);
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
	tcase_add_loop_test(tests, admr_drops_a_reconnect_reply_that_nobody_asked_for, 1, 3);
	tcase_add_loop_test(tests, admr_relays_a_scoped_flood_again_only_with_a_higher_ttl, 0, 2);
	tcase_add_test(tests, admr_solicitation_ends_at_the_node_that_it_names);
	tcase_add_test(tests, srmp_reports_a_break_and_a_leave);
}
