#include <string.h>

#include "common/lib/ip.h"
#include "maodv/message.h"
#include "maodv/tree/check_tree.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define SETTLED SEC(6)

/* Counts the messages of one type that have these flags, and drops the first few. */
struct sieve {
	enum aodv_type type;
	uint8_t flags;
	unsigned drops;
	size_t only_from; /* unless 0 */
	unsigned seen, seen_unicast;
	struct aodv_message last;
};

static bool sift(struct net *net, const struct net_frame *frame)
{
	struct sieve *sieve = net->tap_context;
	struct aodv_message message;
	struct udp_datagram udp;
	struct ip_packet ip;

	if (!ip_parse(frame->packet, frame->length, &ip) || !udp_parse(&ip, true, &udp) ||
	    udp.destination_port != AODV_PORT)
		return true;
	ck_assert_int_eq(aodv_read(udp.payload, udp.payload_length, &message), AODV_OK);
	if (message.type != sieve->type || (sieve->only_from && frame->from != sieve->only_from) ||
	    (message.flags & sieve->flags) != sieve->flags)
		return true;
	if (frame->to >= 0 || !sieve->seen_unicast)
		sieve->last = message;
	sieve->seen_unicast += frame->to >= 0;
	return ++sieve->seen > sieve->drops;
}

static void watch(struct net *net, struct sieve *sieve)
{
	net->tap = sift;
	net->tap_context = sieve;
}

/* The first of the members, a list that ends with -1, is the leader. */
static struct net *form(struct net *net, const int *members)
{
	net_start_all(net);
	for (; *members >= 0; members++) {
		net_join(net, (size_t)*members, GROUP);
		net_run(net, SETTLED);
	}
	ASSERT_TREE(net, GROUP);
	return net;
}

static struct net *chain_with(size_t count, const int *members)
{
	struct net *net = net_new(count, 1);

	net_chain(net);
	return form(net, members);
}

static void assert_delivers(struct net *net, size_t sender)
{
	size_t datagram = net_send(net, sender, GROUP);

	net_run(net, SEC(1));
	ck_assert_uint_eq(net_misses(net, datagram, sender, GROUP), 0);
}

START_TEST(first_member_becomes_leader_after_widening_rings)
{
	struct net *net = net_new(1, 1);
	struct sieve requests = {AODV_RREQ, .flags = RREQ_JOIN};

	watch(net, &requests);
	form(net, (int[]){0, -1});
	ck_assert_int_eq(tree_leader(net, GROUP), 0);
	/* Three rings and three floods, each sent twice by a node that hears nobody. */
	ck_assert_uint_eq(net_counter(net, 0, "aodv_rreq_sent"), 3 + 3);
	ck_assert_uint_eq(requests.seen, 2 * (3 + 3));
	net_free(net);
}
END_TEST

START_TEST(distant_member_asks_the_known_leader_by_unicast)
{
	struct net *net = chain_with(8, (int[]){0, -1});
	struct sieve requests = {AODV_RREQ, .flags = RREQ_JOIN};

	watch(net, &requests);
	net_join(net, 7, GROUP);
	net_run(net, MSEC(500));
	ASSERT_TREE(net, GROUP);
	ck_assert_uint_eq(requests.seen_unicast, 7);
	ck_assert(requests.last.has_leader);
	ck_assert_str_eq(addr_text(&requests.last.leader).text, "10.77.0.1");
	ck_assert_str_eq(addr_text(&requests.last.previous_hop).text, "10.77.0.2");
	ck_assert_str_eq(net_group_field(net, 7, GROUP, "hops"), "7");
	net_free(net);
}
END_TEST

START_TEST(sender_that_is_no_member_gets_no_data_back)
{
	struct net *net = chain_with(6, (int[]){0, 1, -1});
	uint64_t frames;

	assert_delivers(net, 5);
	ck_assert_str_eq(net_group_field(net, 3, GROUP, "role"), "relay");
	ck_assert_str_eq(net_group_field(net, 5, GROUP, "role"), "sender");
	frames = net->data_frames;
	assert_delivers(net, 0);
	ck_assert_uint_eq(net->data_frames - frames, 1);
	net_run(net, SEC(10));
	ck_assert_str_eq(net_group_field(net, 3, GROUP, "role"), "none");
	net_free(net);
}
END_TEST

