/*
 * Storms with foreign nodes. The draft acknowledges nothing, so a lost message can leave a foreign
 * node astray for good, in a way that no neighbor can see. Every other harm must heal.
 */
#include "maodv/draft/foreign.h"
#include "support/suite.h"

#define GROUP FOREIGN_GROUP
#define HEALED SEC(90)
/* Longer than any search of a foreign node. */
#define SEARCHED SEC(20)
/* Foreign nodes that search at the same time can lead each other astray again. */
#define RESTARTS_MOST 4

static bool is_foreign(const struct net *net, int index)
{
	return index >= 0 && net->nodes[index].guest;
}

static bool leads(const struct net *net, size_t index)
{
	return foreign_is_on_tree(net, index) && foreign_leader(net, index) == (int)index;
}

/* By section 9.12, two foreign leaders whose numbers are in step hide each other. */
static bool is_second_leader(const struct net *net, size_t index)
{
	int partition[NET_NODES_MAX];

	net_partitions(net, partition);
	for (size_t i = 0; i < index; i++)
		if (is_foreign(net, (int)i) && leads(net, i) && partition[i] == partition[index])
			return true;
	return false;
}

/* Whether the way up from a foreign node fails before it reaches a leader or one of our nodes. */
static bool is_astray(const struct net *net, size_t index)
{
	if (!is_foreign(net, (int)index) || !foreign_is_on_tree(net, index))
		return false;
	for (size_t steps = 0; steps < net->count; steps++) {
		int upstream = foreign_upstream(net, index);

		if (upstream < 0)
			return !leads(net, index) || (!steps && is_second_leader(net, index));
		if (!is_foreign(net, upstream))
			return false;
		if (!foreign_has_child(net, (size_t)upstream, index))
			return true;
		index = (size_t)upstream;
	}
	return true;
}

/* A node that only searches is not astray. Returns how many nodes were restarted. */
static size_t restart_strays(struct net *net)
{
	bool astray[NET_NODES_MAX];
	size_t restarted = 0;

	for (size_t i = 0; i < net->count; i++)
		astray[i] = is_astray(net, i);
	net_run(net, SEARCHED);
	for (size_t i = 0; i < net->count; i++) {
		if (astray[i] && is_astray(net, i)) {
			net_crash(net, i);
			restarted++;
		}
	}
	net_start_all(net);
	return restarted;
}

static size_t misses(struct net *net, size_t sender)
{
	size_t datagram = net_send(net, sender, GROUP);

	net_run(net, SEC(1));
	return net_misses(net, datagram, sender, GROUP);
}

/* The seed also chooses the share of foreign nodes: a tenth, three tenths or a half. */
START_TEST(only_a_foreign_node_that_is_astray_cuts_a_member_off)
{
	struct net *net = net_random((uint64_t)_i, 12);
	size_t sender = prng_below(&net->prng, (uint32_t)net->count);

	net->radios = 1;
	net_scatter(net, 6);
	for (size_t i = 0; i < net->count; i++)
		if (prng_chance(&net->prng, 0.1 + 0.2 * (_i % 3)))
			foreign_install(net, i);
	net_storm(net, GROUP, SEC(5 + prng_below(&net->prng, 25)));
	net_start_all(net);
	net_join(net, sender, GROUP);
	net_run(net, HEALED);
	for (int round = 0; misses(net, sender); round++) {
		ck_assert_int_lt(round, RESTARTS_MOST);
		ck_assert_uint_gt(restart_strays(net), 0);
		net_run(net, HEALED);
	}
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, only_a_foreign_node_that_is_astray_cuts_a_member_off, 150);
}
