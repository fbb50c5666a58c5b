/* The packet cache of one node against a list of all that the node has received. */
#include "common/forward/packet_cache.h"
#include "common/lib/ip.h"
#include "common/node/private.h"
#include "plain_path.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define CACHE_KBYTES 16
#define STEPS 600
#define UDP_CHECKSUM_AT 26

struct datagram {
	uint8_t bytes[CACHED_LENGTH_MAX + 100];
	size_t length;
	uint64_t start; /* in a byte ring that never wraps */
	struct cached_packet read;
};

static struct net *net;
static struct node *node;
static struct flow *flow;
static struct datagram resent;

static void make_datagram(struct datagram *datagram, size_t size, uint8_t ttl)
{
	uint8_t payload[sizeof(datagram->bytes)];
	struct writer out = writer_of(datagram->bytes, sizeof(datagram->bytes));
	struct ip_packet ip = {net_address_of(1, FAMILY_IPV4), net_addr(GROUP), ttl,
			       .id = (uint16_t)prng_next(&net->prng)};

	prng_fill(&net->prng, payload, size);
	udp_write(&out, &ip, &(struct udp_datagram){NET_PORT + 1, NET_PORT + 1, payload, size});
	datagram->length = out.length;
}

static void receive(const struct datagram *datagram)
{
	if (flow)
		flow->entry.cached = true;
	net_inject(net, 0, 1, false, datagram->bytes, datagram->length);
}

static bool note_frame(struct net *tapped, const struct net_frame *frame)
{
	(void)tapped;
	memcpy(resent.bytes, frame->packet, resent.length = frame->length);
	return false;
}

/* Starts a node with a flow, and returns a cursor. Both rings are about to wrap at 2^32. */
static uint32_t start(uint64_t seed)
{
	struct datagram first;

	net = net_new(2, seed);
	net->mtu = sizeof(first.bytes);
	net->tap = note_frame;
	net_set(net->config, "limits", "repair_kbytes", CACHE_KBYTES);
	net_rule(net->config, GROUP, "flood");
	net_start(net, 0);
	node = net->nodes[0].node;
	flow = NULL;
	make_datagram(&first, 8, 9);
	receive(&first);
	flow = node_flows(node);
	node->tables->state->record_cursor = -prng_below(&net->prng, 200);
	node->tables->state->byte_cursor = -CACHED_ALIGN * prng_below(&net->prng, 10000);
	return packet_cache_end(node);
}

static bool resend(const struct cached_packet *packet)
{
	return packet_cache_resend(flow, packet, &(struct flow_hop){.mac = {{2, 0, 0, 0, 0, 2}}});
}

/* The frame must be the datagram, one hop older, with a sound IP header. */
static void expect_resent(const struct datagram *datagram)
{
	struct ip_packet ip;

	ck_assert(ip_parse(resent.bytes, resent.length, &ip));
	ck_assert_uint_eq(ip.ttl, datagram->bytes[8] - 1);
	ck_assert_uint_eq(resent.length, datagram->length);
	ck_assert_mem_eq(resent.bytes + 12, datagram->bytes + 12, datagram->length - 12);
}

