/* The kernel's multicast routing of one family. Functions that return an int give 0 or an errno. */
#ifndef LINUX_MCACHE_H
#define LINUX_MCACHE_H

#include "common/forward/tables.h"

struct mcache {
	enum family family;
	int fd; /* -1 while closed; closing it removes the interfaces and entries */
};

/* A packet had no entry, or came by another interface than its entry's. */
struct mcache_upcall {
	struct flow_key key;
	uint8_t slot;
};

/* `table` 0 is the default one. */
int mcache_open(struct mcache *cache, enum family family, uint32_t table);
void mcache_close(struct mcache *cache);
/* The slot is the virtual interface's number. */
int mcache_add_iface(const struct mcache *cache, uint8_t slot, uint32_t index);
void mcache_remove_iface(const struct mcache *cache, uint8_t slot);
int mcache_set(const struct mcache *cache, const struct flow_key *key, uint8_t input,
	       uint32_t outputs);
void mcache_remove(const struct mcache *cache, const struct flow_key *key);
/* False when nothing more waits. A message that is no upcall leaves the slot at IFACES_MAX. */
bool mcache_read(const struct mcache *cache, struct mcache_upcall *upcall);

#endif
