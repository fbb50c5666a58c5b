/* The kernel's multicast routing of one family. Functions that return an int give 0 or an errno. */
#ifndef LINUX_MCACHE_H
#define LINUX_MCACHE_H

#include "common/forward/tables.h"

struct mcache {
	enum family family;
	int fd; /* -1 while closed; closing it removes the interfaces and entries */
};

/* The kernel's notice that a packet had no entry, or came by another interface than its entry's. */
struct mcache_upcall {
	struct flow_key key;
	uint8_t slot;
};

/* Becomes the multicast router of a kernel table. `table` 0 is the default table. */
int mcache_open(struct mcache *cache, enum family family, uint32_t table);
void mcache_close(struct mcache *cache);
/* Adds the device `index` as the virtual interface whose number is `slot`. */
int mcache_add_iface(const struct mcache *cache, uint8_t slot, uint32_t index);
void mcache_remove_iface(const struct mcache *cache, uint8_t slot);
int mcache_set(const struct mcache *cache, const struct flow_key *key, uint8_t input,
	       uint32_t outputs);
void mcache_remove(const struct mcache *cache, const struct flow_key *key);
/*
 * Reads one message, and returns false if none waits. A message that is no upcall sets
 * `upcall->slot` to IFACES_MAX.
 */
bool mcache_read(const struct mcache *cache, struct mcache_upcall *upcall);

#endif
