/*
 * The forwarding decision. It is compiled to BPF for the kernel, and natively for the daemon, the
 * tests' network and the simulator, so that a packet meets the same fate wherever it is decided.
 *
 * The caller reads the packet's headers, hashes its body and finds its flow's entry. decide() never
 * touches the packet: it changes the shared tables and its copy of the IP header, and makes a plan
 * that the caller carries out. The plan names the frames to send and the interface on which local
 * programs get the packet.
 *
 * A packet is an original at its first router, where a program or a LAN host hands it in. The first
 * router makes a program's identical datagrams differ, so that everywhere else an equal fingerprint
 * means the same datagram. At every other node the packet is a copy. The first copy is delivered,
 * whichever neighbor it came from. The first copy from a neighbor whose copies the entry relays is
 * sent on, to the entry's hops but the one behind it. These need not be the same copy, so the
 * duplicate filter tells a packet that was seen from one that was relayed. A later copy with a
 * higher TTL is relayed again, and never delivered again.
 *
 * Whatever needs the engine is left undecided, with no trace in the tables, and handed up. The
 * engine then runs the same decision on it.
 */
#ifndef COMMON_FORWARD_DECIDE_H
#define COMMON_FORWARD_DECIDE_H

#include "common/config/setting.h"
#include "common/forward/duplicate.h"

/* How far a source may run ahead of its rate limit. A relay allows twice as much, for jitter. */
#define RATE_BURST MSEC(200)

#define USUAL_LEAD_MOST 8

enum fate {
	FATE_PLAN,     /* carry out the plan, which may be empty */
	FATE_DROP,     /* drop the packet; the reason has been counted */
	FATE_ASK,      /* the flow's route is the engine's business */
	FATE_NEW_SIDE, /* the packet is new, and its flow is known from the other side */
	FATE_REPEAT,   /* a program's IPv6 repeat, which needs room for a mark */
};

struct plan {
	uint32_t group_frames; /* a set of interfaces */
	uint32_t group_again;  /* those of them on which the frame is repeated */
	uint32_t repeats;      /* how often */
	uint32_t unicast_hops; /* a bit for each of the entry's hops */
	uint32_t deliver;      /* a set of at most one interface */
	uint8_t ttl;	       /* the TTL of the frames */
	uint8_t deliver_ttl;
	uint32_t name; /* packet_name(), if `first` is set */
	bool first;    /* the packet is an original, or its first copy */
	bool marked;   /* the header was changed */
	bool to_mesh;  /* its TTL and its rate limit let the packet into the mesh */
};

/* A packet with all that bears on it. */
struct decision {
	struct packet packet;
	struct plan plan;
	usec_t now;
	uint64_t body;	     /* the hash of the packet's body */
	uint64_t print;	     /* the packet's fingerprint, as it came */
	uint32_t behind;     /* the bit of the entry's hop that the packet came from, or 0 */
	bool declined;	     /* the neighbor that sent it has chosen other relays than this node */
	bool marks_in_place; /* mark an IPv6 repeat in its flow label, and never return FATE_REPEAT
			      */
};

/* Both addresses must be aligned to a word. */
PATH_INLINE bool same_mac(const struct mac *a, const struct mac *b)
{
	uint32_t words[2];
	uint16_t rests[2];

	__builtin_memcpy(words, __builtin_assume_aligned(a, 4), 4);
	__builtin_memcpy(words + 1, __builtin_assume_aligned(b, 4), 4);
	__builtin_memcpy(rests, __builtin_assume_aligned(a->bytes + 4, 4), 2);
	__builtin_memcpy(rests + 1, __builtin_assume_aligned(b->bytes + 4, 4), 2);
	return !((words[0] ^ words[1]) | (rests[0] ^ rests[1]));
}

/* Whether this node is the packet's first router. */
PATH_INLINE bool starts_here(struct path *path, const struct packet *packet)
{
	uint8_t side = path_iface(path, packet->iface)->side;

	return side != SIDE_STANDBY && (packet->outgoing || side == SIDE_LAN);
}

/* Looks up the neighbor that sent the packet, and counts this many frames as heard from it. */
PATH_INLINE void note_neighbor(struct path *path, struct decision *d, uint32_t frames)
{
	const struct packet *packet = &d->packet;
	struct heard_bucket *bucket =
		path_heard(path, heard_bucket_of(&packet->from, packet->iface));

	for (int way = 0; bucket && way < HEARD_WAYS; way++) {
		struct heard_slot *slot = &bucket->slots[way];

		if (slot->users && slot->iface == packet->iface &&
		    same_mac(&slot->mac, &packet->from)) {
			if (frames) {
				shared_time_write(&slot->heard_at, d->now);
				shared_add(packet->unicast ? &slot->unicast_heard
							   : &slot->group_heard,
					   frames);
			}
			d->declined = slot->declined & (packet->ipv6 ? 2 : 1);
			return;
		}
	}
}

