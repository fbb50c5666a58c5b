#include "maodv/tree/check_tree.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

START_TEST(calm_brings_one_tree_to_each_partition)
{
	struct net *net = net_random((uint64_t)_i, 50);
	size_t sender = prng_below(&net->prng, (uint32_t)net->count);
	size_t datagram;

	net_storm(net, GROUP, SEC(5 + prng_below(&net->prng, 25)));
	net_run(net, SEC(30));
	ASSERT_TREE(net, GROUP);

	datagram = net_send(net, sender, GROUP);
	net_run(net, SEC(3));
	ck_assert_uint_eq(net_misses(net, datagram, sender, GROUP), 0);

	net_assert_comes_to_rest(net, GROUP, SEC(15));
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, calm_brings_one_tree_to_each_partition, 200);
}
