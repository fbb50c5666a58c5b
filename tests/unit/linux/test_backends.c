/*
 * Each back end on a real kernel, under a node with one interface, "near". Its peer, "far", lies in
 * another namespace, and there the test sends frames and counts those that come back.
 */
#include <event2/event.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <sched.h>
#include <spawn.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "common/forward/packet_cache.h"
#include "common/forward/plain_path.h"
#include "common/lib/ip.h"
#include "linux/backend/backend.h"
#include "linux/backend/relay.h"
#include "linux/kernel_clock.h"
#include "linux/links.h"
#include "linux/packets.h"
#include "linux/tc.h"
#include "support/net.h"
#include "support/suite.h"

#define PATIENCE SEC(20)
#define GROUP "239.1.2.3"
#define GROUP6 "ff15::7"

static const struct backend_ops *const backends[] = {&bpf_backend, &user_backend, &mroute_backend};
static const struct mac near_mac = {{2, 0, 0, 0, 0, 1}}, far_mac = {{2, 0, 0, 0, 0, 2}};
static const struct mac next_mac = {{2, 0, 0, 0, 0, 3}};

static struct {
	struct prng prng;
	struct config *config;
	struct backend_env env;
	struct backend *backend;
	struct node *node;
	struct heard_slot *sender, *next;
	struct flow_hop next_hop;
	uint32_t handed_up;
	uint32_t near, far;
	struct outbox *raw; /* this and the rest are at the far end */
	int udp, capture;
	uint32_t group_frames, unicast_frames;
	uint8_t last[ETH_FRAME_LEN];
	size_t last_length;
} rig;

static usec_t now(void *context)
{
	(void)context;
	return kernel_clock_now();
}

/* The node's timers never run, so it sends nothing but data. */
static void never_wake(void *context, usec_t when)
{
	(void)context;
	(void)when;
}

static uint32_t draw(void *context)
{
	(void)context;
	return prng_next(&rig.prng);
}

static bool transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		     size_t length)
{
	(void)context;
	(void)iface;
	return outbox_send(rig.env.outbox, rig.near, to, packet, length);
}

static bool deliver(void *context, uint8_t iface, const uint8_t *packet, size_t length)
{
	struct addr group = net_addr(packet[0] >> 4 == 6 ? GROUP6 : GROUP);
	struct mac to = mac_for_group(&group);

	(void)context;
	return rig.backend->ops->deliver(rig.backend, iface, &to, packet, length);
}

/* Whatever the strategy says, IPv4 flows go to the next hop, and IPv6 flows to everybody. */
static void set_flow(void *context, const struct flow_key *key, const struct flow_entry *entry)
{
	struct flow *flow = entry ? flow_find(rig.node, key) : NULL;
	bool ipv4 = addr_family(&key->group) == FAMILY_IPV4;

	(void)context;
	if (flow) {
		flow->entry = (struct flow_entry){.stats = entry->stats,
						  .broadcast = !ipv4,
						  .cached = true,
						  .hop_count = ipv4,
						  .hops = {rig.next_hop}};
	}
	if (rig.backend->ops->set_flow)
		rig.backend->ops->set_flow(rig.backend, key, flow ? &flow->entry : NULL);
}

static void take_data(void *context, struct frame *frame)
{
	(void)context;
	rig.handed_up++;
	node_data(rig.node, frame);
}

static void ignore_hint(void *context)
{
	(void)context;
}

static void run_ip(const char *arguments)
{
	char text[256], *words[32] = {"ip"}, *rest;
	size_t count = 1;
	pid_t child;
	int status;

	snprintf(text, sizeof(text), "%s", arguments);
	for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
		words[count++] = word;
	ck_assert_int_eq(posix_spawnp(&child, "ip", NULL, NULL, words, environ), 0);
	ck_assert_msg(waitpid(child, &status, 0) == child && !status, "ip %s", arguments);
}