START_TEST(sender_without_a_tree_rests_until_a_leader_appears)
{
	struct net *net = chain_with(3, (int[]){-1});
	size_t last;

	net_stream(net, 0, GROUP, SEC(100), 2);
	ck_assert_uint_le(net_counter(net, 0, "aodv_rreq_sent"), 5 * 6);
	ck_assert_uint_eq(net->data_frames, 0);
	net_join(net, 2, GROUP);
	last = net_stream(net, 0, GROUP, SEC(4), 10);
	ck_assert_uint_eq(net_copies(net, last, 2), 1);
	net_free(net);
}
END_TEST

START_TEST(leaf_that_leaves_prunes_its_branch)
{
	struct net *net = chain_with(6, (int[]){0, 2, 5, -1});

	net_leave(net, 5, GROUP);
	net_run(net, MSEC(20));
	ASSERT_TREE(net, GROUP);
	ck_assert_str_eq(net_group_field(net, 2, GROUP, "downstream"), "[ ]");
	net_free(net);
}
END_TEST

START_TEST(leader_that_leaves_hands_over_without_a_search)
{
	const int members[][4] = {{0, 3, 6, -1}, {3, 0, 6, -1}};
	struct net *net = chain_with(7, members[_i]);
	struct sieve requests = {.type = AODV_RREQ};

	watch(net, &requests);
	net_leave(net, (size_t)members[_i][0], GROUP);
	net_run(net, MSEC(300));
	ASSERT_TREE(net, GROUP);
	ck_assert_uint_eq(requests.seen, 0);
	assert_delivers(net, 6);
	net_free(net);
}
END_TEST

START_TEST(lost_mact_does_no_lasting_harm)
{
	const uint8_t flags[] = {MACT_JOIN, MACT_UPDATE, MACT_PRUNE, MACT_LEADER};
	struct net *net = chain_with(7, (int[]){3, -1});
	struct sieve macts = {AODV_MACT, flags[_i], .drops = 2};

	watch(net, &macts);
	form(net, (int[]){0, 6, -1});
	net_leave(net, 3, GROUP);
	net_run(net, SETTLED);
	net_leave(net, 0, GROUP);
	net_run(net, SEC(15));
	ck_assert_uint_ge(macts.seen, 2);
	ASSERT_TREE(net, GROUP);
	net_free(net);
}
END_TEST

START_TEST(repair_asks_with_the_rebuild_extension)
{
	struct net *net = chain_with(5, (int[]){0, 3, -1});
	struct sieve requests = {AODV_RREQ, .flags = RREQ_JOIN, .only_from = 3};
	size_t last;

	net_link(net, 4, 1, true);
	net_stream(net, 0, GROUP, SEC(2), 50);
	watch(net, &requests);
	net_link(net, 2, 3, false);
	last = net_stream(net, 0, GROUP, SEC(1), 50);
	ck_assert_uint_eq(net_copies(net, last, 3), 1);
	ck_assert(requests.last.has_rebuild);
	ck_assert_str_eq(addr_text(&requests.last.originator).text, "10.77.0.4");
	ck_assert_uint_eq(requests.last.leader_hops, 3);
	net_run(net, SETTLED);
	ASSERT_TREE(net, GROUP);
	net_free(net);
}
END_TEST

START_TEST(repair_may_lead_through_the_broken_branch)
{
	struct net *net = chain_with(8, (int[]){0, 2, 5, -1});

	net_link(net, 7, 0, true);
	net_link(net, 1, 2, false);
	net_stream(net, 0, GROUP, SEC(3), 50);
	assert_delivers(net, 0);
	ck_assert_uint_eq(net_total(net, "maodv_elections"), 1);
	ck_assert_str_eq(net_group_field(net, 2, GROUP, "upstream"), "10.77.0.4");
	net_free(net);
}
END_TEST

START_TEST(partition_gets_a_leader_and_merges_again)
{
	struct net *net = chain_with(8, (int[]){0, 1, 5, 7, -1});
	struct sieve replies = {AODV_RREP, .flags = RREP_REPAIR};

	net_link(net, 2, 3, false);
	net_run(net, SEC(10));
	ASSERT_TREE(net, GROUP);
	assert_delivers(net, 0);
	assert_delivers(net, 7);
	watch(net, &replies);
	net_link(net, 2, 3, true);
	net_run(net, SETTLED);
	ASSERT_TREE(net, GROUP);
	ck_assert_int_eq(tree_leader(net, GROUP), 5);
	ck_assert_uint_ge(replies.seen, 1);
	assert_delivers(net, 0);
	net_free(net);
}
END_TEST

