/*
 * The kernel's side of on-demand unicast routing. Two routes for the halves of the prefix lead to a
 * tun device, which so gets the packets that no found route takes.
 */
#ifndef ROAMCASTD_UNICAST_HOST_H
#define ROAMCASTD_UNICAST_HOST_H

#include "roamcastd/daemon.h"

/* Reserves the tun device, so the daemon must still have all its privileges. */
struct unicast_host *unicast_host_new(struct daemon *daemon);
void unicast_host_free(struct unicast_host *host);
/* Brings the kernel's routes and sysctls in line with the node's prefix and interfaces. */
bool unicast_host_refresh(struct unicast_host *host, struct error *error);

/* The `set_route` and `route_used_at` hooks of struct host. */
/* Has the next refresh set every route again. */
void unicast_host_doubt(struct unicast_host *host);
void unicast_host_set_route(struct unicast_host *host, const struct addr *destination,
			    const struct hop *next);
usec_t unicast_host_used_at(const struct unicast_host *host, const struct addr *destination);

#endif
