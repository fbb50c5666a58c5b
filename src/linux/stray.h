/* Finds programs that use a group on a device that is not Roamcast's. */
#ifndef LINUX_STRAY_H
#define LINUX_STRAY_H

#include "common/forward/tables.h"

/* In each function, `ours` has the indexes of Roamcast's devices, and zeros. */

/* Returns the index of another device on which the group is joined, or 0. */
uint32_t stray_find_join(const struct addr *group, const uint32_t ours[IFACES_MAX]);
/* Starts to watch the other devices for packets to the group. Returns a descriptor, or -1. */
int stray_watch(const struct addr *group, const uint32_t ours[IFACES_MAX]);
/* Closes the descriptor. Returns the index of a device by which such a packet left, or 0. */
uint32_t stray_end_watch(int fd);

#endif
