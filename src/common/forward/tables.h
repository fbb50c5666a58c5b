/*
 * What the engine and the data path share. This header is compiled natively and to BPF.
 *
 * The engine writes a flow entry for each (source, group) that it has seen. The data path writes
 * times and counts into memory that the engine reads directly, so relayed data never wakes it.
 * No field is wider than 32 bits (see shared.h), so the layout is the same for every word size.
 */
#ifndef COMMON_FORWARD_TABLES_H
#define COMMON_FORWARD_TABLES_H

#include "common/forward/shared.h"
#include "common/lib/addr.h"

/* Interfaces are known by slot, and a set of them is a uint32_t with a bit for each. */
#define IFACES_MAX 32
#define IFACE_BIT(slot) (1U << (slot))
#define FLOW_HOPS_MAX 8

/* BPF copies and compares a field byte by byte unless it knows that the field is aligned. */
#define WORD_ALIGNED _Alignas(uint32_t)

struct flow_key {
	WORD_ALIGNED struct addr group;
	struct addr source;
};

enum flow_action {
	FLOW_FORWARD, /* relay and deliver as the entry says */
	FLOW_ASK,     /* hand every packet, untouched, to node_data() */
};

/*
 * Whose copies are relayed into the mesh. A copy that may not be relayed is still delivered, and
 * does not hide a later one that may. Packets of a local flow are always relayed.
 */
enum relay_from {
	RELAY_FROM_ANY,
	RELAY_FROM_LISTED,    /* the entry's hops, whatever their flags */
	RELAY_FROM_SELECTORS, /* all but neighbors whose heard_slot has the family in `declined` */
};

/* How a hop gets each packet that did not come from it. */
#define HOP_UNICAST 0x01   /* in a unicast frame */
#define HOP_BROADCAST 0x02 /* in a group-addressed frame on its interface */

struct flow_hop {
	struct mac mac;
	uint8_t iface;
	uint8_t flags;
	uint32_t heard; /* heard_slot_number() of the neighbor, or 0 if it has no slot */
};

struct flow_entry {
	uint32_t stats;	    /* index into forward_tables.stats */
	uint32_t deliver;   /* interfaces on which local programs listen */
	uint32_t broadcast; /* mesh interfaces that always get a group-addressed frame */
	uint32_t repeated;  /* mesh interfaces on which a group-addressed frame is repeated */
	uint32_t lans;	    /* LAN interfaces with listeners; a packet skips the one it is from */
	uint32_t rate_limit_kbps;
	uint8_t action;
	uint8_t relay_from;
	/*
	 * The source is a program here or a host on a LAN. A new packet from the other side than
	 * this says goes to node_data(), which settles it.
	 */
	uint8_t local;
	uint8_t min_ttl; /* a local flow's packets are raised to this */
	uint8_t cached;	 /* first copies go into the packet cache */
	uint8_t repeats; /* on the interfaces of `repeated` */
	uint8_t unused[2];
	uint32_t hop_count;
	struct flow_hop hops[FLOW_HOPS_MAX];
};

struct flow_stats {
	struct shared_count packets; /* first copies */
	struct shared_count bytes;
	struct shared_count frames;	 /* that were sent, resent ones included */
	struct shared_count ttl_too_low; /* local packets that their TTL kept to one hop */
	struct shared_time heard_at;	 /* when the last first copy came */
	struct shared_time paid_until; /* when the rate limit will have earned what has been sent */
	uint32_t from_tag;	       /* mac_tag() of the neighbor that brings most first copies */
	uint32_t from_lead;	       /* by how many it leads, up to a limit */
	uint32_t last_ttl;	       /* with which the last first copy came */
	uint32_t over_rate;	       /* packets that the rate limit kept from the mesh */
	/* The frames heard from the mesh, duplicates included. The counts wrap, and may miss a few.
	 */
	uint32_t group_copies, unicast_copies;
	/* The kernel's multicast cache entry, as the mroute back end has set it. */
	uint32_t cache_input; /* a set of one interface, or 0 while there is no entry */
	uint32_t cache_outputs;
};

