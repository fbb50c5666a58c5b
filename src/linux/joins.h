/* The groups that this host's programs have joined, as /proc/net shows them. */
#ifndef LINUX_JOINS_H
#define LINUX_JOINS_H

#include "common/forward/tables.h"
#include "common/node/membership.h"

struct joins {
	struct interest *interests;
	size_t count;
	struct addr *sources; /* the array into which every interest's sources point */
};

/*
 * Lists the joins on the devices in `indexes`, by slot, from the files in `folder`. Returns false
 * if they cannot be read. Call joins_free() in either case.
 */
bool joins_read(struct joins *joins, const char *folder, const uint32_t indexes[IFACES_MAX]);
void joins_free(struct joins *joins);

#endif
