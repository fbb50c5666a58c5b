/*
 * What the shared data path asks of the place where it runs. Whoever includes this header defines
 * `struct path` and these functions: bpf/maps.h for the kernel, and data.c for the engine.
 */
#ifndef COMMON_FORWARD_PATH_H
#define COMMON_FORWARD_PATH_H

#include "common/forward/tables.h"

struct path;

/*
 * Copies whole words from `offset` after the start of the IP header, to a place that is aligned for
 * them. False beyond the packet's end.
 */
PATH_INLINE bool path_load(struct path *path, uint32_t offset, void *to, uint32_t length);
/* Copies the packet's first `length` bytes into the packet cache, at a value of its byte cursor. */
PATH_INLINE void path_keep(struct path *path, uint32_t position, uint32_t length);

PATH_INLINE struct forward_state *path_state(struct path *path);
/* These three return an element of a table. The verifier insists that they might return NULL. */
PATH_INLINE struct duplicate_bucket *path_duplicates(struct path *path, uint32_t bucket);
PATH_INLINE struct heard_bucket *path_heard(struct path *path, uint32_t bucket);
PATH_INLINE struct cache_record *path_record(struct path *path, uint32_t index);

PATH_INLINE void path_count(struct path *path, enum path_counter counter)
{
	shared_count_add(&path_state(path)->counters[counter], 1);
}

PATH_INLINE const struct path_iface *path_iface(struct path *path, uint32_t slot)
{
	return &path_state(path)->ifaces[slot % IFACES_MAX];
}

#endif
