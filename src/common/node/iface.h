/* The configured interfaces. Each keeps its slot while its device comes and goes. */
#ifndef COMMON_NODE_IFACE_H
#define COMMON_NODE_IFACE_H

#include "common/config/config.h"
#include "common/lib/clock.h"

#define IFACE_ADDRS_MAX 16

struct node;

/* What the host knows of a device that is up. */
struct link_info {
	uint32_t index;
	uint32_t mtu;
	bool has_mac;
	struct mac mac;
	size_t addr_count;
	struct prefix addrs[IFACE_ADDRS_MAX]; /* with their host bits; primary ones first */
};

/* The use of RFC 5444's port on one interface, in one family. control/sharing.c keeps it. */
struct manet_port {
	uint16_t next_to_all;	 /* packet sequence numbers */
	uint16_t next_to_others; /* toward nodes that are no neighbors yet */
	usec_t shared_until;
};

struct iface {
	uint8_t slot;
	char name[IFACE_NAME_MAX]; /* empty in a free slot */
	enum iface_role role;
	bool up;
	bool standby; /* a LAN for which another gateway forwards */
	struct link_info link;
	struct addr ipv4; /* the best of the link's IPv4 addresses, if it has any */
	struct manet_port manet_port[FAMILY_COUNT];
};

/* Runs over the slots in a set of IFACE_BIT()s. `set` is evaluated at every step. */
#define FOR_EACH_IFACE(slot, set)                                                                  \
	for (uint8_t slot = 0; (uint64_t)(set) >> (slot); (slot)++)                                \
		if ((set)&IFACE_BIT(slot))

bool link_equal(const struct link_info *a, const struct link_info *b);
struct iface *iface_find(struct node *node, const char *name);
/* Returns the set of interfaces that are up and have the role. */
uint32_t iface_set(const struct node *node, enum iface_role role);
/* Returns the set of mesh interfaces that can send control messages of the family. */
uint32_t iface_speakers(const struct node *node, enum family family);
/*
 * Returns the source address of the interface's control messages: its best IPv4 or its link-local
 * IPv6 address, or NULL if it has none.
 */
const struct addr *iface_address(const struct iface *iface, enum family family);

#endif
