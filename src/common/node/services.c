#include "common/node/services.h"

#include "common/node/private.h"

void node_count(struct node *node, enum counter counter, uint64_t amount)
{
	node->counters[counter] += amount;
}

struct timer_queue *node_timers(struct node *node)
{
	return &node->timers;
}

uint32_t node_random(struct node *node, uint32_t bound)
{
	return (uint32_t)((uint64_t)node->host.random(node->host.context) * bound >> 32);
}

usec_t node_jitter(struct node *node, usec_t most)
{
	return node_random(node, (uint32_t)MIN(MAX(most, 0), UINT32_MAX));
}

bool node_should_relay(struct node *node, const struct hop *from)
{
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy->should_relay &&
		    !node->protos[i].strategy->should_relay(&node->protos[i], from))
			return false;
	return true;
}

bool node_transmit(struct node *node, uint8_t iface, const struct mac *to, const uint8_t *packet,
		   size_t length)
{
	return node->host.transmit(node->host.context, iface, to, packet, length);
}

bool node_deliver(struct node *node, uint8_t iface, const uint8_t *packet, size_t length)
{
	return node->host.deliver(node->host.context, iface, packet, length);
}

bool node_reserve_held(struct node *node, size_t bytes)
{
	if (node->held_bytes + bytes > (size_t)node->config->limits.held_kbytes * 1024)
		return false;
	node->held_bytes += bytes;
	return true;
}

void node_release_held(struct node *node, size_t bytes)
{
	node->held_bytes -= bytes;
}

void node_claim_unicast(struct node *node, const struct prefix *prefix)
{
	node->unicast_prefix = *prefix;
}

void node_set_route(struct node *node, const struct addr *destination, const struct hop *next)
{
	if (node->host.set_route)
		node->host.set_route(node->host.context, destination, next);
}

usec_t node_route_used_at(struct node *node, const struct addr *destination)
{
	const struct host *host = &node->host;

	return host->route_used_at ? host->route_used_at(host->context, destination) : 0;
}

int node_signal_dbm(struct node *node, uint8_t iface, const struct mac *neighbor)
{
	const struct host *host = &node->host;

	return host->signal_dbm ? host->signal_dbm(host->context, iface, neighbor) : 0;
}

int node_battery_percent(struct node *node)
{
	return node->host.battery_percent ? node->host.battery_percent(node->host.context) : -1;
}
