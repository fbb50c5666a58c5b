/* Reads the FORWARD chain of iptables-legacy, which nftables does not list. */
#ifndef LINUX_LEGACY_FIREWALL_H
#define LINUX_LEGACY_FIREWALL_H

#include "linux/firewall.h"

/* Opens the kernel's list of tables, which only root may do. Returns a descriptor, or -1. */
int legacy_firewall_open(void);
/*
 * Whether the table "filter" drops the packets, which are forwarded and IPv4. As in firewall.h,
 * a rule that singles out the device to accept some counts for all.
 */
bool legacy_firewall_drops(int tables, const struct firewall_packets *packets);

#endif