START_TEST(reboot_is_announced_and_mended_at_once)
{
	struct net *net = chain_with(5, (int[]){0, 4, -1});

	net_crash(net, 2);
	net_start(net, 2);
	net_run(net, MSEC(500));
	ASSERT_TREE(net, GROUP);
	net_free(net);
}
END_TEST

START_TEST(tree_avoids_a_one_way_link)
{
	struct net *net = net_new(5, 1);

	net_chain(net);
	net->reach[_i ? 0 : 4][_i ? 4 : 0] = 1;
	net_join(net, 0, GROUP);
	net_join(net, 4, GROUP);
	net_start_all(net);
	net_run(net, SEC(20));
	ASSERT_TREE(net, GROUP);
	assert_delivers(net, 0);
	assert_delivers(net, 4);
	net_free(net);
}
END_TEST

START_TEST(tree_crosses_from_one_radio_to_another)
{
	struct net *net = net_new(3, 1);

	net->radios = 2;
	net->reach[0][1] = net->reach[1][0] = 1;
	net->reach[1][2] = net->reach[2][1] = 2;
	form(net, (int[]){0, 2, -1});
	assert_delivers(net, 0);
	assert_delivers(net, 2);
	ck_assert_uint_eq(net->data_frames, 4);
	net_free(net);
}
END_TEST

START_TEST(lost_hellos_break_no_link)
{
	struct net *net = chain_with(6, (int[]){0, 5, -1});
	size_t first = net->datagrams, last;

	/* Wi-Fi would spare its retries here, and send data in group frames. */
	net->medium = NET_WIRE;
	net->group_loss = 0.6;
	last = net_stream(net, 0, GROUP, SEC(60), 5);
	for (size_t datagram = first; datagram <= last; datagram++)
		ck_assert_uint_eq(net_copies(net, datagram, 5), 1);
	ck_assert_uint_eq(net_total(net, "maodv_repairs"), 0);
	net_free(net);
}
END_TEST

/* Its children cannot hear each other, and are more than its hello can name. */
START_TEST(hub_serves_all_its_children_and_settles)
{
	struct net *net = net_new(1 + (_i ? 90 : 65), 1);
	size_t last_child = net->count - 1;
	uint64_t activations, requests;

	for (size_t i = 1; i < net->count; i++)
		net_link(net, 0, i, true);
	form(net, (const int[]){0, -1});
	for (size_t i = 1; i < net->count; i++)
		net_join(net, i, GROUP);
	net_run(net, SEC(2));
	ASSERT_TREE(net, GROUP);
	activations = net_total(net, "maodv_mact_sent");
	requests = net_total(net, "aodv_rreq_sent");
	for (size_t sender = 0; sender < net->count; sender += last_child) {
		size_t datagram = net_send(net, sender, GROUP);

		net_run(net, SEC(4));
		ck_assert_uint_eq(net_misses(net, datagram, sender, GROUP), 0);
	}
	ck_assert_uint_eq(net_total(net, "maodv_mact_sent"), activations);
	ck_assert_uint_eq(net_total(net, "aodv_rreq_sent"), requests);

	/* The hub drops a child, which cannot tell that from the hub's hellos. */
	net->reach[last_child][0] = 0;
	net_run(net, SEC(5));
	net->reach[last_child][0] = 1;
	net_run(net, SEC(8));
	ASSERT_TREE(net, GROUP);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, hub_serves_all_its_children_and_settles, 0, 2);
	tcase_add_test(tests, first_member_becomes_leader_after_widening_rings);
	tcase_add_test(tests, distant_member_asks_the_known_leader_by_unicast);
	tcase_add_test(tests, sender_that_is_no_member_gets_no_data_back);
	tcase_add_test(tests, sender_without_a_tree_rests_until_a_leader_appears);
	tcase_add_test(tests, leaf_that_leaves_prunes_its_branch);
	tcase_add_loop_test(tests, leader_that_leaves_hands_over_without_a_search, 0, 2);
	tcase_add_loop_test(tests, lost_mact_does_no_lasting_harm, 0, 4);
	tcase_add_test(tests, repair_asks_with_the_rebuild_extension);
	tcase_add_test(tests, repair_may_lead_through_the_broken_branch);
	tcase_add_test(tests, partition_gets_a_leader_and_merges_again);
	tcase_add_test(tests, reboot_is_announced_and_mended_at_once);
	tcase_add_loop_test(tests, tree_avoids_a_one_way_link, 0, 2);
	tcase_add_test(tests, tree_crosses_from_one_radio_to_another);
	tcase_add_test(tests, lost_hellos_break_no_link);
}
