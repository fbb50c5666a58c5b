/* Looks for chains of nftables, those of iptables-nft included, that drop the mesh's packets. */
#ifndef LINUX_FIREWALL_H
#define LINUX_FIREWALL_H

#include "common/lib/addr.h"

/* The packets in question: UDP datagrams, which come in and go out by one device. */
struct firewall_packets {
	enum family family;
	bool forwarded; /* otherwise they are the datagrams of groups, to and from local programs */
	const char *device;
	uint32_t index;
	struct prefix subnet; /* if set, it holds a forwarded packet's source and destination */
};

struct firewall_chain {
	char table[64];
	char chain[64];
	const char *family; /* the table's, as nft names it */
};

/*
 * Finds a base chain that drops the packets, itself or in a chain that it jumps to. For groups it
 * is enough that a rule drops some before all have been accepted. Forwarded packets must all be
 * dropped, and count as accepted by any rule that singles out the device to accept some.
 */
bool firewall_find_drop(const struct firewall_packets *packets, struct firewall_chain *found);

#endif
