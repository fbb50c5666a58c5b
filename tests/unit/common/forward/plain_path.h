/* The shared data path on tables and a packet that a test holds, with no node around it. */
#ifndef TESTS_PLAIN_PATH_H
#define TESTS_PLAIN_PATH_H

#include <string.h>

#include "common/forward/duplicate.h"

struct path {
	struct forward_tables *tables;
	const uint8_t *bytes;
	size_t length;
};

PATH_INLINE bool path_load(struct path *path, uint32_t offset, void *to, uint32_t length)
{
	return offset + length <= path->length && memcpy(to, path->bytes + offset, length);
}

PATH_INLINE void path_keep(struct path *path, uint32_t position, uint32_t length)
{
	memcpy(path->tables->cached + position % path->tables->state->cache_bytes, path->bytes,
	       length);
}

PATH_INLINE struct forward_state *path_state(struct path *path)
{
	return path->tables->state;
}

PATH_INLINE struct duplicate_bucket *path_duplicates(struct path *path, uint32_t bucket)
{
	return &path->tables->duplicates[bucket];
}

PATH_INLINE struct heard_bucket *path_heard(struct path *path, uint32_t bucket)
{
	return &path->tables->heard[bucket];
}

PATH_INLINE struct cache_record *path_record(struct path *path, uint32_t index)
{
	return &path->tables->records[index];
}

/* Returns the fingerprint of an IP packet, or 0 if its headers are unsound. */
static inline uint64_t fingerprint_of(const uint8_t *bytes, size_t length)
{
	struct path path = {NULL, bytes, length};
	struct packet packet = {0};

	if (!packet_read_head(&path, &packet) ||
	    !packet_read_rest(&path, &packet, (uint32_t)length))
		return 0;
	return fingerprint(&packet, hash_body(&packet, bytes));
}

#endif
