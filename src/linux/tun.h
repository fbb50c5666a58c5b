/* Virtual devices that vanish with the daemon. */
#ifndef LINUX_TUN_H
#define LINUX_TUN_H

#include <stdint.h>

#include "common/lib/text.h"

/* Opens /dev/net/tun, which may need privileges that are dropped later. -1 on failure. */
int tun_reserve(struct error *error);
/*
 * Makes a device named roamcastN on that descriptor unless it has one, brings it up without IPv6,
 * and returns its index or 0. A tap device has Ethernet headers, and drops what it is given.
 */
uint32_t tun_keep(int fd, bool tap, uint32_t mtu, struct error *error);

#endif
