/* How the BPF program carries out a plan: it delivers the packet, and sends its frames. */
#ifndef LINUX_BACKEND_BPF_SEND_H
#define LINUX_BACKEND_BPF_SEND_H

#include "linux/backend/bpf/maps.h"

#define NEXT_FILTER TC_ACT_UNSPEC
#define CONSUMED TC_ACT_STOLEN /* unlike TC_ACT_SHOT, no error for the sending program */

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
	WORD_ALIGNED struct mac macs[2];

	__builtin_memcpy(macs, __builtin_assume_aligned(&hop->mac, 4), ETH_ALEN);
	__builtin_memcpy(__builtin_assume_aligned(macs + 1, 2),
			 __builtin_assume_aligned(&path_iface(path, hop->iface)->mac, 4), ETH_ALEN);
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
	if (!plan->group_frames && plan->repeats) {
		plan->group_frames = plan->group_again;
		plan->repeats--;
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

#endif