/*
 * Whether an IPv4 broadcast goes to one of the ports. Only a datagram's first fragment has the
 * port, so the duplicate filter remembers it for the others, by its identification and addresses.
 */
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
	query.print = hash_mix((uint64_t)packet->head.words[3] << 32 | packet->head.words[4]);
	query.print = hash_mix(query.print + packet_u16(packet->head.bytes + 4));
	query.note = listed * SIGHTING_SEEN;
	return duplicate_check(path, &query) != SIGHTING_NEW || listed;
}

/*
 * A program's identical datagrams are distinct, so the first router makes them differ (RFC 6621
 * sections 6.1.3 and 6.2.3). It remembers longer than its neighbors, who saw the first one later.
 * Returns false for an IPv6 repeat that the caller must lengthen to mark.
 */
PATH_INLINE bool note_original(struct path *path, struct decision *d)
{
	struct forward_state *state = path_state(path);
	struct packet *packet = &d->packet;
	struct duplicate_query query = {.print = d->print,
					.now = d->now,
					.memory = 2 * state->duplicate_hold,
					.note = SIGHTING_AMPLE,
					.renew = true};
	bool repeat = duplicate_check(path, &query) != SIGHTING_NEW;
	bool numbered = !packet->ipv6 && packet_u16(packet->head.bytes + 4);

	d->plan.name = packet_name(query.print);
	if (packet->fragment ||
	    (!repeat && (numbered || d->now >= shared_time_read(&state->mark_all_until))))
		return true;
	if (repeat && packet->ipv6 && !d->marks_in_place)
		return false;
	packet_set_mark(packet, (uint16_t)(shared_add(&state->next_mark, 1) + 1));
	query.print = fingerprint(packet, d->body);
	duplicate_check(path, &query);
	d->plan.name = packet_name(query.print);
	d->plan.marked = true;
	if (repeat)
		path_count(path, PATH_MARKED);
	return true;
}

PATH_INLINE void find_hop_behind(struct decision *d, const struct flow_entry *entry)
{
	for (uint32_t i = 0; i < FLOW_HOPS_MAX && i < entry->hop_count; i++)
		if (entry->hops[i].iface == d->packet.iface &&
		    same_mac(&entry->hops[i].mac, &d->packet.from)) {
			d->behind = 1U << i;
			break;
		}
}

/* Keeps a running majority: the usual neighbor changes once others have used up its lead. */
PATH_INLINE void count_bringer(const struct mac *from, struct flow_stats *stats)
{
	if (!stats->from_lead)
		stats->from_tag = mac_tag(from);
	if (stats->from_tag != mac_tag(from))
		stats->from_lead--;
	else if (stats->from_lead < USUAL_LEAD_MOST)
		stats->from_lead++;
}

/*
 * A copy that was overheard must not be sent back toward its source. That way is taken to be the
 * neighbor that brings most first copies, for as long as it clearly does.
 */
PATH_INLINE void recall_hop_behind(struct decision *d, const struct flow_entry *entry,
				   const struct flow_stats *stats)
{
	if (d->behind || stats->from_lead < USUAL_LEAD_MOST / 2)
		return;
	for (uint32_t i = 0; i < FLOW_HOPS_MAX && i < entry->hop_count; i++)
		if (mac_tag(&entry->hops[i].mac) == stats->from_tag) {
			d->behind = 1U << i;
			break;
		}
}

PATH_INLINE void plan_hops(struct path *path, const struct flow_entry *entry, uint32_t behind,
			   struct plan *plan)
{
	uint32_t may_unicast = !path_state(path)->kernel_copies;

	plan->group_frames = entry->broadcast;
	/* This loop has no branches, because the verifier would try every combination. */
	for (uint32_t i = 0; i < FLOW_HOPS_MAX && i < entry->hop_count; i++) {
		uint32_t flags = entry->hops[i].flags;
		uint32_t ahead = ~behind >> i & (flags | flags / HOP_BROADCAST) & 1;
		uint32_t alone = ahead & flags & may_unicast;

		plan->unicast_hops |= alone << i;
		plan->group_frames |= (ahead ^ alone) << entry->hops[i].iface % IFACES_MAX;
	}
	plan->group_again = plan->group_frames & entry->repeated & -may_unicast;
	plan->repeats = entry->repeats;
}

