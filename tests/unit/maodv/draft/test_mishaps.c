/* What the draft leaves unmended after a lost message, and which of it our nodes make good. */
#include <stdlib.h>

#include "common/lib/ip.h"
#include "maodv/draft/mixed_net.h"
#include "maodv/message.h"
#include "support/suite.h"

/* Returns 0 for a frame that holds no message. */
static uint8_t type_of(const struct net_frame *frame)
{
	struct udp_datagram udp;
	struct ip_packet ip;

	return ip_parse(frame->packet, frame->length, &ip) && udp_parse(&ip, true, &udp) &&
			       udp.destination_port == AODV_PORT
		       ? udp.payload[0]
		       : 0;
}

/* A tap that loses every MACT. */
static bool is_no_activation(struct net *net, const struct net_frame *frame)
{
	(void)net;
	return type_of(frame) != AODV_MACT;
}

static void restart_unnoticed(struct net *net, size_t index)
{
	net_crash(net, index);
	net->tap = is_no_activation;
	net_start(net, index);
	net_run(net, MSEC(10));
	net->tap = NULL;
}

/* Bit 0 of `_i` chooses the foreign end, and bit 1 the end that joins. */
START_TEST(lost_activation_is_made_good)
{
	struct net *net = mixed_net(2, net_chain, 1 << (_i & 1));
	size_t joiner = (size_t)_i >> 1;

	mixed_join(net, 1 - joiner);
	net->tap = is_no_activation;
	net_join(net, joiner, GROUP);
	net_run(net, SEC(3));
	net->tap = NULL;
	ck_assert_int_eq(mixed_upstream(net, joiner), 1 - (int)joiner);
	net_run(net, SEC(20));
	ASSERT_SHARE_A_TREE(net, 0, 1, mixed_leader(net, 0));
	net_free(net);
}
END_TEST

/* The foreign relay never learns that it should lead, and goes on offering its old leader. */
START_TEST(branch_without_a_root_is_handed_the_leadership)
{
	struct net *net = mixed_net(3, net_chain, 3);

	mixed_join(net, 0);
	mixed_join(net, 2);
	net_join(net, 1, GROUP);
	net->tap = is_no_activation;
	net_leave(net, 0, GROUP);
	net->tap = NULL;
	net_run(net, SEC(35));
	ck_assert_int_ge(mixed_leader(net, 2), 1);
	ASSERT_SHARE_A_TREE(net, 1, 2, mixed_leader(net, 2));
	net_free(net);
}
END_TEST

/* The relay is foreign too if `_i` is 1, and then the member stays cut off. */
START_TEST(only_our_relay_takes_a_forgotten_child_back)
{
	struct net *net = mixed_net(3, net_chain, _i ? 7 : 4);

	mixed_join(net, 0);
	mixed_join(net, 2);
	restart_unnoticed(net, 1);
	net_run(net, SEC(_i ? 300 : 20));
	ck_assert_uint_eq(mixed_carried(net, 0, 2, 3), _i ? 0 : 30);
	net_free(net);
}
END_TEST

/* The node that joins is foreign too if `_i` is 1, and then the two never find a leader. */
START_TEST(only_our_join_leaves_a_forgotten_child_a_root)
{
	struct net *net = mixed_net(3, net_chain, _i ? 7 : 4);

	mixed_join(net, 0);
	mixed_join(net, 2);
	net_crash(net, 0);
	restart_unnoticed(net, 1);
	net_join(net, 1, GROUP);
	net_run(net, SEC(_i ? 300 : 7));
	ck_assert_int_eq(mixed_upstream(net, 1), 2);
	ck_assert_int_eq(mixed_upstream(net, 2), -1);
	ck_assert_int_eq(mixed_leader(net, 2), _i ? 0 : 2);
	net_free(net);
}
END_TEST

/* A tap that loses the first hello of node 1 after each group hello that it has relayed. */
static bool is_no_late_hello(struct net *net, const struct net_frame *frame)
{
	uint8_t *last = net->tap_context, before = *last;

	if (frame->from != 1)
		return true;
	*last = type_of(frame);
	return before != AODV_GRPH || *last != AODV_RREP;
}

START_TEST(one_lost_hello_breaks_no_link)
{
	struct net *net = mixed_net(2, net_chain, 2);
	uint8_t last = 0;

	mixed_join(net, 0);
	mixed_join(net, 1);
	net->tap = is_no_late_hello;
	net->tap_context = &last;
	for (int step = 0; step < 300; step++) {
		net_run(net, MSEC(200));
		ck_assert_str_eq(net_group_field(net, 0, GROUP, "downstream"), "[ \"10.77.0.2\" ]");
	}
	net_free(net);
}
END_TEST

/* The request to merge goes from the foreign leader to node 2, which is below it by node 1. */
START_TEST(merge_by_a_short_cut_closes_no_loop)
{
	struct net *net = mixed_net(4, net_chain, 1);

	net_link(net, 2, 3, false);
	mixed_join(net, 0);
	mixed_join(net, 1);
	mixed_join(net, 2);
	mixed_join(net, 3);
	net_link(net, 0, 2, true);
	net_link(net, 2, 3, true);
	net_run(net, JOINED);
	ASSERT_SHARE_A_TREE(net, 0, 3, 3);
	ck_assert_int_eq(mixed_upstream(net, 2), 3);
	net_free(net);
}
END_TEST

