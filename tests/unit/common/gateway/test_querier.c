/* A gateway among the other routers and the switches of its LAN. */
#include <string.h>

#include "common/lib/ip.h"
#include "support/net.h"
#include "support/suite.h"

#define IGMP 2

/* What the gateway has sent, by the first byte of IGMP or ICMPv6. */
struct sent {
	unsigned of_type[256];
};

static bool count_sent(struct net *net, const struct net_frame *frame)
{
	struct ip_packet ip;

	ck_assert(ip_parse(frame->packet, frame->length, &ip));
	if (ip.protocol == IP_PROTOCOL_UDP)
		return true;
	ck_assert_uint_eq(ip.protocol == IGMP ? ip_checksum(ip.payload, ip.payload_length)
					      : ip_payload_checksum(&ip),
			  0);
	((struct sent *)net->tap_context)->of_type[ip.payload[0]]++;
	return true;
}

static struct net *gateway(struct sent *sent)
{
	struct net *net = net_new(1, 1);

	net->config->ifaces[0].role = ROLE_LAN;
	net->tap = count_sent;
	net->tap_context = sent;
	net_start(net, 0);
	net_run(net, SEC(5));
	return net;
}

/* Fills in the message's checksum, and hands it to the gateway. */
static void hear(struct net *net, const char *source, uint8_t *message, size_t length)
{
	struct ip_packet ip = {.source = net_addr(source),
			       .ttl = 1,
			       .router_alert = true,
			       .payload = message,
			       .payload_length = length};
	bool ipv4 = addr_family(&ip.source) == FAMILY_IPV4;
	uint8_t packet[128];
	struct writer body = writer_of(message, length), out = writer_of(packet, sizeof(packet));

	ip.destination = addr_all_hosts(addr_family(&ip.source));
	ip.protocol = ipv4 ? IGMP : IP_PROTOCOL_ICMPV6;
	body.length = length;
	write_u16_at(&body, 2, ipv4 ? ip_checksum(message, length) : ip_payload_checksum(&ip));
	ip_write(&out, &ip);
	net_inject(net, 0, 1, false, packet, out.length);
}

static void hear_mld(struct net *net, const char *source, uint8_t type)
{
	uint8_t message[24] = {type, [8] = 0xff, 0x15, [23] = 1}; /* about ff15::1 */

	hear(net, source, message, sizeof(message));
}

static bool is_wanted(struct net *net)
{
	return strstr(net_group_field(net, 0, "ff15::1", "listeners"), "lan");
}

START_TEST(mld_without_a_source_address_is_ignored)
{
	struct sent sent = {0};
	struct net *net = gateway(&sent);

	hear_mld(net, "::", 131);
	ck_assert(!is_wanted(net));
	hear_mld(net, "fe80::7", 131);
	hear_mld(net, "::", 130);
	net_run(net, SEC(10));
	ck_assert(is_wanted(net));
	ck_assert_uint_eq(net_counter(net, 0, "drop_igmp_mld_malformed"), 1);
	hear_mld(net, "fe80::9", 130);
	net_run(net, SEC(10));
	ck_assert(!is_wanted(net));
	net_free(net);
}
END_TEST

START_TEST(gateway_stays_known_as_a_router_while_another_queries)
{
	struct sent sent = {0};
	struct net *net = gateway(&sent);

	sent = (struct sent){0};
	for (int round = 0; round < 4; round++) {
		hear(net, "10.0.0.1", (uint8_t[8]){0x11, 100}, 8);
		hear(net, "fe80::", (uint8_t[24]){130}, 24);
		net_run(net, SEC(126));
	}
	ck_assert_uint_eq(sent.of_type[0x11], 4);
	ck_assert_uint_eq(sent.of_type[130], 4);
	ck_assert_uint_ge(sent.of_type[0x30], 25);
	ck_assert_uint_ge(sent.of_type[151], 25);
	net_free(net);
}
END_TEST

START_TEST(solicitations_are_answered_at_a_limited_rate)
{
	struct sent sent = {0};
	struct net *net = gateway(&sent);

	sent = (struct sent){0};
	for (int i = 0; i < 100; i++) {
		hear(net, "10.0.0.1", (uint8_t[4]){0x31}, 4);
		hear(net, "fe80::9", (uint8_t[4]){152}, 4);
		net_run(net, MSEC(50));
	}
	ck_assert(sent.of_type[0x30] >= 2 && sent.of_type[0x30] <= 5);
	ck_assert(sent.of_type[151] >= 2 && sent.of_type[151] <= 5);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, mld_without_a_source_address_is_ignored);
	tcase_add_test(tests, gateway_stays_known_as_a_router_while_another_queries);
	tcase_add_test(tests, solicitations_are_answered_at_a_limited_rate);
}
