/*
 * The forwarding decision. It is compiled to BPF for the kernel, and natively for the daemon, the
 * tests' network and the simulator. It changes only the shared tables and its copy of the header;
 * the caller carries out the plan.
 */
#ifndef COMMON_FORWARD_DECIDE_H
#define COMMON_FORWARD_DECIDE_H

#include "common/config/setting.h"
#include "common/forward/duplicate.h"

/* A relay allows twice this, so that it passes whatever the source let through. */
#define RATE_BURST MSEC(200)

enum fate {
	FATE_PLAN,     /* as the plan says, which may be nothing */
	FATE_DROP,     /* and counted */
	FATE_ASK,      /* the flow's route is the engine's business */
	FATE_NEW_SIDE, /* it is new, and the flow is known from the other side */
	FATE_REPEAT,   /* a program's IPv6 repeat, which needs room for a mark */
};

struct plan {
	uint32_t group_frames; /* a set of interfaces */
	uint32_t unicast_hops; /* a bit for each of the entry's hops */
	uint32_t deliver;      /* a set of at most one interface */
	uint8_t ttl;	       /* of the frames */
	uint8_t deliver_ttl;
	uint32_t name; /* of a first copy */
	bool first;
	bool marked;  /* the header was changed */
	bool to_mesh; /* it may enter the mesh: its TTL and its rate allow it */
};

/* A packet with all that bears on it. */
struct decision {
	struct packet packet;
	struct plan plan;
	usec_t now;
	bool declined;	     /* by the neighbor that sent it */
	bool marks_in_place; /* no FATE_REPEAT */
};

PATH_INLINE struct heard_bucket *path_heard(struct path *path, uint32_t bucket);

PATH_INLINE bool same_mac(const struct mac *a, const struct mac *b)
{
	uint8_t difference = 0;

	for (size_t i = 0; i < sizeof(a->bytes); i++)
		difference |= a->bytes[i] ^ b->bytes[i];
	return !difference;
}

PATH_INLINE const struct path_iface *path_iface(struct path *path, uint32_t slot)
{
	return &path_state(path)->ifaces[slot % IFACES_MAX];
}

/* Whether this node is the packet's first router. */
PATH_INLINE bool starts_here(struct path *path, const struct packet *packet)
{
	uint8_t side = path_iface(path, packet->iface)->side;

	return side != SIDE_STANDBY && (packet->outgoing || side == SIDE_LAN);
}

/* `counts` is true just once for a frame, however often it is decided. */
PATH_INLINE void note_neighbor(struct path *path, struct decision *d, bool counts)
{
	const struct packet *packet = &d->packet;
	struct heard_bucket *bucket =
		path_heard(path, heard_bucket_of(&packet->from, packet->iface));

	for (int way = 0; bucket && way < HEARD_WAYS; way++) {
		struct heard_slot *slot = &bucket->slots[way];

		if (slot->users && slot->iface == packet->iface &&
		    same_mac(&slot->mac, &packet->from)) {
			if (counts) {
				slot->heard_at = d->now;
				slot->unicast_heard += packet->unicast;
				slot->group_heard += !packet->unicast;
			}
			d->declined = slot->declined & (packet->ipv6 ? 2 : 1);
			return;
		}
	}
}

/* Only a datagram's first fragment has the port, so the others follow its example. */
PATH_INLINE bool is_listed_broadcast(struct path *path, const struct decision *d,
				     const struct port_list *ports)
{
	const struct packet *packet = &d->packet;
	struct duplicate_query query = {.now = d->now, .memory = SEC(1), .renew = true};
	bool listed = false;

	for (uint32_t i = 0; i < PORTS_MAX && i < ports->count; i++)
		listed |= ports->ports[i] == packet->port;
	if (!packet->fragment || (!listed && !packet->later_fragment))
		return listed;
	query.print = hash_word(packet_u16(packet->head.bytes + 4), packet->head.words[1] >> 32);
	query.print = hash_word(query.print, packet->head.words[2]);
	query.note = listed;
	return duplicate_check(path, &query) != SIGHTING_NEW || listed;
}

/*
 * A program's identical datagrams are distinct, so the first router makes them differ (RFC 6621
 * sections 6.1.3 and 6.2.3). It remembers longer than its neighbors, who saw the first one later.
 */
