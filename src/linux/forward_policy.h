/* Looks for an nftables or iptables-nft chain that keeps the host from forwarding. */
#ifndef LINUX_FORWARD_POLICY_H
#define LINUX_FORWARD_POLICY_H

#include <stdint.h>

#include "linux/firewall.h"

/*
 * Finds a forward chain whose policy is to drop, in a table where no rule singles out what arrives
 * on the device in order to accept it, or to pass it to another chain.
 */
bool forward_policy_drops(const char *device, uint32_t index, struct firewall_chain *found);

#endif