static void open_far_end(void)
{
	struct ip_mreqn out;
	struct error error;
	int ttl = 9;

	run_ip("address add 10.77.0.2/24 dev far");
	run_ip("link set far address 02:00:00:00:00:02 up");
	rig.far = if_nametoindex("far");
	rig.raw = outbox_new(0, &error);
	rig.capture = packets_open(SOCK_DGRAM, &error);
	ck_assert(rig.raw && packets_bind(rig.capture, ETH_P_ALL, rig.far));
	rig.udp = socket(AF_INET, SOCK_DGRAM, 0);
	out = (struct ip_mreqn){.imr_ifindex = (int)rig.far};
	setsockopt(rig.udp, IPPROTO_IP, IP_MULTICAST_IF, &out, sizeof(out));
	setsockopt(rig.udp, IPPROTO_IP, IP_MULTICAST_TTL, &ttl, sizeof(ttl));
}

static void make_link(struct link_query *near)
{
	char command[256];
	int spaces[2];

	for (int i = 0; i < 2; i++) {
		ck_assert_int_eq(unshare(CLONE_NEWNET), 0);
		spaces[i] = open("/proc/self/ns/net", O_RDONLY);
	}
	snprintf(command, sizeof(command),
		 "link add near type veth peer name far netns /proc/self/fd/%d", spaces[0]);
	run_ip(command);
	run_ip("address add 10.77.0.1/24 dev near");
	run_ip("link set near address 02:00:00:00:00:01 up");
	ck_assert_int_eq(setns(spaces[0], CLONE_NEWNET), 0);
	open_far_end();
	ck_assert_int_eq(setns(spaces[1], CLONE_NEWNET), 0);
	while (links_read(near, 1) || !near->usable)
		usleep(10000);
	rig.near = near->link.index;
}

static struct heard_slot *claim_slot(const struct mac *mac)
{
	struct heard_slot *slot = rig.backend->tables->heard[heard_bucket_of(mac, 0)].slots;

	*slot = (struct heard_slot){.mac = *mac, .users = 1};
	return slot;
}

static void start(const struct backend_ops *ops)
{
	struct host host = {.now = now,
			    .wake_at = never_wake,
			    .random = draw,
			    .transmit = transmit,
			    .deliver = deliver,
			    .set_flow = set_flow};
	struct link_query near = {.name = "near"};
	struct error error;
	enum tc_origin origin;

	make_link(&near);
	rig.config = net_config();
	config_add_iface(rig.config, "near");
	net_rule(rig.config, GROUP, "flood");
	net_rule(rig.config, GROUP6, "flood");
	rig.env = (struct backend_env){event_base_new(), outbox_new(MARK_DECIDED, &error), NULL,
				       take_data, ignore_hint};
	rig.backend = ops->open(&rig.env, rig.config, &error);
	ck_assert_msg(rig.backend, "%s", error.text);
	host.tables = rig.backend->tables;
	rig.node = node_new(&host, rig.config);
	ops->configure(rig.backend, rig.config);
	backend_heartbeat(rig.backend, now(NULL) + PATIENCE);
	ck_assert_int_eq(tc_prepare(rig.near, &origin), 0);
	ck_assert_msg(ops->attach(rig.backend, node_iface(rig.node, 0), &near.link, &error), "%s",
		      error.text);
	node_set_link(rig.node, 0, &near.link);
	rig.sender = claim_slot(&far_mac);
	rig.next = claim_slot(&next_mac);
	rig.next_hop = (struct flow_hop){next_mac, 0, HOP_UNICAST,
					 heard_slot_number(host.tables->heard, rig.next)};
}

static void stop(void)
{
	node_free(rig.node);
	rig.backend->ops->close(rig.backend);
}