PATH_INLINE bool note_original(struct path *path, struct decision *d, uint64_t body)
{
	struct forward_state *state = path_state(path);
	struct packet *packet = &d->packet;
	struct duplicate_query query = {.print = fingerprint(packet, body),
					.now = d->now,
					.memory = 2 * state->duplicate_hold,
					.note = true,
					.relays = true,
					.renew = true};
	bool repeat = duplicate_check(path, &query) != SIGHTING_NEW;
	bool numbered = !packet->ipv6 && packet_u16(packet->head.bytes + 4);

	if (packet->fragment || (!repeat && (numbered || d->now >= state->mark_all_until)))
		return true;
	if (repeat && packet->ipv6 && !d->marks_in_place)
		return false;
	packet_set_mark(packet, (uint16_t)++state->next_mark);
	query.print = fingerprint(packet, body);
	duplicate_check(path, &query);
	d->plan.marked = true;
	if (repeat)
		path_count(path, PATH_MARKED);
	return true;
}

/* The entry's hops that the packet came from. */
PATH_INLINE uint32_t hops_behind(const struct packet *packet, const struct flow_entry *entry)
{
	uint32_t behind = 0;

	for (uint32_t i = 0; i < FLOW_HOPS_MAX && i < entry->hop_count; i++)
		if (entry->hops[i].iface == packet->iface &&
		    same_mac(&entry->hops[i].mac, &packet->from))
			behind = 1U << i;
	return packet->outgoing ? 0 : behind;
}

PATH_INLINE void plan_hops(struct path *path, const struct flow_entry *entry, uint32_t behind,
			   struct plan *plan)
{
	uint32_t may_unicast = !path_state(path)->kernel_copies;

	plan->group_frames = entry->broadcast;
	/* Without branches, of which the verifier would try every combination. */
	for (uint32_t i = 0; i < FLOW_HOPS_MAX && i < entry->hop_count; i++) {
		uint32_t flags = entry->hops[i].flags;
		uint32_t ahead = ~behind >> i & (flags | flags / HOP_BROADCAST) & 1;
		uint32_t alone = ahead & flags & may_unicast;

		plan->unicast_hops |= alone << i;
		plan->group_frames |= (ahead ^ alone) << entry->hops[i].iface % IFACES_MAX;
	}
}

PATH_INLINE bool within_rate(const struct decision *d, const struct flow_entry *entry,
			     struct flow_stats *stats)
{
	usec_t paid_until = stats->bucket > d->now ? stats->bucket : d->now;

	if (!entry->rate_limit_kbps)
		return true;
	if (paid_until > d->now + (entry->local ? RATE_BURST : 2 * RATE_BURST))
		return false;
	stats->bucket = paid_until + (usec_t)(d->packet.length * 8000ULL / entry->rate_limit_kbps);
	return true;
}

PATH_INLINE void plan_mesh(struct path *path, struct decision *d, const struct flow_entry *entry,
			   struct flow_stats *stats, uint32_t behind)
{
	d->plan.to_mesh = within_rate(d, entry, stats);
	if (d->plan.to_mesh)
		plan_hops(path, entry, behind, &d->plan);
	else
		path_count(path, PATH_RATE);
}

/* A socket hears a group on every interface, so one delivery serves all programs. */
PATH_INLINE void plan_delivery(struct decision *d, const struct flow_entry *entry)
{
	uint32_t arrival = IFACE_BIT(d->packet.iface % IFACES_MAX);

	d->plan.deliver = entry->deliver & arrival ? arrival : entry->deliver & -entry->deliver;
	d->plan.deliver_ttl = d->packet.ttl;
}

PATH_INLINE void count_packet(const struct decision *d, struct flow_stats *stats)
{
	stats->packets++;
	stats->bytes += d->packet.length;
	stats->heard_at = d->now;
}

PATH_INLINE bool stays_on_link(const struct packet *packet, uint32_t min_ttl)
{
	return packet->ttl <= 1 && min_ttl <= 1;
}

PATH_INLINE enum fate decide_original(struct path *path, struct decision *d,
				      const struct flow_entry *entry, struct flow_stats *stats,
				      uint64_t body)
{
	const struct packet *packet = &d->packet;
	uint32_t own = IFACE_BIT(packet->iface % IFACES_MAX);
	bool one_hop = stays_on_link(packet, entry->min_ttl);

	if (!note_original(path, d, body))
		return FATE_REPEAT;
	d->plan.first = true;
	d->plan.name = packet_name(fingerprint(packet, body));
	count_packet(d, stats);
	path_count(path, PATH_ORIGINATED);
	d->plan.ttl = packet->ttl > entry->min_ttl ? packet->ttl : entry->min_ttl;
	if (one_hop) {
		stats->ttl_too_low++;
		path_count(path, PATH_TTL_TOO_LOW);
	} else {
		plan_mesh(path, d, entry, stats, 0);
		d->plan.group_frames |= entry->lans & ~own;
	}
	if (!packet->outgoing) {
		d->plan.ttl--;
		plan_delivery(d, entry);
	} else if (one_hop || path_iface(path, packet->iface)->side == SIDE_LAN) {
		d->plan.group_frames |= own;
	}
	return FATE_PLAN;
}

