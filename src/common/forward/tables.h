/*
 * What the engine and the data path share. This header is compiled natively and to BPF.
 *
 * The engine writes a flow entry for each (source, group) that it has seen. The data path writes
 * times and counts into memory that the engine reads directly, so relayed data never wakes it.
 */
#ifndef COMMON_FORWARD_TABLES_H
#define COMMON_FORWARD_TABLES_H

#include "common/addr.h"
#include "common/clock.h"

/* Interfaces are known by slot, and a set of them is a uint32_t with a bit for each. */
#define IFACES_MAX 32
#define IFACE_BIT(slot) (1U << (slot))
#define FLOW_HOPS_MAX 8

struct flow_key {
	struct addr group;
	struct addr source;
};

enum flow_action {
	FLOW_FORWARD, /* as the entry says */
	FLOW_ASK,     /* hand every packet, untouched, to node_data() */
};

/*
 * Whose copies are relayed into the mesh. A copy that may not be relayed is still delivered, and
 * does not hide a later one that may. Packets of a local flow are always relayed.
 */
enum relay_from {
	RELAY_FROM_ANY,
	RELAY_FROM_LISTED,    /* the entry's hops, whatever their flags */
	RELAY_FROM_SELECTORS, /* neighbors whose heard_slot has the packet's family in `selector` */
};

#define HOP_UNICAST 0x01   /* gets a unicast frame, unless the packet came from it */
#define HOP_BROADCAST 0x02 /* is a reason to broadcast on its interface, likewise */

struct flow_hop {
	struct mac mac;
	uint8_t iface;
	uint8_t flags;
};

struct flow_entry {
	uint32_t stats;	    /* index into forward_tables.stats */
	uint32_t deliver;   /* interfaces on which local programs listen */
	uint32_t broadcast; /* mesh interfaces that always get a group-addressed frame */
	uint32_t lans;	    /* LAN interfaces with listeners; never sent back to its own */
	uint32_t rate_limit_kbps;
	uint8_t action;
	uint8_t relay_from;
	/*
	 * The source is a program here or a host on a LAN. A new packet from the other side than
	 * this says goes to node_data(), which settles it.
	 */
	uint8_t local;
	uint8_t min_ttl; /* a local flow's packets are raised to this */
	uint32_t hop_count;
	struct flow_hop hops[FLOW_HOPS_MAX];
};

struct flow_stats {
	uint64_t packets; /* first copies */
	uint64_t bytes;
	uint64_t frames;      /* sent for them */
	uint64_t ttl_too_low; /* local packets that their TTL kept to one hop */
	usec_t heard_at;      /* the last first copy */
	usec_t bucket;	      /* the rate limiter's own */
};

/*
 * When each neighbor's link address last sent a data packet, duplicates included. The engine
 * fills in and clears the slots of a bucket; the data path only writes `heard_at`.
 */
#define HEARD_BUCKETS 1024
#define HEARD_WAYS 4

struct heard_slot {
	struct mac mac;
	uint8_t iface;
	uint8_t selector; /* bit (1 << family): it chose this node as its relay */
	uint32_t users;	  /* 0 in a free slot */
	uint32_t unused;
	usec_t heard_at;
};

struct heard_bucket {
	struct heard_slot slots[HEARD_WAYS];
};

static inline uint32_t heard_bucket_of(const struct mac *mac, uint8_t iface)
{
	uint32_t key = (uint32_t)mac->bytes[2] << 24 | (uint32_t)mac->bytes[3] << 16 |
		       (uint32_t)mac->bytes[4] << 8 | mac->bytes[5];

	return ((key + iface * 0x10001U) * 0x9e3779b1U >> 16) % HEARD_BUCKETS;
}

struct forward_state; /* the data path's own: duplicates, interfaces, counters */

struct forward_tables {
	struct flow_stats *stats;   /* one for each of limits.flows */
	struct heard_bucket *heard; /* HEARD_BUCKETS */
	struct forward_state *state;
};

#endif