START_TEST(cache_gives_back_the_recent_first_copies_and_nothing_else)
{
	static struct datagram kept[STEPS];
	uint32_t cursor = start(_i), records = node->tables->state->cache_records;
	uint32_t largest = _i % 2 ? 100 : CACHED_LENGTH_MAX + 50;
	size_t count = 0, read = 0, answered = 0;
	uint64_t end = 0;

	for (int step = 0; step < STEPS; step++) {
		struct datagram *fresh = &kept[count],
				*old = &kept[read - prng_below(&net->prng, MIN(read, 40) + 1)];
		struct cached_packet packet;

		make_datagram(fresh, 8 + prng_below(&net->prng, largest),
			      1 + prng_below(&net->prng, 9));
		for (uint32_t copies = 1 + prng_below(&net->prng, 2); copies; copies--)
			receive(fresh);
		if (fresh->length <= CACHED_LENGTH_MAX) {
			fresh->start = end;
			fresh->read.length = 0;
			end += (fresh->length + CACHED_ALIGN - 1) / CACHED_ALIGN * CACHED_ALIGN;
			count++;
		}
		ck_assert_uint_eq(packet_cache_pending(node, cursor), count - read);
		/* The reader sleeps through one stretch in three, which is longer than the ring. */
		while (step / 100 % 3 != 1 && packet_cache_next(node, &cursor, &packet)) {
			read = count - read > records ? count - records : read;
			ck_assert_uint_eq(
				packet.name,
				packet_name(fingerprint_of(kept[read].bytes, kept[read].length)));
			ck_assert_uint_eq(packet.stats, flow->entry.stats);
			ck_assert_int_eq(packet.at, net->now);
			kept[read++].read = packet;
		}
		if (old < kept + read && old->read.length) {
			bool held = end - old->start <= CACHE_KBYTES * 1024;

			ck_assert_int_eq(packet_cache_holds(node, &old->read), held);
			ck_assert_int_eq(resend(&old->read), held && old->bytes[8] > 1);
			if (held && old->bytes[8] > 1 && ++answered)
				expect_resent(old);
		}
	}
	ck_assert_uint_eq(read, count);
	ck_assert_uint_gt(answered, 20);
	net_free(net);
}
END_TEST

START_TEST(half_written_record_is_awaited_briefly_and_never_trusted)
{
	uint32_t cursor = start(1);
	struct cache_record *record =
		&node->tables->records[cursor % node->tables->state->cache_records];
	uint32_t *word = (uint32_t *)record + _i, again = cursor;
	struct datagram torn, whole;
	struct cached_packet packet;

	make_datagram(&torn, 50, 9);
	make_datagram(&whole, 60, 9);
	receive(&torn);
	receive(&whole);
	*word ^= 0x01010101;
	ck_assert(!packet_cache_next(node, &cursor, &packet));
	*word ^= 0x01010101;
	ck_assert(packet_cache_next(node, &cursor, &packet) && packet.length == torn.length);

	*word ^= 0x01010101;
	net_run(net, MSEC(5));
	node_enter(node);
	ck_assert(packet_cache_next(node, &again, &packet) && packet.length == whole.length);
	ck_assert_uint_eq(packet_cache_pending(node, again), 0);
	net_free(net);
}
END_TEST

START_TEST(bytes_that_a_late_writer_has_spoilt_are_not_resent)
{
	uint32_t cursor = start(1);
	struct datagram datagram;
	struct cached_packet packet;

	make_datagram(&datagram, 50, 9);
	receive(&datagram);
	ck_assert(packet_cache_next(node, &cursor, &packet) && resend(&packet));
	node->tables->cached[packet.position % (CACHE_KBYTES * 1024) + 40]++;
	ck_assert(!resend(&packet));
	net_free(net);
}
END_TEST

START_TEST(resend_finishes_an_open_checksum_and_keeps_a_wrong_or_absent_one)
{
	uint32_t cursor = start(1);
	/* The sum of the pseudo-header for these addresses and 50 bytes; a wrong one; none. */
	const uint16_t fields[] = {0xfb9e, 0xfb9f, 0};
	struct datagram sound, received;
	struct cached_packet packet;

	make_datagram(&sound, 50, 9);
	received = sound;
	received.bytes[UDP_CHECKSUM_AT] = fields[_i] >> 8;
	received.bytes[UDP_CHECKSUM_AT + 1] = (uint8_t)fields[_i];
	receive(&received);
	ck_assert(packet_cache_next(node, &cursor, &packet) && resend(&packet));
	expect_resent(_i == 0 ? &sound : &received);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, cache_gives_back_the_recent_first_copies_and_nothing_else, 20);
	tcase_add_loop_test(tests, half_written_record_is_awaited_briefly_and_never_trusted, 0,
			    sizeof(struct cache_record) / sizeof(uint32_t));
	tcase_add_test(tests, bytes_that_a_late_writer_has_spoilt_are_not_resent);
	tcase_add_loop_test(tests, resend_finishes_an_open_checksum_and_keeps_a_wrong_or_absent_one,
			    0, 3);
}
