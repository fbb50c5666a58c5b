/* Looks for nftables rules, those of iptables-nft included, that could drop a program's packets. */
#ifndef LINUX_FIREWALL_H
#define LINUX_FIREWALL_H

#include <stdbool.h>

struct firewall_chain {
	char table[64];
	char chain[64];
};

/* Finds a chain on the way to or from local programs whose policy, or one of whose rules, drops. */
bool firewall_find_drop(struct firewall_chain *found);

#endif
