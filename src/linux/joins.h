/* The groups that this host's programs have joined, as /proc/net shows them. */
#ifndef LINUX_JOINS_H
#define LINUX_JOINS_H

#include "common/forward/tables.h"
#include "common/node/membership.h"

struct joins {
	struct interest *interests;
	size_t count;
	struct addr *sources; /* of them all */
};

/* Lists those on the given devices, under their slots. False if /proc cannot be read. */
bool joins_read(struct joins *joins, const char *folder, const uint32_t indexes[IFACES_MAX]);
void joins_free(struct joins *joins);

#endif