static void count_frames(void)
{
	uint8_t bytes[sizeof(rig.last)];
	struct sockaddr_ll from = {0};
	socklen_t size = sizeof(from);
	struct ip_packet ip;
	ssize_t length;

	while ((length = recvfrom(rig.capture, bytes, sizeof(bytes), 0, (struct sockaddr *)&from,
				  &size)) > 0) {
		if (from.sll_pkttype == PACKET_OUTGOING || !ip_parse(bytes, length, &ip) ||
		    !addr_is_multicast(&ip.destination) || addr_is_link_scoped(&ip.destination))
			continue;
		rig.group_frames += from.sll_pkttype == PACKET_MULTICAST;
		rig.unicast_frames += from.sll_pkttype != PACKET_MULTICAST;
		memcpy(rig.last, bytes, rig.last_length = length);
	}
}

/* Runs the back end until so many frames have been heard from the far end, and sent to it. */
static void settle(uint32_t heard, uint32_t sent)
{
	usec_t end = now(NULL) + PATIENCE;

	while (true) {
		event_base_loop(rig.env.base, EVLOOP_NONBLOCK);
		count_frames();
		if (now(NULL) > end ||
		    (rig.sender->group_heard + rig.sender->unicast_heard >= heard &&
		     rig.group_frames + rig.unicast_frames >= sent))
			break;
		usleep(1000);
	}
	ck_assert_uint_eq(rig.sender->group_heard + rig.sender->unicast_heard, heard);
	ck_assert_uint_eq(rig.group_frames + rig.unicast_frames, sent);
}

/* A datagram of either family and of any size. Some have options, or a hop-by-hop header. */
static size_t make_datagram(uint8_t packet[ETH_DATA_LEN])
{
	enum family family = prng_below(&rig.prng, FAMILY_COUNT);
	struct ip_packet ip = {net_address_of(1, family),
			       net_addr(family == FAMILY_IPV4 ? GROUP : GROUP6), .ttl = 9};
	struct writer out = writer_of(packet, ETH_DATA_LEN);
	uint8_t payload[1400];
	size_t size =
		8 + prng_below(&rig.prng, prng_chance(&rig.prng, 0.5) ? 130 : sizeof(payload) - 8);

	ip.router_alert = prng_chance(&rig.prng, 0.2);
	prng_fill(&rig.prng, payload, size);
	udp_write(&out, &ip, &(struct udp_datagram){NET_PORT, NET_PORT, payload, size});
	/* The kernel routes no alert of type 0, which is for MLD. */
	if (family == FAMILY_IPV6 && ip.router_alert)
		packet[45] = 2;
	return out.length;
}

static void send_frame(const uint8_t *packet, size_t length, const struct mac *to)
{
	struct addr group = net_addr(packet[0] >> 4 == 6 ? GROUP6 : GROUP);
	struct mac everyone = mac_for_group(&group);

	ck_assert(outbox_send(rig.raw, rig.far, to ? to : &everyone, packet, length));
}

/* Sends datagrams of 1000 bytes in one call. Offload leaves them joined, and their checksums open.
 */
static void send_run(size_t datagrams)
{
	struct sockaddr_in to = {AF_INET, htons(NET_PORT), {htonl(0xef010203)}, {0}};
	uint8_t payload[10000];
	int size = datagrams > 1 ? 1000 : 0;

	prng_fill(&rig.prng, payload, sizeof(payload));
	ck_assert_int_eq(setsockopt(rig.udp, IPPROTO_UDP, UDP_SEGMENT, &size, sizeof(size)), 0);
	ck_assert_int_gt(
		sendto(rig.udp, payload, 1000 * datagrams, 0, (struct sockaddr *)&to, sizeof(to)),
		0);
}

static void expect_sent_frames_counted(void)
{
	ck_assert_uint_eq(rig.backend->tables->state->group_sent[0], rig.group_frames);
	ck_assert_uint_eq(rig.next->unicast_sent, rig.unicast_frames);
}