/* Whether the flow's rate limit lets the packet pass. If so, the packet is charged to it. */
PATH_INLINE bool within_rate(const struct decision *d, const struct flow_entry *entry,
			     struct flow_stats *stats)
{
	usec_t paid_until;

	if (!entry->rate_limit_kbps)
		return true;
	paid_until = shared_time_read(&stats->paid_until);
	if (paid_until < d->now)
		paid_until = d->now;
	if (paid_until > d->now + (entry->local ? RATE_BURST : 2 * RATE_BURST))
		return false;
	shared_time_write(&stats->paid_until,
			  paid_until + d->packet.length * 8000U / entry->rate_limit_kbps);
	return true;
}

/* The same for a packet on its way into the mesh, whose drop is counted. */
PATH_INLINE bool spend_rate(struct path *path, const struct decision *d,
			    const struct flow_entry *entry, struct flow_stats *stats)
{
	if (within_rate(d, entry, stats))
		return true;
	stats->over_rate++;
	path_count(path, PATH_RATE);
	return false;
}

PATH_INLINE void plan_mesh(struct path *path, struct decision *d, const struct flow_entry *entry,
			   struct flow_stats *stats)
{
	d->plan.to_mesh = spend_rate(path, d, entry, stats);
	if (d->plan.to_mesh)
		plan_hops(path, entry, d->behind, &d->plan);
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
	shared_count_add(&stats->packets, 1);
	shared_count_add(&stats->bytes, d->packet.length);
	shared_time_write(&stats->heard_at, d->now);
	stats->last_ttl = d->packet.ttl;
}

PATH_INLINE bool stays_on_link(const struct packet *packet, uint32_t min_ttl)
{
	return packet->ttl <= 1 && min_ttl <= 1;
}