static void inject(struct net *net, size_t to, size_t from, const struct aodv_message *message)
{
	uint8_t body[AODV_MESSAGE_MAX], packet[2 * AODV_MESSAGE_MAX];
	struct writer payload = writer_of(body, sizeof(body)),
		      out = writer_of(packet, sizeof(packet));

	aodv_write(&payload, message);
	udp_write(&out,
		  &(struct ip_packet){.source = net_address_of(from, FAMILY_IPV4),
				      .destination = net_address_of(to, FAMILY_IPV4),
				      .ttl = 1},
		  &(struct udp_datagram){AODV_PORT, AODV_PORT, body, payload.length});
	net_inject(net, to, from, true, packet, out.length);
}

static uint32_t sequence_of(struct net *net, size_t index)
{
	return (uint32_t)strtoll(net_group_field(net, index, GROUP, "sequence"), NULL, 10);
}

/* A stray request puts the foreign leader's number just behind ours, which knows no foreign node.
 */
START_TEST(leader_far_from_foreign_nodes_hides_no_foreign_leader)
{
	struct net *net = mixed_net(5, net_chain, 1 << 2 | 1 << 4);
	struct aodv_message request = {.type = AODV_RREQ,
				       .flags = RREQ_JOIN | RREQ_REPAIR,
				       .destination = net_addr(GROUP),
				       .originator = net_address_of(3, FAMILY_IPV4)};

	net_link(net, 3, 4, false);
	mixed_join(net, 0);
	mixed_join(net, 4);
	request.destination_sequence = sequence_of(net, 0) - 3;
	inject(net, 4, 3, &request);
	net_link(net, 3, 4, true);
	net_run(net, SEC(60));
	ASSERT_SHARE_A_TREE(net, 0, 4, 4);
	net_free(net);
}
END_TEST

/* The foreign node has had the numbers of another leader, which is three hellos ahead. */
START_TEST(leader_steps_out_of_the_shadow_of_another)
{
	struct net *net = mixed_net(2, net_chain, 2);
	struct aodv_message hello = {.type = AODV_GRPH,
				     .flags = GRPH_OFF_TREE,
				     .destination = net_addr(GROUP),
				     .originator = net_address_of(9, FAMILY_IPV4)};

	mixed_join(net, 0);
	mixed_join(net, 1);
	hello.destination_sequence = sequence_of(net, 0) + 6;
	inject(net, 0, 1, &hello);
	net_run(net, JOINED);
	ck_assert_uint_eq((sequence_of(net, 0) - hello.destination_sequence) % 2, 1);
	net_free(net);
}
END_TEST

/* The foreign node 2 hangs from node 1, but has each group hello from the leader first. */
START_TEST(foreign_node_that_mistakes_its_leader_is_told_again)
{
	struct net *net = mixed_net(4, net_chain, 1 << 2);

	net_link(net, 2, 3, false);
	for (size_t i = 0; i < 4; i++)
		mixed_join(net, i);
	net_link(net, 0, 2, true);
	inject(net, 2, 3,
	       &(struct aodv_message){.type = AODV_GRPH,
				      .flags = GRPH_UPDATE,
				      .destination = net_addr(GROUP),
				      .originator = net_address_of(3, FAMILY_IPV4)});
	net_link(net, 2, 3, true);
	net_run(net, SEC(30));
	ASSERT_SHARE_A_TREE(net, 0, 3, 3);
	net_free(net);
}
END_TEST

/*
 * A stray reply makes the foreign node 1 hang from node 3, which is below it by our node 2. If `_i`
 * is 1, node 3 hears the leader itself, and its group hellos look as if they came down the tree.
 */
START_TEST(loop_through_foreign_nodes_is_opened)
{
	struct net *net = mixed_net(4, net_chain, 1 << 1 | 1 << 3);
	struct aodv_message message = {.type = AODV_MACT,
				       .flags = MACT_JOIN,
				       .destination = net_addr(GROUP),
				       .originator = net_address_of(1, FAMILY_IPV4)};

	for (size_t i = 0; i < 4; i++)
		mixed_join(net, i);
	net_link(net, 0, 1, false);
	net_link(net, 1, 3, true);
	net_link(net, 0, 3, _i);
	inject(net, 3, 1, &message);
	message.type = AODV_RREP;
	message.flags = RREP_REPAIR;
	message.has_information = true;
	message.leader = net_address_of(9, FAMILY_IPV4);
	inject(net, 1, 3, &message);
	net_run(net, SEC(3));
	ck_assert_int_eq(mixed_upstream(net, 1), 3);
	net_link(net, 0, 1, !_i);
	net_run(net, SEC(60));
	ck_assert_int_ge(mixed_leader(net, 0), 0);
	ASSERT_SHARE_A_TREE(net, 0, 2, mixed_leader(net, 0));
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, lost_activation_is_made_good, 0, 4);
	tcase_add_test(tests, branch_without_a_root_is_handed_the_leadership);
	tcase_add_loop_test(tests, only_our_relay_takes_a_forgotten_child_back, 0, 2);
	tcase_add_loop_test(tests, only_our_join_leaves_a_forgotten_child_a_root, 0, 2);
	tcase_add_test(tests, one_lost_hello_breaks_no_link);
	tcase_add_test(tests, merge_by_a_short_cut_closes_no_loop);
	tcase_add_test(tests, leader_far_from_foreign_nodes_hides_no_foreign_leader);
	tcase_add_test(tests, leader_steps_out_of_the_shadow_of_another);
	tcase_add_test(tests, foreign_node_that_mistakes_its_leader_is_told_again);
	tcase_add_loop_test(tests, loop_through_foreign_nodes_is_opened, 0, 2);
}