PATH_INLINE enum fate decide_copy(struct path *path, struct decision *d,
				  const struct flow_entry *entry, struct flow_stats *stats,
				  struct duplicate_query *query)
{
	uint32_t behind = hops_behind(&d->packet, entry);
	bool from_mesh = path_iface(path, d->packet.iface)->side == SIDE_MESH;
	enum sighting before;

	query->note = true;
	query->relays = from_mesh && (entry->relay_from == RELAY_FROM_ANY ||
				      (entry->relay_from == RELAY_FROM_LISTED && behind) ||
				      (entry->relay_from == RELAY_FROM_SELECTORS && !d->declined));
	before = duplicate_check(path, query);
	if (before == SIGHTING_RELAYED || (before == SIGHTING_SEEN && !query->relays)) {
		path_count(path, PATH_DUPLICATE);
		return FATE_DROP;
	}
	if (query->relays)
		plan_mesh(path, d, entry, stats, behind);
	if (before == SIGHTING_NEW) {
		d->plan.first = true;
		d->plan.name = packet_name(query->print);
		count_packet(d, stats);
		path_count(path, PATH_RECEIVED);
		plan_delivery(d, entry);
		d->plan.group_frames |= entry->lans;
	}
	d->plan.ttl = d->packet.ttl - 1;
	if (d->packet.ttl <= 1 && d->plan.group_frames | d->plan.unicast_hops) {
		path_count(path, PATH_TTL);
		d->plan.group_frames = 0;
		d->plan.unicast_hops = 0;
	}
	return FATE_PLAN;
}

PATH_INLINE enum fate decide(struct path *path, struct decision *d, const struct flow_entry *entry,
			     struct flow_stats *stats)
{
	const struct packet *packet = &d->packet;
	bool original = starts_here(path, packet);
	/* These two never enter the mesh, so they say nothing of where the source is. */
	bool neutral = original ? stays_on_link(packet, entry->min_ttl)
				: path_iface(path, packet->iface)->side == SIDE_STANDBY;
	uint64_t body = hash_body(path, packet);
	struct duplicate_query query = {.print = fingerprint(packet, body),
					.now = d->now,
					.memory = path_state(path)->duplicate_hold};

	d->plan = (struct plan){0};
	if (!neutral && original != entry->local) {
		if (packet->outgoing || duplicate_check(path, &query) == SIGHTING_NEW)
			return FATE_NEW_SIDE;
		path_count(path, PATH_DUPLICATE);
		return FATE_DROP;
	}
	if (!neutral && entry->action == FLOW_ASK)
		return FATE_ASK;
	if (original)
		return decide_original(path, d, entry, stats, body);
	return decide_copy(path, d, entry, stats, &query);
}

/* Checks that a frame fits its link, and counts it. */
PATH_INLINE bool admit_frame(struct path *path, const struct packet *packet,
			     struct flow_stats *stats, uint32_t slot, bool unicast)
{
	if (packet->length > path_iface(path, slot)->mtu) {
		path_count(path, PATH_MTU);
		return false;
	}
	stats->frames++;
	if (unicast)
		path_count(path, PATH_UNICAST_FRAMES);
	else
		path_count(path, PATH_GROUP_FRAMES);
	path_state(path)->group_sent[slot % IFACES_MAX] += !unicast;
	return true;
}

/*
 * With the mroute back end, the kernel's cache copies whatever is delivered on the entry's input.
 * True if it will make just the planned frames. If it would make others, the delivered copy gets
 * TTL 1. A packet on another input is delivered there, so that the kernel reports it.
 */
PATH_INLINE bool leave_to_cache(struct path *path, struct decision *d,
				const struct flow_stats *stats)
{
	struct plan *plan = &d->plan;
	uint32_t arrival = IFACE_BIT(d->packet.iface % IFACES_MAX);
	bool first = plan->deliver_ttl && !d->packet.outgoing;
	/* The cache would not raise a TTL, and would cut what is too long into new fragments. */
	bool plain = plan->ttl + 1 == d->packet.ttl &&
		     d->packet.length <= path_state(path)->narrowest_mtu;

	if (first && (!plan->deliver || plan->deliver == arrival)) {
		if (stats->cache_input == arrival && plan->group_frames == stats->cache_outputs &&
		    plain) {
			plan->deliver = arrival;
			return true;
		}
		if (stats->cache_input != arrival)
			plan->deliver = arrival;
	}
	if (plan->deliver & stats->cache_input && stats->cache_outputs)
		plan->deliver_ttl = 1;
	return false;
}

#endif
