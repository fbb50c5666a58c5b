/* The kernel's routes and rules. Ours carry their own protocol number, so that all can be found. */
#ifndef LINUX_ROUTES_H
#define LINUX_ROUTES_H

#include "common/lib/addr.h"

#define ROUTE_PROTOCOL 82 /* `ip route show proto 82` */

struct kernel_route {
	struct prefix to; /* IPv4 */
	uint32_t index;
	struct addr via;    /* a neighbor, if set */
	struct addr source; /* of this host's own packets, if set */
};

/* routes_set(), routes_remove() and routes_steer_multicast() return 0 or an errno value. */
int routes_set(const struct kernel_route *route);
int routes_remove(const struct prefix *to);
/* Sends the multicast that arrives on a device to a table of the kernel's multicast routing. */
int routes_steer_multicast(const char *device, enum family family, uint32_t table, bool add);

/* The device by which this host would send to an IPv4 address, or 0. */
uint32_t routes_lookup(const struct addr *to);
/* Removes every route and rule that has ROUTE_PROTOCOL, including those of an earlier run. */
void routes_remove_all(void);

#endif
