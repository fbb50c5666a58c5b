/*
 * The tc program on each interface's two hooks. It finds the packet's flow, makes the shared
 * decision and carries it out. What it cannot settle goes to the daemon through a ring buffer.
 *
 * All the work is in one function. A function of its own could take the packet only on a kernel
 * with BTF, and the JIT compiler of MIPS refuses a program that has several. What keeps the
 * verifier from trying every path through so much code is that the decision lies in a map, whose
 * contents it does not follow: after each stage, all paths look alike to it and merge.
 */
#include "linux/backend/bpf/hand_up.h"
#include "linux/backend/bpf/read.h"
#include "linux/backend/bpf/send.h"

#define UDP_HEADER_LENGTH 8

char relay_license[] SEC_NAME("license") = "Dual BSD/GPL";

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
		read_sender(path, packet);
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

PATH_INLINE int route(struct path *path, struct decision *d)
{
	const struct flow_entry *entry;
	struct flow_stats *stats;
	enum fate fate = FATE_ASK;

	if (!read_packet(path, &d->packet))
		return NEXT_FILTER;
	d->now = (usec_t)(bpf_ktime_get_ns() / 1000);
	/* The flow is looked up while the processor fetches the packet's bucket. */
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
	/* Only the daemon can fragment a packet, or leave out its trailer. */
	if (d->packet.age_ms ? WITH_TRAILER(d->packet.length) > state.narrowest_mtu
			     : d->packet.length > state.narrowest_mtu &&
				       packet_may_be_fragmented(&d->packet))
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
