/* The host's network devices and their addresses. */
#ifndef LINUX_LINKS_H
#define LINUX_LINKS_H

#include "common/lib/text.h"
#include "common/node/iface.h"

struct event_base;
struct link_watch;

struct link_query {
	const char *name; /* set by the caller; may be empty */
	bool exists;
	bool usable; /* up, with a carrier */
	struct link_info link;
};

/* Fills in the queries from a fresh dump. Returns 0 or an errno value. */
int links_read(struct link_query *queries, size_t count);

/* Calls `changed` soon after any change, and after the kernel has lost notifications. */
struct link_watch *link_watch_new(struct event_base *base, void (*changed)(void *context),
				  void *context, struct error *error);
void link_watch_free(struct link_watch *watch);

#endif
