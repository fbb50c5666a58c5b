#include "common/node/iface.h"

#include <string.h>

#include "common/forward/private.h"
#include "common/gateway/private.h"
#include "common/node/log.h"
#include "common/node/membership.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

struct iface *iface_find(struct node *node, const char *name)
{
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		if (*name && strcmp(node->ifaces[slot].name, name) == 0)
			return &node->ifaces[slot];
	return NULL;
}

uint32_t iface_set(const struct node *node, enum iface_role role)
{
	return node->ifaces_up[role];
}

uint32_t iface_speakers(const struct node *node, enum family family)
{
	uint32_t set = 0;

	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH))
		if (iface_address(&node->ifaces[slot], family))
			set |= IFACE_BIT(slot);
	return set;
}

const struct addr *iface_address(const struct iface *iface, enum family family)
{
	if (family == FAMILY_IPV4)
		return addr_is_set(&iface->ipv4) ? &iface->ipv4 : NULL;
	for (size_t i = 0; i < iface->link.addr_count; i++) {
		const struct addr *addr = &iface->link.addrs[i].addr;

		if (addr_family(addr) == family && addr_is_link_scoped(addr))
			return addr;
	}
	return NULL;
}

/* How well an address names this node: best if unicast is routed to it, worst if link-local. */
static int merit_of(const struct node *node, const struct addr *addr)
{
	struct prefix ipv4_link_local = {addr_from_ipv4(0xa9fe0000), 16};

	if (!addr_is_set(addr))
		return 0;
	if (addr_is_set(&node->unicast_prefix.addr) && prefix_contains(&node->unicast_prefix, addr))
		return 3;
	return addr_is_link_scoped(addr) || prefix_contains(&ipv4_link_local, addr) ? 1 : 2;
}

/* Returns the link's first address of the highest merit, unless `best` is as good. */
static struct addr choose_address(const struct node *node, const struct link_info *link,
				  enum family family, struct addr best)
{
	for (size_t i = 0; i < link->addr_count; i++)
		if (addr_family(&link->addrs[i].addr) == family &&
		    merit_of(node, &link->addrs[i].addr) > merit_of(node, &best))
			best = link->addrs[i].addr;
	return best;
}

/* Chooses the interface's address, and the node's from its mesh interfaces. True on a change. */
static bool choose_addresses(struct node *node, struct iface *iface)
{
	struct addr none = {{0}}, before = iface->ipv4;
	bool changed;

	iface->ipv4 = choose_address(node, &iface->link, FAMILY_IPV4, none);
	changed = !addr_equal(&before, &iface->ipv4);
	for (int family = 0; family < FAMILY_COUNT; family++) {
		struct addr *own = &node->address[family];

		before = *own;
		if (!node_owns(node, own))
			*own = none;
		FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH))
			*own = choose_address(node, &node->ifaces[slot].link, family, *own);
		changed |= !addr_equal(&before, own);
	}
	return changed;
}

bool link_equal(const struct link_info *a, const struct link_info *b)
{
	return a->index == b->index && a->mtu == b->mtu && a->has_mac == b->has_mac &&
	       mac_equal(&a->mac, &b->mac) && a->addr_count == b->addr_count &&
	       memcmp(a->addrs, b->addrs, a->addr_count * sizeof(a->addrs[0])) == 0;
}

static void set_link(struct node *node, struct iface *iface, const struct link_info *link)
{
	if (iface->up != (link != NULL))
		log_event(node, link ? "interface_up" : "interface_down", NULL, "%s is %s",
			  iface->name, link ? "up" : "down");
	iface->up = link != NULL;
	iface->link = link ? *link : (struct link_info){0};
	node->ifaces_up[iface->role] &= ~IFACE_BIT(iface->slot);
	if (link)
		node->ifaces_up[iface->role] |= IFACE_BIT(iface->slot);
	choose_addresses(node, iface);

	data_iface_changed(node, iface);
	gateway_iface_changed(node, iface);
	if (!link) {
		neighbors_drop(node, IFACE_BIT(iface->slot));
		membership_drop_iface(node, LISTENER_LAN, iface->slot);
	}
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy->iface_changed)
			node->protos[i].strategy->iface_changed(&node->protos[i], iface->slot);
	flows_refresh_all(node);
}

void iface_update(struct node *node, struct iface *iface, const struct link_info *link)
{
	if (iface->up && (!link || link->index != iface->link.index))
		set_link(node, iface, NULL);
	if (link && (!iface->up || !link_equal(link, &iface->link)))
		set_link(node, iface, link);
}

void ifaces_review_addresses(struct node *node)
{
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH) | iface_set(node, ROLE_LAN)) {
		struct link_info link = node->ifaces[slot].link;

		if (choose_addresses(node, &node->ifaces[slot]))
			set_link(node, &node->ifaces[slot], &link);
	}
}

static const struct iface_config *find_config(const struct config *config, const char *name)
{
	for (size_t i = 0; i < config->iface_count; i++)
		if (strcmp(config->ifaces[i].name, name) == 0)
			return &config->ifaces[i];
	return NULL;
}

static void change_role(struct node *node, struct iface *iface, enum iface_role role)
{
	struct link_info link = iface->link;
	bool was_up = iface->up;

	iface_update(node, iface, NULL);
	iface->role = role;
	iface->standby = false;
	if (was_up)
		iface_update(node, iface, &link);
}

void ifaces_configure(struct node *node)
{
	uint8_t free_slot = 0;

	for (uint8_t slot = 0; slot < IFACES_MAX; slot++) {
		struct iface *iface = &node->ifaces[slot];
		const struct iface_config *config = find_config(node->config, iface->name);

		if (!config) {
			iface_update(node, iface, NULL);
			if (*iface->name)
				membership_drop_iface(node, LISTENER_PROGRAM, slot);
			*iface = (struct iface){.slot = slot};
		} else if (config->role != iface->role) {
			change_role(node, iface, config->role);
		}
	}
	for (size_t i = 0; i < node->config->iface_count; i++) {
		const struct iface_config *config = &node->config->ifaces[i];

		if (iface_find(node, config->name))
			continue;
		while (*node->ifaces[free_slot].name)
			free_slot++;
		memcpy(node->ifaces[free_slot].name, config->name, sizeof(config->name));
		node->ifaces[free_slot].role = config->role;
	}
}
