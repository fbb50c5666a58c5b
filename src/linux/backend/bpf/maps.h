/* The BPF program's maps, and the shared data path's way to them and to the packet. */
#ifndef LINUX_BACKEND_BPF_MAPS_H
#define LINUX_BACKEND_BPF_MAPS_H

#include "linux/backend/bpf/kernel_types.h"

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

/* The engine's SEC() counts seconds. */
#undef SEC
#define SEC_NAME(name) __attribute__((section(name), used))

#include "common/forward/decide.h"
#include "linux/backend/relay.h"

#define HIDE_FROM_OPTIMIZER(variable) __asm__ volatile("" : "+r"(variable))

#define HASHED_MAX 9216 /* a longer packet goes through the daemon */

#define SHARED_ARRAY(name, value_type)                                                             \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_ARRAY);                                                  \
		__uint(map_flags, BPF_F_MMAPABLE);                                                 \
		__uint(max_entries, 1);                                                            \
		__type(key, uint32_t);                                                             \
		__type(value, value_type);                                                         \
	} name SEC_NAME(".maps")

/* The daemon sizes these tables and the next two. */
SHARED_ARRAY(rc_stats, struct flow_stats);
SHARED_ARRAY(rc_heard, struct heard_bucket);
SHARED_ARRAY(rc_duplicates, struct duplicate_bucket);
SHARED_ARRAY(rc_records, struct cache_record);

/* The packet cache's byte ring is a single value. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(uint32_t));
	__uint(value_size, 1);
} rc_cached SEC_NAME(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1);
	__type(key, struct flow_key);
	__type(value, struct flow_entry);
} rc_flows SEC_NAME(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 16384);
	__type(key, struct policy_key);
	__type(value, struct policy_value);
} rc_policy SEC_NAME(".maps");

/* Holds the ring buffer, which the daemon makes and may replace. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(uint32_t));
	__array(
		values, struct {
			__uint(type, BPF_MAP_TYPE_RINGBUF);
			__uint(max_entries, UPCALL_RING_BYTES);
		});
} rc_upcalls SEC_NAME(".maps");

/* Each processor's working memory. */
struct scratch {
	struct decision decision;
	struct flow_hop everyone; /* the next group-addressed frame */
	uint32_t network;	  /* the offset of the IP header */
	uint32_t copied;	  /* how many bytes of the IP packet are in `copy` */
	uint32_t busy;
	/* The frame's copy. An Ethernet header fills the end of `link`. */
	uint8_t link[16];
	uint32_t copy[(HASHED_MAX + 2 * HASH_BLOCK_SIZE) / sizeof(uint32_t)];
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(uint32_t));
	__uint(value_size, sizeof(struct scratch));
} rc_scratch SEC_NAME(".maps");

struct forward_state state;
/* The verifier must know the byte ring's size, so the daemon sets it before loading. */
const volatile uint32_t cache_bytes SEC_NAME(".rodata.cache") = 0;

struct path {
	struct __sk_buff *skb;
	struct scratch *scratch;
};

PATH_INLINE bool path_load(struct path *path, uint32_t offset, void *to, uint32_t length)
{
	uint64_t word = offset / sizeof(uint32_t);

	HIDE_FROM_OPTIMIZER(word);
	if (word > HASHED_MAX / sizeof(uint32_t) || offset + length > path->scratch->copied)
		return false;
	__builtin_memcpy(__builtin_assume_aligned(to, 4), path->scratch->copy + word, length);
	return true;
}

/* Copies the first bytes of the IP packet as it is now. */
PATH_INLINE bool read_skb(struct path *path, void *to, uint32_t length)
{
	return bpf_skb_load_bytes(path->skb, path->scratch->network, to, length) == 0;
}

PATH_INLINE struct forward_state *path_state(struct path *path)
{
	(void)path;
	return &state;
}

PATH_INLINE struct duplicate_bucket *path_duplicates(struct path *path, uint32_t bucket)
{
	(void)path;
	return bpf_map_lookup_elem(&rc_duplicates, &bucket);
}

PATH_INLINE struct heard_bucket *path_heard(struct path *path, uint32_t bucket)
{
	(void)path;
	return bpf_map_lookup_elem(&rc_heard, &bucket);
}

PATH_INLINE struct cache_record *path_record(struct path *path, uint32_t index)
{
	(void)path;
	return bpf_map_lookup_elem(&rc_records, &index);
}

/* Checks that a length is 1 to `most`, in a form from which Linux 6.1's verifier learns both
 * bounds. */
PATH_INLINE bool is_within(uint64_t *length, const uint64_t most)
{
	uint64_t less = *length - 1;

	HIDE_FROM_OPTIMIZER(less);
	if (less >= most)
		return false;
	HIDE_FROM_OPTIMIZER(less);
	*length = less + 1;
	return true;
}

PATH_INLINE void path_keep(struct path *path, uint32_t position, uint32_t length)
{
	uint8_t *ring = bpf_map_lookup_elem(&rc_cached, &(uint32_t){0});
	uint64_t checked = length;

	if (ring && is_within(&checked, CACHED_LENGTH_MAX))
		read_skb(path, ring + (position & (cache_bytes - 1)), checked);
}

#endif
