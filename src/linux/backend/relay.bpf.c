/*
 * The tc program on each interface's two hooks. It finds the packet's flow, makes the shared
 * decision and carries it out. What it cannot settle goes to the daemon through a ring buffer.
 *
 * All the work is in one function. A function of its own could take the packet only on a kernel
 * with BTF, and the JIT compiler of MIPS refuses a program that has several. What keeps the
 * verifier from trying every path through so much code is that the decision lies in a map, whose
 * contents it does not follow: after each stage, all paths look alike to it and merge.
 */
#include "linux/backend/kernel_types.h"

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

#define UDP_HEADER_LENGTH 8
#define UPCALL_ROOM_MIN 128
#define UPCALL_ROOM_MAX (96 * 1024)
#define HASHED_MAX 9216 /* a longer packet goes through the daemon */
#define NEXT_FILTER TC_ACT_UNSPEC
#define CONSUMED TC_ACT_STOLEN /* unlike TC_ACT_SHOT, no error for the sending program */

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
	/* The end of `link` holds the Ethernet header, if the frame has one. */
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

char relay_license[] SEC_NAME("license") = "Dual BSD/GPL";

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

/* Copies the frame into the scratch memory. One call costs less than one for each header. */
PATH_INLINE bool copy_frame(struct path *path, bool has_mac)
{
	struct scratch *scratch = path->scratch;
	uint64_t length = path->skb->len;

	scratch->network = has_mac * ETH_HLEN;
	if (length > HASHED_MAX + scratch->network)
		length = HASHED_MAX + scratch->network;
	scratch->copied = length - scratch->network;
	return is_within(&length, HASHED_MAX + ETH_HLEN) &&
	       bpf_skb_load_bytes(path->skb, 0, (uint8_t *)scratch->copy - has_mac * ETH_HLEN,
				  length) == 0;
}

/* Makes the copy of the packet's body look as hash_body() would see it. */
PATH_INLINE void pad_body(struct path *path, const struct packet *packet)
{
	uint32_t *copy = path->scratch->copy;
	uint64_t last = packet->length / sizeof(*copy);
	uint64_t checksum = (packet->transport + UDP_CHECKSUM_OFFSET) / sizeof(*copy);

	if (is_within(&last, HASHED_MAX / sizeof(*copy))) {
		copy[last] &= little_endian((1U << packet->length % sizeof(*copy) * 8) - 1);
		__builtin_memset(copy + last + 1, 0, HASH_BLOCK_SIZE - sizeof(*copy));
	}
	if (body_checksum_at(packet) && is_within(&checksum, HASHED_MAX / sizeof(*copy)))
		copy[checksum] &= little_endian(0xffff);
}

PATH_INLINE uint64_t hash_padded_body(struct path *path, const struct packet *packet)
{
	const uint8_t *body = (const uint8_t *)path->scratch->copy + (body_start(packet) & 0x3c);
	uint64_t length = packet->length - body_start(packet), hash = 0;

	for (uint64_t at = 0; at < HASHED_MAX; at += HASH_BLOCK_SIZE) {
		HIDE_FROM_OPTIMIZER(at);
		if (at >= length)
			break;
		hash = hash_block(hash, (const uint32_t *)(body + at));
	}
	return hash;
}

/* Takes the packet's fingerprint, and has the processor fetch its bucket of the duplicate filter.
 */
PATH_INLINE void hash_packet(struct path *path, struct decision *d)
{
	const struct duplicate_bucket *bucket;

	pad_body(path, &d->packet);
	END_STAGE();
	d->body = hash_padded_body(path, &d->packet);
	END_STAGE();
	d->print = fingerprint(&d->packet, d->body);
#ifndef NOTOUCH
	bucket = duplicate_bucket_of(path, d->print);
	if (bucket)
		shared_load(bucket->tags);
#endif
}

PATH_INLINE void *upcall_ring(void)
{
	return bpf_map_lookup_elem(&rc_upcalls, &(uint32_t){0});
}

/*
 * Some releases of Linux 6.1 refuse a program that their JIT cannot compile, as on 32-bit ARM,
 * unless it calls a function: then they interpret it. This is that function, where the JIT does not
 * mind.
 */
#ifdef JIT_REFUSES_CALLS
PATH_INLINE
#else
static __attribute__((noinline))
#endif
int allow_interpreter(int flags)
{
	HIDE_FROM_OPTIMIZER(flags);
	return flags;
}

/* Tells the daemon that some program may have joined or left a group. */
PATH_INLINE void send_membership_hint(void)
{
	void *ring = upcall_ring();

	if (ring)
		bpf_ringbuf_output(ring, &(struct upcall){0}, sizeof(struct upcall),
				   allow_interpreter(0));
}

