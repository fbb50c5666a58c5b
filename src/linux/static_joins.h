/* Joins groups as a program would, so that the host reports them to a wired multicast router. */
#ifndef LINUX_STATIC_JOINS_H
#define LINUX_STATIC_JOINS_H

#include "common/lib/addr.h"

struct static_join {
	struct addr group;
	uint32_t index;
};

/* The joins that are held, and their sockets. The struct starts zeroed. */
struct static_joins {
	struct static_join *joins;
	size_t count;
	int *sockets;
	size_t socket_count;
};

/*
 * Replaces the held joins by `joins`, an array that `held` then owns. A group that is in both sets
 * is never left in between. With a `count` of 0, everything is freed.
 */
void static_joins_set(struct static_joins *held, struct static_join *joins, size_t count);

#endif
