/* Looks for nftables rules, those of iptables-nft included, that could drop a program's packets. */
#ifndef LINUX_FIREWALL_H
#define LINUX_FIREWALL_H

#include "common/lib/addr.h"

struct firewall_chain {
	char table[64];
	char chain[64];
	const char *family; /* the table's, as nft names it */
};

/*
 * Finds a chain on the way to or from local programs whose policy, or one of whose rules, drops
 * before all groups of the family have been accepted.
 */
bool firewall_find_drop(enum family family, struct firewall_chain *found);

#endif
