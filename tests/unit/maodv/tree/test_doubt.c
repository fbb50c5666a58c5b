/* Which signs put a link in doubt, and which do not. */
#include "maodv/message.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

static void inject(struct net *net, size_t to, size_t from, struct aodv_message message,
		   const struct tree_advert *advert)
{
	uint8_t bytes[AODV_MESSAGE_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	message.destination = net_addr(GROUP);
	message.cost = (struct cost_extension){.present = !advert, .limit = COST_ENDLESS};
	aodv_write(&out, &message);
	if (advert)
		aodv_write_advert(&out, advert);
	net_inject_message(net, to, from, true, AODV_PORT, bytes, out.length);
}

/* Node 1 hangs from node 0. Node 2 brings a call of node 0, or of another if `_i` is 1. */
START_TEST(only_a_call_of_the_upstream_is_heeded)
{
	struct net *net = net_new(3, 1);
	uint64_t probes;

	net_link(net, 0, 1, true);
	net_start_all(net);
	for (size_t i = 0; i < 2; i++) {
		net_join(net, i, GROUP);
		net_run(net, SEC(6));
	}
	net->reach[0][1] = 0;
	net_run(net, MSEC(50));
	probes = net_counter(net, 1, "aodv_probe_sent");
	inject(net, 1, 2,
	       (struct aodv_message){.type = AODV_RREQ,
				     .id = 1,
				     .originator = net_address_of(_i ? 9 : 0, FAMILY_IPV4),
				     .called = net_address_of(1, FAMILY_IPV4)},
	       NULL);
	ck_assert_uint_eq(net_counter(net, 1, "aodv_probe_sent") - probes, !_i);
	net_free(net);
}
END_TEST

/* Node 1 offers a tree. If `_i` is 1 it answers the graft, but has lost its leader by then. */
START_TEST(only_a_graft_without_any_answer_blacklists_its_link)
{
	struct net *net = net_new(2, 1);
	struct addr joiner = net_address_of(0, FAMILY_IPV4), other = net_address_of(1, FAMILY_IPV4);
	struct tree_advert detached = {.group = net_addr(GROUP),
				       .label.hops = HOPS_DETACHED,
				       .child_count = 1,
				       .children = {joiner}};

	net_start(net, 0);
	net_join(net, 0, GROUP);
	inject(net, 0, 1, (struct aodv_message){.type = AODV_RREP, .originator = joiner}, NULL);
	net_run(net, MSEC(50));
	if (_i)
		inject(net, 0, 1,
		       (struct aodv_message){
			       .type = AODV_MACT, .flags = MACT_UPDATE, .originator = other},
		       &detached);
	net_run(net, SEC(2));
	inject(net, 0, 1, (struct aodv_message){.type = AODV_RREQ, .originator = other}, NULL);
	ck_assert_uint_eq(net_counter(net, 0, "drop_aodv_blacklisted"), !_i);
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, only_a_call_of_the_upstream_is_heeded, 0, 2);
	tcase_add_loop_test(tests, only_a_graft_without_any_answer_blacklists_its_link, 0, 2);
}
