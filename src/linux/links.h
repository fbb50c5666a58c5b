/* The host's network devices and their addresses. */
#ifndef LINUX_LINKS_H
#define LINUX_LINKS_H

#include "common/lib/text.h"
#include "common/node/iface.h"

struct event_base;
struct link_watch;

/*
 * The kernel passes a bridge port's packets to the bridge, which also has the addresses. So a query
 * for a port is answered with its bridge, unless another query needs that bridge too.
 */
struct link_query {
	const char *name; /* set by the caller; may be empty */
	bool exists;
	bool usable; /* up, with a carrier */
	struct link_info link;
	char device[IFACE_NAME_MAX]; /* the name of the device that `link` describes */
	uint32_t named_index;	     /* of the device called `name` */
	uint32_t taken_bridge;	     /* the port's bridge, if it could not stand in for the port */
	bool snoops;		     /* the device is a bridge that snoops on IGMP and MLD */
	bool is_batman;		     /* the device is one of batman-adv */
};

/* Fills in the queries from a fresh dump. Returns 0 or an errno value. */
int links_read(struct link_query *queries, size_t count);

/* Calls `changed` soon after a change of a link or an address, and after the kernel has lost
 * notifications. */
struct link_watch *link_watch_new(struct event_base *base, void (*changed)(void *context),
				  void *context, struct error *error);
/* Whether others have changed a link, an address, a route, a rule or tc since the last call. */
bool link_watch_take_disturbance(struct link_watch *watch);
void link_watch_free(struct link_watch *watch);

#endif
