#include "support/net.h"
#include "support/suite.h"

#define STEP MSEC(100)

struct net *net_random(uint64_t seed, size_t most)
{
	struct prng prng = {seed};
	struct net *net = net_new(2 + prng_below(&prng, (uint32_t)most - 1), prng_next(&prng));

	net->radios = prng_chance(&prng, 0.2) ? 2 : 1;
	net_scatter(net, 4 + 8 * prng_unit(&prng));
	return net;
}

static void upset(struct net *net, const char *group)
{
	size_t index = prng_below(&net->prng, (uint32_t)net->count);
	uint32_t roll = prng_below(&net->prng, 100);

	if (!net_is_on(net, index))
		net_start(net, index);
	else if (roll < 50)
		net_move(net, index, roll < 5 ? 5 : 0.7);
	else if (roll < 62)
		net_join(net, index, group);
	else if (roll < 76)
		net_leave(net, index, group);
	else if (roll < 94)
		net_send(net, index, group);
	else if (roll < 96)
		net_stop(net, index);
	else
		net_crash(net, index);
	if (roll >= 98 && !net_is_on(net, index))
		net_start(net, index);
}

void net_spoil(struct net *net)
{
	net->group_loss = 0.3 * prng_unit(&net->prng);
	net->unicast_loss = 0.3 * prng_unit(&net->prng);
	net->repeat = 0.1 * prng_unit(&net->prng);
	net->delay = 0.2 * prng_unit(&net->prng);
}

void net_calm(struct net *net)
{
	net->group_loss = net->unicast_loss = net->repeat = net->delay = 0;
}

void net_upset(struct net *net, const char *group, usec_t duration)
{
	for (usec_t end = net->now + duration; net->now < end; net_run(net, STEP))
		for (uint32_t i = prng_below(&net->prng, 2 + (uint32_t)net->count / 10); i > 0; i--)
			upset(net, group);
}

void net_storm(struct net *net, const char *group, usec_t duration)
{
	for (size_t i = 0; i < net->count; i++)
		if (prng_chance(&net->prng, 0.3))
			net_join(net, i, group);
	net_spoil(net);
	net_start_all(net);
	net_upset(net, group, duration);
	net_calm(net);
}

size_t net_stream(struct net *net, size_t index, const char *group, usec_t duration, unsigned rate)
{
	size_t last = 0;

	for (usec_t end = net->now + duration; net->now < end; net_run(net, SEC(1) / rate))
		last = net_send(net, index, group);
	return last;
}

size_t net_received(const struct net *net, size_t index, size_t first, size_t last)
{
	size_t received = 0;

	for (size_t datagram = first; datagram <= last; datagram++) {
		ck_assert_msg(net_copies(net, datagram, index) <= 1,
			      "node %zu got datagram %zu twice", index + 1, datagram);
		received += net_copies(net, datagram, index);
	}
	return received;
}

size_t net_misses(const struct net *net, size_t datagram, size_t sender, const char *group)
{
	int partition[NET_NODES_MAX];
	size_t misses = 0;

	net_partitions(net, partition);
	for (size_t i = 0; i < net->count; i++)
		if (i != sender && partition[i] >= 0 && partition[i] == partition[sender] &&
		    net_is_member(net, i, group))
			misses += net_copies(net, datagram, i) != 1;
	return misses;
}

void net_assert_comes_to_rest(struct net *net, const char *group, usec_t patience)
{
	uint64_t frames;

	for (size_t i = 0; i < net->count; i++)
		net_leave(net, i, group);
	net_run(net, patience);
	frames = net->control_frames + net->data_frames;
	net_run(net, SEC(60));
	ck_assert_uint_eq(net->control_frames + net->data_frames, frames);
	for (size_t i = 0; i < net->count; i++) {
		struct node *node = net->nodes[i].node;

		ck_assert_msg(!node || (!node_groups(node) && !node_flows(node) &&
					!node_neighbors(node) && !node_timers(node)->root),
			      "node %zu keeps state", i + 1);
	}
}
