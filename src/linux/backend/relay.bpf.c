/*
 * The tc programs on each interface. They find the packet's flow, make the shared decision and
 * carry it out. What they cannot settle goes to the daemon through a ring buffer.
 *
 * Functions that are not static are read once by the verifier, whatever their arguments.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

/* The engine's SEC() counts seconds. */
#undef SEC
#define SEC_NAME(name) __attribute__((section(name), used))

#include "common/forward/decide.h"
#include "linux/backend/relay.h"

#define SEPARATE __attribute__((noinline))
#define PACKET_MAX 65535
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

/* The daemon sizes them. */
SHARED_ARRAY(rc_stats, struct flow_stats);
SHARED_ARRAY(rc_heard, struct heard_bucket);
SHARED_ARRAY(rc_duplicates, struct duplicate_bucket);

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

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 512 * 1024);
} rc_upcalls SEC_NAME(".maps");

struct forward_state state;

char relay_license[] SEC_NAME("license") = "Dual BSD/GPL";

struct path {
	struct __sk_buff *skb;
	uint32_t network; /* the offset of the IP header */
};

PATH_INLINE bool path_load(struct path *path, uint32_t offset, void *to, uint32_t length)
{
	return bpf_skb_load_bytes(path->skb, path->network + offset, to, length) == 0;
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

/* From 1 to `most`, in a form from which Linux 6.1's verifier learns both bounds. */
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

SEPARATE uint64_t hash_one(struct __sk_buff *skb, uint64_t hash, uint32_t at, uint64_t left,
			   int udp)
{
	uint64_t words[CHUNK_WORDS] = {0};

	if (left > CHUNK_SIZE)
		left = CHUNK_SIZE;
	if (is_within(&left, CHUNK_SIZE))
		bpf_skb_load_bytes(skb, at, words, left);
	return hash_chunk(hash, words, udp);
}

SEPARATE uint64_t hash_range(struct __sk_buff *skb, uint64_t hash, uint32_t from, uint32_t to,
			     int udp)
{
	for (uint32_t done = 0; done < HASHED_MAX && from + done < to; done += CHUNK_SIZE) {
		hash = hash_one(skb, hash, from + done, to - from - done, udp);
		udp = 0;
	}
	return hash;
}

PATH_INLINE uint64_t path_hash(struct path *path, uint64_t hash, uint32_t from, uint32_t to,
			       bool udp)
{
	return hash_range(path->skb, hash, path->network + from, path->network + to, udp);
}

SEPARATE int try_duplicates(const struct duplicate_query *query)
{
	return query ? duplicate_try(NULL, query) : SIGHTING_NEW;
}

PATH_INLINE int path_duplicate_try(struct path *path, const struct duplicate_query *query)
{
	(void)path;
	return try_duplicates(query);
}

SEPARATE int find_slot(uint32_t index)
{
	for (int slot = 0; slot < IFACES_MAX; slot++)
		if (state.ifaces[slot].index == index)
			return slot;
	return -1;
}

PATH_INLINE struct path path_of(struct __sk_buff *skb, const struct packet *packet)
{
	return (struct path){skb, path_iface(NULL, packet->iface)->has_mac ? ETH_HLEN : 0};
}

/* The size of a reservation must be a constant. */
PATH_INLINE bool send_up_in(struct path *path, const struct packet *packet, const uint32_t room)
{
	struct upcall *upcall = bpf_ringbuf_reserve(&rc_upcalls, sizeof(*upcall) + room, 0);
	uint64_t length = packet->length;

	if (!upcall)
		return false;

	*upcall = (struct upcall){.segment_size = path->skb->gso_size,
				  .from = packet->from,
				  .iface = packet->iface,
				  .outgoing = packet->outgoing};
	if (is_within(&length, room) && path_load(path, 0, upcall + 1, length))
		upcall->length = length;
	bpf_ringbuf_submit(upcall, 0);
	return true;
}

SEPARATE int send_up(struct __sk_buff *skb, const struct packet *packet)
{
	struct path path;
	bool sent;

	if (!packet)
		return CONSUMED;
	path = path_of(skb, packet);
	if (packet->length <= 384)
		sent = send_up_in(&path, packet, 384);
	else if (packet->length <= 1536)
		sent = send_up_in(&path, packet, 1536);
	else if (packet->length <= 9216)
		sent = send_up_in(&path, packet, 9216);
	else
		sent = send_up_in(&path, packet, PACKET_MAX + 41);
	if (!sent)
		path_count(&path, PATH_QUEUE_FULL);
	return CONSUMED;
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

PATH_INLINE void write_head(struct path *path, struct packet *packet, uint8_t ttl)
{
	packet_set_ttl(packet, ttl);
	bpf_skb_store_bytes(path->skb, path->network, packet->head.bytes, PACKET_MUTABLE_SIZE,
			    BPF_F_RECOMPUTE_CSUM);
}

#define COPY_LAST 0x1	  /* the packet itself goes, and the result is the program's */
#define COPY_INWARD 0x2	  /* to local programs */
#define COPY_IN_PLACE 0x4 /* it is on its way out of that interface already */

/* The packet has an Ethernet header by now. The kernel strips it for a link that has none. */
SEPARATE int send_copy(struct __sk_buff *skb, uint32_t slot, const struct mac *to, uint32_t how)
{
	const struct path_iface *iface = path_iface(NULL, slot);
	uint64_t direction = how & COPY_INWARD ? BPF_F_INGRESS : 0;
	struct mac macs[2];

	if (!to)
		return CONSUMED;
	macs[0] = *to;
	macs[1] = iface->mac;
	bpf_skb_store_bytes(skb, 0, macs, sizeof(macs), 0);
	if (how & COPY_IN_PLACE)
		return NEXT_FILTER;
	skb->mark = MARK_DECIDED;
	if (how & COPY_LAST)
		return (int)bpf_redirect(iface->index, direction);
	if (bpf_clone_redirect(skb, iface->index, direction) < 0)
		path_count(NULL, PATH_SEND_FAILED);
	return CONSUMED;
}

/* One frame of the plan, whose own bit has been cleared. */
SEPARATE int send_frame(struct __sk_buff *skb, const struct decision *d, struct flow_stats *stats,
			const struct flow_hop *hop)
{
	uint32_t mark = skb->mark;
	uint32_t how = 0;
	int result;

	if (!d || !stats || !hop ||
	    !admit_frame(NULL, &d->packet, stats, hop->iface, hop->flags & HOP_UNICAST))
		return CONSUMED;
	if (!(d->plan.group_frames | d->plan.unicast_hops)) {
		how = COPY_LAST;
		if (d->packet.outgoing && hop->iface == d->packet.iface &&
		    path_iface(NULL, hop->iface)->has_mac)
			how = COPY_IN_PLACE;
	}
	result = send_copy(skb, hop->iface, &hop->mac, how);
	if (!how)
		skb->mark = mark;
	return result;
}

SEPARATE int lowest_bit(uint32_t set)
{
	uint32_t bit = 0;

	while (bit < 31 && !(set >> bit & 1))
		bit++;
	return (int)bit;
}

SEPARATE int send_frames(struct __sk_buff *skb, struct decision *d, const struct flow_entry *entry,
			 struct flow_stats *stats)
{
	struct flow_hop everyone = {0};
	int result = CONSUMED;

	if (!d || !entry)
		return CONSUMED;
	for (int i = 0; i < FLOW_HOPS_MAX && d->plan.unicast_hops; i++) {
		uint32_t hop = (uint32_t)lowest_bit(d->plan.unicast_hops) % FLOW_HOPS_MAX;

		d->plan.unicast_hops &= d->plan.unicast_hops - 1;
		result = send_frame(skb, d, stats, &entry->hops[hop]);
	}
	everyone.mac = group_mac(&d->packet);
	for (int i = 0; i < IFACES_MAX && d->plan.group_frames; i++) {
		everyone.iface = (uint8_t)lowest_bit(d->plan.group_frames);
		d->plan.group_frames &= d->plan.group_frames - 1;
		result = send_frame(skb, d, stats, &everyone);
	}
	return result;
}

SEPARATE int count_cache_frames(const struct decision *d, struct flow_stats *stats)
{
	uint32_t frames = 0;

	if (!d || !stats)
		return 0;
	for (uint32_t slot = 0; slot < IFACES_MAX; slot++)
		frames += d->plan.group_frames >> slot & 1;
	stats->frames += frames;
	__sync_fetch_and_add(&state.counters[PATH_GROUP_FRAMES], frames);
	return 0;
}

PATH_INLINE bool add_link_header(struct path *path)
{
	uint16_t type = (uint16_t)path->skb->protocol;

	if (path->network)
		return true;
	path->network = ETH_HLEN;
	return bpf_skb_change_head(path->skb, ETH_HLEN, 0) == 0 &&
	       bpf_skb_store_bytes(path->skb, ETH_HLEN - sizeof(type), &type, sizeof(type), 0) == 0;
}

SEPARATE int carry_out(struct __sk_buff *skb, struct decision *d, const struct flow_entry *entry,
		       struct flow_stats *stats)
{
	struct path path;
	struct mac everyone;
	uint32_t frames;
	int result = CONSUMED;

	if (!d || !stats)
		return CONSUMED;
	path = path_of(skb, &d->packet);
	if (state.kernel_copies && leave_to_cache(&path, d, stats)) {
		count_cache_frames(d, stats);
		d->plan.group_frames = 0;
	}
	frames = d->plan.group_frames | d->plan.unicast_hops;
	if (!frames && !d->plan.deliver) {
		path_count(&path, PATH_UNWANTED);
		/* A program may have joined a moment ago, and to pass this on costs nothing. */
		return d->plan.deliver_ttl && !state.kernel_copies ? NEXT_FILTER : CONSUMED;
	}
	if (d->plan.deliver && (d->plan.marked || d->plan.deliver_ttl != d->packet.ttl))
		write_head(&path, &d->packet, d->plan.deliver_ttl);
	if (!frames && d->plan.deliver == IFACE_BIT(d->packet.iface % IFACES_MAX)) {
		if (state.kernel_copies)
			skb->mark = MARK_DECIDED;
		return NEXT_FILTER;
	}
	if (!add_link_header(&path)) {
		path_count(&path, PATH_SEND_FAILED);
		return CONSUMED;
	}
	everyone = group_mac(&d->packet);
	if (d->plan.deliver)
		result = send_copy(skb, (uint32_t)lowest_bit(d->plan.deliver), &everyone,
				   COPY_INWARD | (frames ? 0 : COPY_LAST));
	if (!frames)
		return result;
	if (!d->packet.outgoing || d->plan.marked || d->plan.ttl != d->packet.ttl)
		write_head(&path, &d->packet, d->plan.ttl);
	return send_frames(skb, d, entry, stats);
}

SEPARATE int decide_packet(struct __sk_buff *skb, struct decision *d,
			   const struct flow_entry *entry, struct flow_stats *stats)
{
	struct path path;

	if (!d || !entry || !stats)
		return FATE_ASK;
	path = path_of(skb, &d->packet);
	return (int)decide(&path, d, entry, stats);
}

SEPARATE int is_routed(const struct decision *d)
{
	struct policy_key key = {.length = 128};
	const struct policy_value *policy;

	if (!d)
		return false;
	key.addr = d->packet.key.group;
	policy = bpf_map_lookup_elem(&rc_policy, &key);
	if (!policy || !policy->routed)
		return false;
	return packet_is_multicast(&d->packet) || is_listed_broadcast(NULL, d, &policy->ports);
}

/* False for a packet that is none of the router's business. */
SEPARATE int read_packet(struct __sk_buff *skb, struct decision *d)
{
	struct upcall hint = {0};
	struct path path;

	if (!d)
		return false;
	path = path_of(skb, &d->packet);
	if (!packet_read_head(&path, &d->packet) ||
	    (!packet_is_multicast(&d->packet) && (d->packet.ipv6 || !state.has_broadcast_rules)) ||
	    !packet_read_rest(&path, &d->packet, skb->len - path.network))
		return false;
	if (d->packet.is_membership && d->packet.outgoing)
		bpf_ringbuf_output(&rc_upcalls, &hint, sizeof(hint), 0);
	if (path.network && !d->packet.outgoing)
		bpf_skb_load_bytes(skb, ETH_ALEN, &d->packet.from, ETH_ALEN);
	return !d->packet.is_membership && !state.is_control[d->packet.protocol];
}

SEPARATE int note_sender(struct decision *d)
{
	if (d && !d->packet.outgoing)
		note_neighbor(NULL, d, true);
	return 0;
}

PATH_INLINE int route(struct __sk_buff *skb, bool outgoing)
{
	struct decision d = {.packet.outgoing = outgoing};
	const struct flow_entry *entry;
	struct flow_stats *stats;
	int slot = find_slot(skb->ifindex);
	int fate;

	if (slot < 0 ||
	    (skb->protocol != bpf_htons(ETH_P_IP) && skb->protocol != bpf_htons(ETH_P_IPV6)))
		return NEXT_FILTER;
	d.packet.iface = (uint8_t)slot;
	if (!read_packet(skb, &d) || (outgoing && path_iface(NULL, slot)->side == SIDE_STANDBY))
		return NEXT_FILTER;
	d.now = (usec_t)(bpf_ktime_get_ns() / 1000);
	entry = bpf_map_lookup_elem(&rc_flows, &d.packet.key);
	if (d.now > state.alive_until ||
	    ((!entry || !packet_is_multicast(&d.packet)) && !is_routed(&d)))
		return NEXT_FILTER;
	stats = entry ? bpf_map_lookup_elem(&rc_stats, &entry->stats) : NULL;
	if (!stats || skb->gso_size || d.packet.length > HASHED_MAX ||
	    (entry->action == FLOW_ASK && outgoing))
		return send_up(skb, &d.packet);
	note_sender(&d);
	fate = decide_packet(skb, &d, entry, stats);
	if (fate == FATE_PLAN)
		return carry_out(skb, &d, entry, stats);
	return fate == FATE_DROP ? CONSUMED : send_up(skb, &d.packet);
}

SEC_NAME("tc") int roamcast_in(struct __sk_buff *skb)
{
	bool decided = skb->mark == MARK_DECIDED;

	/* The kernel loops back a program's own datagram, and also one that its cache relayed. */
	if (skb->pkt_type == PACKET_LOOPBACK)
		return decided ? CONSUMED : NEXT_FILTER;
	if (decided && !state.kernel_copies)
		skb->mark = 0;
	if (decided || skb->pkt_type == PACKET_OTHERHOST || skb->vlan_present)
		return NEXT_FILTER;
	return route(skb, false);
}

SEC_NAME("tc") int roamcast_out(struct __sk_buff *skb)
{
	if (skb->mark == MARK_DELIVER) {
		skb->mark = MARK_DECIDED;
		return (int)bpf_redirect(skb->ifindex, BPF_F_INGRESS);
	}
	return skb->mark == MARK_DECIDED || skb->vlan_present ? NEXT_FILTER : route(skb, true);
}
