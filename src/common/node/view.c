/* Reads the node for those who may not see its fields. */
#include "common/node/private.h"

usec_t node_now(const struct node *node)
{
	return node->now;
}

usec_t node_started_at(const struct node *node)
{
	return node->started_at;
}

const struct config *node_config(const struct node *node)
{
	return node->config;
}

const struct iface *node_iface(const struct node *node, uint8_t slot)
{
	return &node->ifaces[slot];
}

const struct addr *node_address(const struct node *node, enum family family)
{
	return &node->address[family];
}

bool node_owns(const struct node *node, const struct addr *addr)
{
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH) | iface_set(node, ROLE_LAN)) {
		const struct link_info *link = &node->ifaces[slot].link;

		for (size_t i = 0; i < link->addr_count; i++)
			if (addr_equal(&link->addrs[i].addr, addr))
				return true;
	}
	return false;
}

const struct prefix *node_unicast_prefix(const struct node *node)
{
	return &node->unicast_prefix;
}

struct neighbor *node_neighbors(const struct node *node)
{
	return node->neighbors;
}

struct group *node_groups(const struct node *node)
{
	return node->groups;
}

struct flow *node_flows(const struct node *node)
{
	return node->flows;
}

const struct channel *node_channels(const struct node *node)
{
	return node->channels;
}

const struct mismatch *node_mismatches(const struct node *node)
{
	return node->mismatches;
}
