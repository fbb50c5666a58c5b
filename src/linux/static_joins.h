/* Joins groups as a program would, so that the host reports them to a wired multicast router. */
#ifndef LINUX_STATIC_JOINS_H
#define LINUX_STATIC_JOINS_H

#include "common/lib/addr.h"

struct static_join {
	struct addr group;
	uint32_t index;
};

/* Start with zeros. */
struct static_joins {
	struct static_join *joins;
	size_t count;
	int *sockets;
	size_t socket_count;
};

/* Takes the array. A group that stays is never left meanwhile. With none, it frees everything. */
void static_joins_set(struct static_joins *held, struct static_join *joins, size_t count);

#endif
