/* Who hears whom. */
#include <math.h>
#include <stdlib.h>

#include "common/lib/util.h"
#include "support/net.h"

void net_link(struct net *net, size_t a, size_t b, bool in_range)
{
	net->reach[a][b] = net->reach[b][a] = in_range;
}

void net_lossy_link(struct net *net, size_t a, size_t b, double group, double unicast)
{
	net_link(net, a, b, true);
	net->link_loss[a][b].group = net->link_loss[b][a].group = group;
	net->link_loss[a][b].unicast = net->link_loss[b][a].unicast = unicast;
}

void net_grey_line(struct net *net)
{
	static const double losses[][2] = {{0.15, 0}, {0.70, 0.25}, {0.88, 0.60}};

	for (size_t a = 0; a < net->count; a++)
		for (size_t step = 0; step < ARRAY_SIZE(losses) && a + step + 1 < net->count;
		     step++)
			net_lossy_link(net, a, a + step + 1, losses[step][0], losses[step][1]);
}

void net_chain(struct net *net)
{
	net_grid(net, net->count, false);
}

static void link_by_distance(struct net *net, size_t a)
{
	for (size_t b = 0; b < net->count; b++) {
		double distance =
			hypot(net->nodes[a].x - net->nodes[b].x, net->nodes[a].y - net->nodes[b].y);
		/* With two radios, a pair shares the first, the second or both. */
		uint8_t shared = net->radios == 1 ? 1 : (uint8_t)((a + b) % 3 + 1);

		net->reach[a][b] = net->reach[b][a] = a != b && distance <= net->range ? shared : 0;
	}
}

void net_ring(struct net *net)
{
	net_chain(net);
	net_link(net, net->count - 1, 0, true);
}

void net_grid(struct net *net, size_t width, bool diagonals)
{
	net->range = diagonals ? 1.5 : 1.01;
	for (size_t i = 0; i < net->count; i++) {
		net->nodes[i].x = (double)(i % width);
		net->nodes[i].y = floor((double)i / (double)width);
	}
	for (size_t i = 0; i < net->count; i++)
		link_by_distance(net, i);
}

void net_scatter(struct net *net, double neighbors)
{
	net->range = sqrt(neighbors / (M_PI * (double)net->count));
	for (size_t i = 0; i < net->count; i++) {
		net->nodes[i].x = prng_unit(&net->prng);
		net->nodes[i].y = prng_unit(&net->prng);
	}
	for (size_t i = 0; i < net->count; i++)
		link_by_distance(net, i);
}

void net_move(struct net *net, size_t index, double ranges)
{
	struct net_node *node = &net->nodes[index];

	node->x = fmin(1, fmax(0, node->x + (2 * prng_unit(&net->prng) - 1) * ranges * net->range));
	node->y = fmin(1, fmax(0, node->y + (2 * prng_unit(&net->prng) - 1) * ranges * net->range));
	link_by_distance(net, index);
}

void net_partitions(const struct net *net, int partition[NET_NODES_MAX])
{
	size_t queue[NET_NODES_MAX];

	for (size_t i = 0; i < NET_NODES_MAX; i++)
		partition[i] = -1;
	for (size_t first = 0; first < net->count; first++) {
		size_t count = 0;

		if (partition[first] >= 0 || !net_is_on(net, first))
			continue;
		partition[first] = (int)first;
		queue[count++] = first;
		for (size_t i = 0; i < count; i++) {
			for (size_t b = 0; b < net->count; b++) {
				if (partition[b] < 0 && net_is_on(net, b) &&
				    net->reach[queue[i]][b] & net->reach[b][queue[i]]) {
					partition[b] = (int)first;
					queue[count++] = b;
				}
			}
		}
	}
}