/*
 * The data frames exchanged with each neighbor's link address, duplicates included. The engine
 * fills in and clears the slots of a bucket; the data path writes only the time and the counts.
 * The counts wrap, and link quality is measured from their differences.
 */
#define HEARD_BUCKETS 1024
#define HEARD_WAYS 4

struct heard_slot {
	struct mac mac;
	uint8_t iface;
	uint8_t declined; /* bit (1 << family): the neighbor has chosen other relays than us */
	uint32_t users;	  /* 0 in a free slot */
	uint32_t group_heard;
	uint32_t unicast_heard;
	uint32_t unicast_sent;
	struct shared_time heard_at;
};

struct heard_bucket {
	struct heard_slot slots[HEARD_WAYS];
};

/* The last four bytes of a link address. */
PATH_INLINE uint32_t mac_tag(const struct mac *mac)
{
	return (uint32_t)mac->bytes[2] << 24 | (uint32_t)mac->bytes[3] << 16 |
	       (uint32_t)mac->bytes[4] << 8 | mac->bytes[5];
}

PATH_INLINE uint32_t heard_bucket_of(const struct mac *mac, uint8_t iface)
{
	return ((mac_tag(mac) + iface * 0x10001U) * 0x9e3779b1U >> 16) % HEARD_BUCKETS;
}

/* Returns a number above 0 that names the slot, for flow_hop.heard. */
static inline uint32_t heard_slot_number(const struct heard_bucket *buckets,
					 const struct heard_slot *slot)
{
	return (uint32_t)(((const char *)slot - (const char *)buckets) / sizeof(*slot)) + 1;
}

/*
 * The packet cache keeps recent first copies, for repair. It is two rings: records, and the bytes
 * that they point to. A writer takes its place in each by advancing a cursor, which only wraps at
 * 2^32. A packet that would run past the end of the byte ring runs into spare room behind it.
 */
#define CACHED_LENGTH_MAX 2304 /* the longest packet in an 802.11 frame */
#define CACHED_ALIGN 8U	       /* of each packet in the byte ring */

/*
 * A resent datagram has a trailer, in the first whole word behind its IP packet: TRAILER_MAGIC, and
 * its age in milliseconds. IP takes that for a frame's padding, and relays pass it on.
 */
#define TRAILER_MAGIC 0xa6e5
#define TRAILER_AT(length) (((length) + 3U) & ~3U)
#define WITH_TRAILER(length) (TRAILER_AT(length) + 4)

struct cache_record {
	uint32_t seal;	   /* cache_seal(), by which a reader knows that the record is whole */
	uint32_t name;	   /* packet_name(): the same on every node */
	uint32_t position; /* the byte cursor's value */
	uint32_t stats;	   /* names the flow, as in flow_entry */
	uint32_t at[2];	   /* the time's low and high half */
	uint16_t length;
	uint16_t age_ms; /* when it came, as far as it told */
	uint32_t ttl;	 /* the TTL to resend it with; 0 if its scope or rate limit forbids that */
};

/*
 * A check word over a record and its serial number, which is the record cursor's value when the
 * record's place was taken. It exposes a record that is half written, or from another lap.
 */
PATH_INLINE uint32_t cache_seal(const struct cache_record *record, uint32_t serial)
{
	const uint32_t words[] = {record->name,	 record->position,
				  record->stats, record->at[0],
				  record->at[1], (uint32_t)record->length << 16 | record->age_ms,
				  record->ttl};
	uint32_t seal = ~serial;

	for (size_t i = 0; i < sizeof(words) / sizeof(*words); i++)
		seal = (seal ^ seal >> 15) * 0x9e3779b1U + words[i];
	return seal;
}

/* duplicate.h describes the words of the duplicate filter. */
#define DUPLICATE_WAYS 8