START_TEST(each_frame_counts_once_toward_its_link)
{
	uint8_t packet[ETH_DATA_LEN];
	uint32_t ipv4 = 300;

	start(backends[_i]);
	for (uint32_t count = 1; count <= 20; count++) {
		size_t length = make_datagram(packet);

		ipv4 += packet[0] >> 4 == 4;
		send_frame(packet, length, count % 2 ? &near_mac : NULL);
		send_frame(packet, length, &next_mac); /* overheard, and none of this node's */
		send_frame(packet, length, NULL);
		settle(2 * count, count);
	}
	/* The back end reads nothing meanwhile, so its queue must hold the whole burst. */
	for (int i = 0; i < 30; i++)
		send_run(10);
	settle(40 + 300, 20 + 300);
	ck_assert_uint_eq(rig.sender->unicast_heard, 10);
	ck_assert_uint_eq(rig.unicast_frames, backends[_i] == &mroute_backend ? 0 : ipv4);
	expect_sent_frames_counted();
	stop();
}
END_TEST

static void resend_newest(uint32_t *cursor, struct cached_packet *cached)
{
	struct flow *flow = node_flows(rig.node);

	node_enter(rig.node);
	ck_assert(packet_cache_next(rig.node, cursor, cached));
	ck_assert_uint_eq(packet_cache_pending(rig.node, *cursor), 0);
	while (flow->entry.stats != cached->stats)
		flow = flow->hh.next;
	ck_assert(packet_cache_resend(flow, cached, &rig.next_hop));
}

START_TEST(cache_holds_each_first_copy_under_the_name_that_all_nodes_compute)
{
	uint8_t packet[ETH_DATA_LEN];
	struct cached_packet cached;
	struct udp_datagram udp;
	struct ip_packet ip;
	uint32_t cursor = 0, count = 0;

	start(backends[_i]);
	while (++count <= 100) {
		size_t length = make_datagram(packet), padding = prng_below(&rig.prng, 2) * 18;

		/* A link may pad a frame, with anything. */
		prng_fill(&rig.prng, packet + length, padding);
		send_frame(packet, length + padding, NULL);
		settle(count, 2 * count - 1);
		resend_newest(&cursor, &cached);
		settle(count, 2 * count);
		ck_assert_uint_eq(cached.name, packet_name(fingerprint_of(packet, length)));
		ck_assert(ip_parse(rig.last, rig.last_length, &ip) && ip.ttl == 8);
		ck_assert_mem_eq(rig.last + 12, packet + 12, length - 12);
	}
	send_run(1);
	settle(count, 2 * count - 1);
	resend_newest(&cursor, &cached);
	settle(count, 2 * count);
	ck_assert(ip_parse(rig.last, rig.last_length, &ip) && udp_parse(&ip, true, &udp));
	ck_assert_uint_ge(rig.unicast_frames, count);
	expect_sent_frames_counted();
	/* The kernel has decided all but the first packet of each family. */
	if (rig.backend->uses_bpf)
		ck_assert_uint_eq(rig.handed_up, 2);
	stop();
}
END_TEST

/* Why a back end cannot be tested here, or NULL. */
static const char *obstacle(const struct backend_ops *ops)
{
	if (unshare(CLONE_NEWNET) != 0)
		return "it needs root";
	if (ops == &bpf_backend && !ops->attach)
		return "this build has no BPF";
	if (ops == &mroute_backend && access("/proc/net/ip_mr_vif", F_OK) != 0)
		return "this kernel has no multicast routing; the emulated routers test it";
	return NULL;
}

void suite_fill(TCase *tests)
{
	for (int i = 0; i < (int)ARRAY_SIZE(backends); i++) {
		const char *why = obstacle(backends[i]);

		if (why) {
			suite_skip(backends[i]->name, why);
			continue;
		}
		tcase_add_loop_test(tests, each_frame_counts_once_toward_its_link, i, i + 1);
		tcase_add_loop_test(
			tests, cache_holds_each_first_copy_under_the_name_that_all_nodes_compute, i,
			i + 1);
	}
}