/* Hands the packet to the daemon. */
PATH_INLINE void send_up(struct path *path, const struct packet *packet)
{
	uint64_t length = packet->length, room = UPCALL_ROOM_MIN;
	void *ring = upcall_ring();
	struct upcall *upcall;

	if (!ring)
		return;
	/* The verifier wants a reservation's size to be constant, so sizes go in steps of a
	 * quarter. */
	while (room < length && room < UPCALL_ROOM_MAX) {
		room += room / 4;
		HIDE_FROM_OPTIMIZER(room);
	}
	upcall = bpf_ringbuf_reserve(ring, sizeof(*upcall) + room, 0);
	if (!upcall) {
		path_count(path, PATH_QUEUE_FULL);
		return;
	}
	*upcall = (struct upcall){.segment_size = path->skb->gso_size,
				  .from = packet->from,
				  .iface = packet->iface,
				  .outgoing = packet->outgoing};
	if (is_within(&length, room) && read_skb(path, upcall + 1, length))
		upcall->length = length;
	bpf_ringbuf_submit(upcall, 0);
}

PATH_INLINE struct mac group_mac(const struct packet *packet)
{
	const uint8_t *last = packet->key.group.bytes + ADDR_IPV4_OFFSET;

	if (packet->ipv6)
		return (struct mac){{0x33, 0x33, last[0], last[1], last[2], last[3]}};
	if (packet_is_multicast(packet))
		return (struct mac){{0x01, 0x00, 0x5e, last[1] & 0x7f, last[2], last[3]}};
	return (struct mac){{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
}

/* Writes the decision's copy of the IP header into the packet, with this TTL. */
PATH_INLINE void write_head(struct path *path, struct packet *packet, uint8_t ttl)
{
	packet_set_ttl(packet, ttl);
	bpf_skb_store_bytes(path->skb, path->scratch->network, packet->head.bytes,
			    PACKET_MUTABLE_SIZE, BPF_F_RECOMPUTE_CSUM);
}

/* Addresses the packet, which has an Ethernet header by now, to the hop. */
PATH_INLINE void write_macs(struct path *path, const struct flow_hop *hop)
{
	struct mac macs[2] = {hop->mac, path_iface(path, hop->iface)->mac};

	bpf_skb_store_bytes(path->skb, 0, macs, sizeof(macs), 0);
}

/*
 * Sends a clone through an interface, or if this is the `last` use of the packet, the packet
 * itself. Returns the program's verdict. The kernel strips the Ethernet header for a link that has
 * none.
 */
PATH_INLINE int redirect(struct path *path, uint32_t slot, uint64_t direction, bool last)
{
	uint32_t index = path_iface(path, slot)->index;
	uint32_t mark = path->skb->mark;

	path->skb->mark = MARK_DECIDED;
	if (last)
		return (int)bpf_redirect(index, direction);
	if (bpf_clone_redirect(path->skb, index, direction) < 0)
		path_count(path, PATH_SEND_FAILED);
	path->skb->mark = mark;
	return CONSUMED;
}

/* The number of a set's lowest bit. It counts the bits below that one, in ever wider fields. */
PATH_INLINE uint8_t lowest_bit(uint32_t set)
{
	uint32_t below = ~set & (set - 1);

	/* Newer compilers would look it up in a table, and drop range checks that the verifier
	 * needs. */
	HIDE_FROM_OPTIMIZER(below);
	below -= below >> 1 & 0x55555555;
	below = (below & 0x33333333) + (below >> 2 & 0x33333333);
	return (uint8_t)(((below + (below >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24);
}

/* Takes the next frame off a plan that has one, and returns where it goes. */
PATH_INLINE const struct flow_hop *next_frame(struct path *path, struct plan *plan,
					      const struct flow_entry *entry)
{
	uint32_t hops = plan->unicast_hops;

	if (hops) {
		plan->unicast_hops &= hops - 1;
		return &entry->hops[lowest_bit(hops) % FLOW_HOPS_MAX];
	}
	path->scratch->everyone.iface = lowest_bit(plan->group_frames);
	plan->group_frames &= plan->group_frames - 1;
	if (!plan->group_frames) {
		plan->group_frames = plan->group_again;
		plan->group_again = 0;
	}
	return &path->scratch->everyone;
}

PATH_INLINE bool has_frames(const struct plan *plan)
{
	return plan->group_frames | plan->unicast_hops;
}

PATH_INLINE int send_frames(struct path *path, struct decision *d, const struct flow_entry *entry,
			    struct flow_stats *stats)
{
	for (int i = 0; i < FLOW_HOPS_MAX + IFACES_MAX && has_frames(&d->plan); i++) {
		const struct flow_hop *hop = next_frame(path, &d->plan, entry);

		if (!admit_frame(path, &d->packet, stats, hop))
			continue;
		write_macs(path, hop);
		END_STAGE();
		if (has_frames(&d->plan))
			redirect(path, hop->iface, 0, false);
		else if (d->packet.outgoing && hop->iface == d->packet.iface &&
			 path_iface(path, hop->iface)->has_mac)
			return NEXT_FILTER; /* it is on its way out of that interface already */
		else
			return redirect(path, hop->iface, 0, true);
	}
	return CONSUMED;
}

/* Counts the plan's frames and takes them off it, since the kernel's multicast cache sends them. */
PATH_INLINE void count_cache_frames(struct path *path, struct decision *d,
				    const struct flow_entry *entry, struct flow_stats *stats)
{
	for (int i = 0; i < IFACES_MAX && has_frames(&d->plan); i++) {
		admit_frame(path, &d->packet, stats, next_frame(path, &d->plan, entry));
		END_STAGE();
	}
}

PATH_INLINE bool add_link_header(struct path *path)
{
	uint16_t type = (uint16_t)path->skb->protocol;

	if (path->scratch->network)
		return true;
	path->scratch->network = ETH_HLEN;
	return bpf_skb_change_head(path->skb, ETH_HLEN, 0) == 0 &&
	       bpf_skb_store_bytes(path->skb, ETH_HLEN - sizeof(type), &type, sizeof(type), 0) == 0;
}

/* Returns the program's verdict. */
PATH_INLINE int carry_out(struct path *path, struct decision *d, const struct flow_entry *entry,
			  struct flow_stats *stats)
{
	struct flow_hop *everyone = &path->scratch->everyone;
	struct plan *plan = &d->plan;

	if (state.kernel_copies && leave_to_cache(path, d, stats))
		count_cache_frames(path, d, entry, stats);
	END_STAGE();
	if (!has_frames(plan) && !plan->deliver) {
		path_count(path, PATH_UNWANTED);
		/* A program may have joined a moment ago, and to pass this on costs nothing. */
		return plan->deliver_ttl && !state.kernel_copies ? NEXT_FILTER : CONSUMED;
	}
	if (plan->deliver && plan->deliver_ttl != d->packet.ttl)
		write_head(path, &d->packet, plan->deliver_ttl);
	if (!has_frames(plan) && plan->deliver == IFACE_BIT(d->packet.iface % IFACES_MAX)) {
		if (state.kernel_copies)
			path->skb->mark = MARK_DECIDED;
		return NEXT_FILTER;
	}
	if (!add_link_header(path)) {
		path_count(path, PATH_SEND_FAILED);
		return CONSUMED;
	}
	if (plan->deliver | plan->group_frames)
		everyone->mac = group_mac(&d->packet);
	END_STAGE();
	if (plan->deliver) {
		everyone->iface = lowest_bit(plan->deliver);
		write_macs(path, everyone);
		if (!has_frames(plan))
			return redirect(path, everyone->iface, BPF_F_INGRESS, true);
		redirect(path, everyone->iface, BPF_F_INGRESS, false);
	}
	if (!d->packet.outgoing || plan->ttl != d->packet.ttl)
		write_head(path, &d->packet, plan->ttl);
	END_STAGE();
	return send_frames(path, d, entry, stats);
}

/* Whether the policy has a rule for the packet's destination. */
PATH_INLINE bool is_routed(struct path *path, const struct decision *d)
{
	struct policy_key key = {.length = 128, .addr = d->packet.key.group};
	const struct policy_value *policy = bpf_map_lookup_elem(&rc_policy, &key);

	if (!policy || !policy->routed)
		return false;
	return packet_is_multicast(&d->packet) || is_listed_broadcast(path, d, &policy->ports);
}

/* Reads the headers. Returns false for a packet that is none of the router's business. */
PATH_INLINE bool read_packet(struct path *path, struct packet *packet)
{
	if (!packet_read_head(path, packet) ||
	    (!packet_is_multicast(packet) && (packet->ipv6 || !state.has_broadcast_rules)))
		return false;
	END_STAGE();
	if (!packet_read_rest(path, packet, path->skb->len - path->scratch->network))
		return false;
	END_STAGE();
	if (packet->is_membership && packet->outgoing)
		send_membership_hint();
	if (path->scratch->network && !packet->outgoing) {
		__builtin_memcpy(__builtin_assume_aligned(&packet->from, 4),
				 __builtin_assume_aligned(path->scratch->link + 8, 4), ETH_ALEN);
		packet->unicast = path->skb->pkt_type == PACKET_HOST;
	}
	return !packet->is_membership && !state.is_control[packet->protocol];
}

/* How many frames the packet was on the air, before offload joined them. */
PATH_INLINE uint32_t frames_joined(struct path *path, const struct packet *packet)
{
	uint32_t segment_size = path->skb->gso_size;
	uint32_t payload = packet->length - packet->transport - UDP_HEADER_LENGTH;

	return segment_size ? (payload + segment_size - 1) / segment_size : 1;
}

PATH_INLINE bool is_too_long(struct path *path, const struct packet *packet)
{
	return path->skb->gso_size || packet->length > HASHED_MAX;
}

PATH_INLINE int route(struct path *path, struct decision *d)
{
	const struct flow_entry *entry;
	struct flow_stats *stats;
	enum fate fate = FATE_ASK;

	if (!read_packet(path, &d->packet))
		return NEXT_FILTER;
	d->now = (usec_t)(bpf_ktime_get_ns() / 1000);
	if (!is_too_long(path, &d->packet))
		hash_packet(path, d);
	END_STAGE();
	entry = bpf_map_lookup_elem(&rc_flows, &d->packet.key);
	if (d->now > shared_time_read(&state.alive_until) ||
	    ((!entry || !packet_is_multicast(&d->packet)) && !is_routed(path, d)))
		return NEXT_FILTER;
	END_STAGE();
	if (!d->packet.outgoing)
		note_neighbor(path, d, frames_joined(path, &d->packet));
	END_STAGE();
	/* Only the daemon can fragment. */
	if (d->packet.length > state.narrowest_mtu && packet_may_be_fragmented(&d->packet))
		entry = NULL;
	stats = entry ? bpf_map_lookup_elem(&rc_stats, &entry->stats) : NULL;
	if (stats && !is_too_long(path, &d->packet) &&
	    !(entry->action == FLOW_ASK && d->packet.outgoing))
		fate = decide(path, d, entry, stats);
	END_STAGE();
	if (fate == FATE_PLAN) {
		if (d->plan.marked)
			write_head(path, &d->packet, d->packet.ttl);
		keep_in_cache(path, d, entry);
		END_STAGE();
		return carry_out(path, d, entry, stats);
	}
	if (fate != FATE_DROP)
		send_up(path, &d->packet);
	return CONSUMED;
}

/* A first look, in place, which spares most other traffic the rest of the program. */
PATH_INLINE bool may_be_routed(const struct __sk_buff *skb, bool has_mac)
{
	const uint8_t *head = (const uint8_t *)(uintptr_t)skb->data + has_mac * ETH_HLEN;
	bool ipv6 = skb->protocol == bpf_htons(ETH_P_IPV6);

	if (skb->vlan_present || (!ipv6 && skb->protocol != bpf_htons(ETH_P_IP)))
		return false;
	if (head + 25 > (const uint8_t *)(uintptr_t)skb->data_end)
		return true;
	if (ipv6)
		return head[24] == 0xff;
	return head[16] >> 4 == 0xe || (head[9] == PACKET_UDP && state.has_broadcast_rules);
}

/* Routes a packet that nobody has decided yet, if it is IP on an interface that is up. */
PATH_INLINE int take(struct __sk_buff *skb, uint8_t slot, bool outgoing)
{
	const struct path_iface *iface = path_iface(NULL, slot);
	struct path path = {skb, NULL};
	int verdict;

	if (!may_be_routed(skb, iface->has_mac & 1) || iface->index != skb->ifindex ||
	    (outgoing && iface->side == SIDE_STANDBY))
		return NEXT_FILTER;
	path.scratch = bpf_map_lookup_elem(&rc_scratch, &(uint32_t){0});
	/* If it is busy, this is a clone that we are sending, and a tunnel has taken its mark. */
	if (!path.scratch || path.scratch->busy || !copy_frame(&path, iface->has_mac & 1))
		return NEXT_FILTER;
	path.scratch->busy = true;
	path.scratch->decision = (struct decision){.packet = {.iface = slot, .outgoing = outgoing}};
	END_STAGE();
	verdict = route(&path, &path.scratch->decision);
	path.scratch->busy = false;
	return verdict;
}

SEC_NAME("tc") int roamcast(struct __sk_buff *skb)
{
	bool outgoing = skb->tc_classid & LABEL_EGRESS;
	bool decided = skb->mark == MARK_DECIDED;

	if (outgoing && skb->mark == MARK_DELIVER) {
		skb->mark = MARK_DECIDED;
		return (int)bpf_redirect(skb->ifindex, BPF_F_INGRESS);
	}
	if (!outgoing) {
		/* The kernel loops back a program's own datagram, and one that its cache relayed.
		 */
		if (skb->pkt_type == PACKET_LOOPBACK)
			return decided ? CONSUMED : NEXT_FILTER;
		if (decided && !state.kernel_copies)
			skb->mark = 0;
		if (skb->pkt_type == PACKET_OTHERHOST)
			return NEXT_FILTER;
	}
	return decided ? NEXT_FILTER : take(skb, skb->tc_classid % IFACES_MAX, outgoing);
}