struct duplicate_bucket {
	uint32_t tags[DUPLICATE_WAYS];
	uint32_t stamps[DUPLICATE_WAYS];
};

#define PATH_COUNTERS(X)                                                                           \
	X(PATH_ORIGINATED, "data_originated")                                                      \
	X(PATH_RECEIVED, "data_received")                                                          \
	X(PATH_UNICAST_FRAMES, "data_unicast_frames")                                              \
	X(PATH_GROUP_FRAMES, "data_group_frames")                                                  \
	X(PATH_TO_DAEMON, "data_through_daemon")                                                   \
	X(PATH_MARKED, "data_repeats_marked")                                                      \
	X(PATH_TTL_TOO_LOW, "data_ttl_too_low")                                                    \
	X(PATH_EVICTED, "limit_duplicate_entries")                                                 \
	X(PATH_DUPLICATE, "drop_duplicate")                                                        \
	X(PATH_UNWANTED, "drop_no_listener_or_next_hop")                                           \
	X(PATH_TTL, "drop_ttl_exceeded")                                                           \
	X(PATH_RATE, "drop_rate_limit")                                                            \
	X(PATH_MTU, "drop_mtu_exceeded")                                                           \
	X(PATH_SEND_FAILED, "drop_data_send_failed")                                               \
	X(PATH_QUEUE_FULL, "drop_daemon_queue_full")                                               \
	X(PATH_MALFORMED, "drop_data_malformed")                                                   \
	X(PATH_OWN, "drop_data_own")                                                               \
	X(PATH_NO_FLOW, "drop_no_flow")

#define PATH_COUNTER_ENUM(id, name) id,

enum path_counter {
	PATH_COUNTERS(PATH_COUNTER_ENUM) PATH_COUNTER_COUNT
};

enum path_side {
	SIDE_MESH,
	SIDE_LAN,
	SIDE_STANDBY /* a LAN for which another gateway forwards */
};

struct path_iface {
	uint32_t index; /* the device's index; 0 while the interface is down */
	uint32_t mtu;
	struct mac mac;
	uint8_t has_mac;
	uint8_t side;
};

struct forward_state {
	struct shared_time alive_until; /* after this the kernel's hooks let everything pass */
	/* Until this time, neighbors may remember packets that this node sent before it started. */
	struct shared_time mark_all_until;
	uint32_t duplicate_hold; /* in microseconds */
	uint32_t duplicate_seed;
	uint32_t duplicate_buckets;
	uint32_t next_mark;
	uint32_t cache_records; /* the sizes of the packet cache's rings, both powers of two */
	uint32_t cache_bytes;
	uint32_t record_cursor;
	uint32_t byte_cursor;
	uint32_t narrowest_mtu;
	uint8_t kernel_copies; /* the multicast cache relays, in group-addressed frames only */
	uint8_t has_broadcast_rules;
	uint8_t is_control[256]; /* by IP protocol: such packets are no programs' data */
	struct path_iface ifaces[IFACES_MAX];
	uint32_t group_sent[IFACES_MAX]; /* group-addressed data frames; the counts wrap */
	struct shared_count counters[PATH_COUNTER_COUNT];
};

/* The kernel rounds the elements of an array up to 8 bytes, and the daemon must count as it does.
 */
_Static_assert(sizeof(struct flow_stats) % 8 == 0 && sizeof(struct heard_bucket) % 8 == 0 &&
		       sizeof(struct duplicate_bucket) % 8 == 0 &&
		       sizeof(struct cache_record) % 8 == 0,
	       "a shared array's elements must be a multiple of 8 bytes");

struct forward_tables {
	struct flow_stats *stats;   /* one for each of limits.flows */
	struct heard_bucket *heard; /* HEARD_BUCKETS */
	struct duplicate_bucket *duplicates;
	struct cache_record *records; /* state->cache_records */
	uint8_t *cached;	      /* state->cache_bytes + CACHED_LENGTH_MAX */
	struct forward_state *state;
};

#endif
