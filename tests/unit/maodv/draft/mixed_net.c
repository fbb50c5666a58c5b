#include "maodv/draft/mixed_net.h"

#include <stdlib.h>

struct net *mixed_net(size_t count, void (*shape)(struct net *), int foreigners)
{
	struct net *net = net_new(count, (uint64_t)foreigners);

	shape(net);
	for (size_t i = 0; i < count; i++)
		if (foreigners >> i & 1)
			foreign_install(net, i);
	net_start_all(net);
	return net;
}

void mixed_join(struct net *net, size_t index)
{
	net_join(net, index, GROUP);
	net_run(net, JOINED);
}

int mixed_leader(struct net *net, size_t index)
{
	return net->nodes[index].guest ? foreign_leader(net, index)
				       : net_index_of(net_group_field(net, index, GROUP, "leader"));
}

int mixed_upstream(struct net *net, size_t index)
{
	return net->nodes[index].guest
		       ? foreign_upstream(net, index)
		       : net_index_of(net_group_field(net, index, GROUP, "upstream"));
}

int mixed_hops(struct net *net, size_t index)
{
	return net->nodes[index].guest
		       ? (int)foreign_hops_to_leader(net, index)
		       : (int)strtol(net_group_field(net, index, GROUP, "hops"), NULL, 10);
}

size_t mixed_carried(struct net *net, size_t from, size_t to, unsigned seconds)
{
	size_t last = net_stream(net, from, GROUP, SEC(seconds), 10);

	return net_received(net, to, last + 1 - 10 * (size_t)seconds, last);
}