PATH_INLINE enum fate decide_original(struct path *path, struct decision *d,
				      const struct flow_entry *entry, struct flow_stats *stats)
{
	const struct packet *packet = &d->packet;
	uint32_t own = IFACE_BIT(packet->iface % IFACES_MAX);
	bool one_hop = stays_on_link(packet, entry->min_ttl);

	if (!note_original(path, d))
		return FATE_REPEAT;
	d->plan.first = true;
	count_packet(d, stats);
	path_count(path, PATH_ORIGINATED);
	d->plan.ttl = packet->ttl > entry->min_ttl ? packet->ttl : entry->min_ttl;
	if (one_hop) {
		shared_count_add(&stats->ttl_too_low, 1);
		path_count(path, PATH_TTL_TOO_LOW);
	} else {
		plan_mesh(path, d, entry, stats);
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

/* A query that only asks whether the packet has come lately. */
PATH_INLINE struct duplicate_query query_of(struct path *path, const struct decision *d)
{
	return (struct duplicate_query){
		.print = d->print, .now = d->now, .memory = path_state(path)->duplicate_hold};
}

PATH_INLINE enum fate decide_copy(struct path *path, struct decision *d,
				  const struct flow_entry *entry, struct flow_stats *stats)
{
	struct duplicate_query query;
	bool from_mesh = path_iface(path, d->packet.iface)->side == SIDE_MESH;
	enum sighting before;
	bool relays;

	stats->group_copies += from_mesh & !d->packet.unicast;
	stats->unicast_copies += from_mesh & d->packet.unicast;
	find_hop_behind(d, entry);
	END_STAGE();
	query = query_of(path, d);
	relays = from_mesh && (entry->relay_from == RELAY_FROM_ANY ||
			       (entry->relay_from == RELAY_FROM_LISTED && d->behind) ||
			       (entry->relay_from == RELAY_FROM_SELECTORS && !d->declined));
	query.note = sighting_of(d->packet.ttl, relays);
	before = duplicate_check(path, &query);
	if (before >= query.note) {
		path_count(path, PATH_DUPLICATE);
		return FATE_DROP;
	}
	if (before == SIGHTING_NEW && entry->relay_from == RELAY_FROM_ANY)
		recall_hop_behind(d, entry, stats);
	END_STAGE();
	if (relays)
		plan_mesh(path, d, entry, stats);
	if (before == SIGHTING_NEW) {
		d->plan.first = true;
		d->plan.name = packet_name(query.print);
		count_packet(d, stats);
		count_bringer(&d->packet.from, stats);
		END_STAGE();
		path_count(path, PATH_RECEIVED);
		plan_delivery(d, entry);
	}
	if (before <= SIGHTING_SPENT)
		d->plan.group_frames |= entry->lans;
	d->plan.ttl = d->packet.ttl - 1;
	if (d->packet.ttl <= 1 && d->plan.group_frames | d->plan.unicast_hops) {
		path_count(path, PATH_TTL);
		d->plan.group_frames = 0;
		d->plan.group_again = 0;
		d->plan.unicast_hops = 0;
	}
	return FATE_PLAN;
}

PATH_INLINE enum fate decide(struct path *path, struct decision *d, const struct flow_entry *entry,
			     struct flow_stats *stats)
{
	const struct packet *packet = &d->packet;
	bool original = starts_here(path, packet);
	/* A packet that stays on its link, or is from a standby LAN, cannot turn its flow. */
	bool neutral = original ? stays_on_link(packet, entry->min_ttl)
				: path_iface(path, packet->iface)->side == SIDE_STANDBY;

	d->plan = (struct plan){0};
	if (!neutral && original != entry->local) {
		struct duplicate_query query = query_of(path, d);

		if (packet->outgoing || duplicate_check(path, &query) == SIGHTING_NEW)
			return FATE_NEW_SIDE;
		path_count(path, PATH_DUPLICATE);
		return FATE_DROP;
	}
	if (!neutral && entry->action == FLOW_ASK)
		return FATE_ASK;
	if (original)
		return decide_original(path, d, entry, stats);
	return decide_copy(path, d, entry, stats);
}

/*
 * Checks that a frame to the hop fits its link, and counts it in its flow and toward its link. The
 * frame is group-addressed unless the hop has HOP_UNICAST.
 */
PATH_INLINE bool admit_frame(struct path *path, const struct packet *packet,
			     struct flow_stats *stats, const struct flow_hop *hop)
{
	uint32_t heard = hop->heard - 1;
	struct heard_bucket *bucket;

	if (packet->length > path_iface(path, hop->iface)->mtu) {
		path_count(path, PATH_MTU);
		return false;
	}
	shared_count_add(&stats->frames, 1);
	if (!(hop->flags & HOP_UNICAST)) {
		path_count(path, PATH_GROUP_FRAMES);
		shared_add(&path_state(path)->group_sent[hop->iface % IFACES_MAX], 1);
		return true;
	}
	path_count(path, PATH_UNICAST_FRAMES);
	bucket = hop->heard ? path_heard(path, heard / HEARD_WAYS) : NULL;
	if (bucket)
		shared_add(&bucket->slots[heard % HEARD_WAYS].unicast_sent, 1);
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

/* Whether a first copy may later be resent into the mesh. */
PATH_INLINE bool may_resend(struct path *path, const struct decision *d,
			    const struct flow_entry *entry)
{
	const struct packet *packet = &d->packet;

	if (!packet->ttl)
		return false;
	/* A copy that this node does not relay has not been weighed against a rate limit. */
	return d->plan.to_mesh || (!packet->outgoing && !entry->rate_limit_kbps &&
				   path_iface(path, packet->iface)->side == SIDE_MESH);
}

/* Puts a first copy into the packet cache, if its flow asks for that. Its mark must be written. */
PATH_INLINE void keep_in_cache(struct path *path, const struct decision *d,
			       const struct flow_entry *entry)
{
	struct forward_state *state = path_state(path);
	uint32_t length = d->packet.length;
	struct cache_record fresh, *record;
	uint32_t serial;

	if (!entry->cached || !d->plan.first || length > CACHED_LENGTH_MAX)
		return;
	fresh = (struct cache_record){.name = d->plan.name,
				      .stats = entry->stats,
				      .at = {(uint32_t)d->now, (uint32_t)(d->now >> 32)},
				      .length = (uint16_t)length,
				      .age_ms = d->packet.age_ms,
				      .ttl = may_resend(path, d, entry) ? d->plan.ttl : 0};
	fresh.position =
		shared_add(&state->byte_cursor, (length + CACHED_ALIGN - 1) & -CACHED_ALIGN);
	path_keep(path, fresh.position, length);
	/* This addition is a barrier too, so the bytes are there before their record is. */
	serial = shared_add(&state->record_cursor, 1);
	fresh.seal = cache_seal(&fresh, serial);
	record = path_record(path, serial & (state->cache_records - 1));
	if (record)
		*record = fresh;
}

#endif
