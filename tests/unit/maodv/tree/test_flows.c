/* What many flows cost a node, counted in the calls of the strategy's `route`. */
#include <string.h>

#include "common/node/group.h"
#include "maodv/maodv.h"
#include "support/net.h"
#include "support/suite.h"

#define NODES 50
#define WATCHED_S 4
/* Links are measured once a second, and each flow then chooses its frames anew. */
#define ROUTES_FOR_A_FLOW_AND_SECOND 3

static const char *const groups[] = {"239.0.0.1", "239.0.0.2"};
static uint64_t routes[NODES];

static void count_route(const struct flow *flow, struct route *route)
{
	routes[node_address(flow->group->node, FAMILY_IPV4)->bytes[15] - 1]++;
	maodv_strategy.route(flow, route);
}

/* Every node sends to every group, so each has a flow for each node and group. */
static void send_from_all(struct net *net)
{
	for (size_t i = 0; i < NODES; i++)
		for (size_t group = 0; group < ARRAY_SIZE(groups); group++)
			net_send(net, i, groups[group]);
}

START_TEST(hellos_of_a_settled_tree_route_no_flow_anew)
{
	struct net *net = net_new(NODES, 1);
	struct strategy counting = maodv_strategy;
	size_t first;

	counting.route = count_route;
	config_free(net->config);
	net->config = config_new((const struct strategy *const[]){&counting, NULL});
	config_add_iface(net->config, "wlan0");
	net->config->duplicate_entries = 4096;
	net->config->limits.flows = 256;
	net_grid(net, 7, true);
	net_start_all(net);
	for (size_t i = 0; i < NODES; i++)
		for (size_t group = 0; group < ARRAY_SIZE(groups); group++)
			net_join(net, i, groups[group]);
	net_run(net, SEC(20));
	first = net->datagrams;
	send_from_all(net);
	net_run(net, SEC(1));
	ck_assert_uint_eq(net_misses(net, first, 0, groups[0]), 0);

	memset(routes, 0, sizeof(routes));
	net_run(net, SEC(WATCHED_S));
	for (size_t i = 0; i < NODES; i++) {
		size_t flows = HASH_COUNT(node_flows(net->nodes[i].node));

		ck_assert_uint_eq(flows, NODES * ARRAY_SIZE(groups));
		ck_assert_uint_le(routes[i], flows * WATCHED_S * ROUTES_FOR_A_FLOW_AND_SECOND);
	}
	net_free(net);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, hellos_of_a_settled_tree_route_no_flow_anew);
}
