/*
 * Summaries list the recent datagrams of the flows that this node passes on.
 *
 * One leaves with each link report, and so costs no frame. On clean links that is all. Further ones
 * have to be earned: slowly by a lossy link, and one by each request that a neighbor sends. So they
 * come as often as they reveal a loss.
 */
#include <stdlib.h>

#include "common/node/group.h"
#include "common/node/private.h"
#include "common/repair/private.h"

#define REPAIR_TIME_MOST (UINT8_MAX * AGE_UNIT)
#define ENTRY_SIZE 5
#define FRAMES_MAX 8

/* What the neighbors that a flow is passed to lose, in thousandths: the worst of them. */
struct losses {
	uint32_t data;
	uint32_t summaries;
};

static struct losses losses_of(const struct flow *flow, const struct route *route)
{
	const struct node *node = flow->group->node;
	struct losses worst = {0};

	if (flow->repair->passes_on)
		worst.data = worst.summaries = link_group_loss(node);
	for (size_t i = 0; i < route->hop_count; i++) {
		const struct hop *hop = &route->hops[i].hop;
		uint32_t bit = repair_hop_bit(flow, hop);
		struct link_quality quality;
		bool unicast;

		if (!(bit & flow->repair->next_hops))
			continue;
		quality = link_quality(node, hop);
		unicast = flow->entry.hops[__builtin_ctz(bit)].flags & HOP_UNICAST;
		worst.data =
			MAX(worst.data, SHARE_ALL - (unicast ? quality.unicast_out : quality.out));
		worst.summaries = MAX(worst.summaries, SHARE_ALL - quality.out);
	}
	/* Neighbors that hear many relays seldom lose a datagram, and hear many summaries too. */
	return flow_is_crowded(flow) ? (struct losses){0} : worst;
}

void summary_weigh(struct flow *flow, const struct route *route)
{
	struct losses losses = losses_of(flow, route);
	uint32_t listings = 1;

	for (uint32_t missed = losses.summaries;
	     missed > LISTINGS_MISSED && listings < LISTINGS_MOST; listings++)
		missed = missed * losses.summaries / SHARE_ALL;
	flow->repair->listings = (uint8_t)MAX(listings, flow_is_crowded(flow) ? 1 : LISTINGS_LEAST);
	flow->repair->loss = losses.data;
}

/* A datagram's listings are spread over its repair time, so that one fade cannot take them all. */
static usec_t next_listing_at(const struct kept *kept)
{
	uint32_t time = (uint32_t)repair_time(kept->flow);

	if (!kept->listings)
		return 0;
	if (kept->listings + 1 == kept->flow->repair->listings)
		return MAX(kept->listed_at + time / LISTING_SPACINGS,
			   (kept->packet.at + kept->packet.born + time) / 2);
	return kept->listed_at + kept->listings * time / LISTING_SPACINGS;
}

/* A late datagram is listed even when too old, so that the neighbors learn how old it is. */
static bool is_due(const struct repair *repair, const struct kept *kept)
{
	return kept->flow && kept->flow->repair->offers && kept->packet.ttl &&
	       kept->listings < kept->flow->repair->listings &&
	       (kept->is_late || repair->node->now - kept->packet.born < repair_time(kept->flow)) &&
	       repair->node->now >= next_listing_at(kept);
}

/* Returns the packets to be listed as an array for free(), oldest first. */
static struct kept **gather(const struct repair *repair, size_t *count)
{
	uint32_t first = kept_held_since(repair, repair->node->now - REPAIR_TIME_MOST);
	struct kept **due = mem_zalloc((repair->newest + 1 - first) * sizeof(struct kept *));

	*count = 0;
	for (uint32_t serial = first; serial != repair->newest + 1; serial++) {
		struct kept *kept = kept_at(repair, serial);

		if (kept && is_due(repair, kept))
			due[(*count)++] = kept;
	}
	return due;
}

static int by_flow_and_time(const void *first, const void *second)
{
	const struct kept *a = *(struct kept *const *)first, *b = *(struct kept *const *)second;

	if (a->packet.stats != b->packet.stats)
		return a->packet.stats < b->packet.stats ? -1 : 1;
	if (a->packet.at != b->packet.at)
		return a->packet.at < b->packet.at ? -1 : 1;
	return (a->packet.name > b->packet.name) - (a->packet.name < b->packet.name);
}

/* A lone flow's packets are in order already, and they are many when it is fast. */
static void sort(struct kept **due, size_t count)
{
	size_t sorted = 1;

	while (sorted < count && by_flow_and_time(&due[sorted - 1], &due[sorted]) <= 0)
		sorted++;
	if (sorted < count)
		qsort((void *)due, count, sizeof(struct kept *), by_flow_and_time);
}

static uint32_t ifaces_of(const struct flow *flow)
{
	uint32_t ifaces = flow->entry.broadcast;

	for (uint32_t i = 0; i < flow->entry.hop_count; i++)
		ifaces |= flow->entry.hops[i].flags ? IFACE_BIT(flow->entry.hops[i].iface) : 0;
	return ifaces;
}

/* It divides in 32 bits, since a small router has no instruction for 64. */
static uint8_t age_of(const struct kept *kept, usec_t now)
{
	return (uint8_t)((uint32_t)MIN(MAX(now - kept->packet.born, 0), REPAIR_TIME_MOST) /
			 (uint32_t)AGE_UNIT);
}

/* Fills one frame from `due`, and returns how many of its packets that has dealt with. */
static size_t send_frame(struct node *node, uint8_t iface, enum family family,
			 struct kept *const *due, size_t count)
{
	uint8_t bytes[REPAIR_MESSAGE_MAX], *entries = NULL;
	struct writer out =
		writer_of(bytes, MIN(sizeof(bytes), mux_neighbor_max_length(node, family)));
	size_t header = 2 * family_addr_size(family) + 1, done;
	const struct flow *flow = NULL;

	for (done = 0; done < count; done++) {
		const struct kept *kept = due[done];
		bool begins = !entries || kept->flow != flow || *entries == UINT8_MAX;

		if (kept->flow != flow && (addr_family(&kept->flow->key.group) != family ||
					   !(ifaces_of(kept->flow) & IFACE_BIT(iface))))
			continue;
		if (out.length + ENTRY_SIZE + (begins ? header : 0) > out.capacity)
			break;
		if (begins) {
			flow = kept->flow;
			flow_key_write(&out, &flow->key);
			entries = bytes + out.length;
			write_u8(&out, 0);
		}
		write_u32(&out, kept->packet.name);
		write_u8(&out, age_of(kept, node->now));
		++*entries;
		due[done]->listed_at = node->now;
	}
	if (out.length) {
		node->counters[COUNT_REPAIR_SUMMARIES]++;
		mux_tell_neighbors(node, &(struct mux_envelope){family, .ifaces = IFACE_BIT(iface)},
				   NEIGHBOR_TLV_SUMMARY, &out);
	}
	return done;
}

static void send_summaries(struct repair *repair, struct kept **due, size_t count)
{
	struct node *node = repair->node;

	sort(due, count);
	for (enum family family = 0; family < FAMILY_COUNT; family++)
		FOR_EACH_IFACE(slot, iface_speakers(node, family))
			for (size_t done = 0,
				    frames = load_room(repair->node, slot) ? FRAMES_MAX : 0;
			     done < count && frames; frames--)
				done += send_frame(node, slot, family, due + done, count - done);
	for (size_t i = 0; i < count; i++)
		due[i]->listings += due[i]->listed_at == node->now;
	repair->summarized_at = node->now;
	repair->bytes_since_summary = 0;
}

void summary_send_with_report(struct node *node)
{
	struct kept **due;
	size_t count;

	kept_update(node->repair);
	due = gather(node->repair, &count);
	if (count)
		send_summaries(node->repair, due, count);
	free((void *)due);
}

void summary_earn(struct repair *repair)
{
	repair->summary_credit = MIN(repair->summary_credit + SHARE_ALL, SUMMARY_CREDIT_MOST);
}

/* Whether the next link report would come too late, for a short repair_ms or a small cache. */
static bool is_urgent(const struct repair *repair, usec_t shortest)
{
	const struct node *node = repair->node;

	return (2 * MSEC(node->config->link.report_interval_ms) > shortest &&
		node->now - repair->summarized_at >= shortest / 3) ||
	       repair->bytes_since_summary > node->tables->state->cache_bytes / 3;
}

void summary_send_if_due(struct repair *repair, usec_t elapsed)
{
	struct node *node = repair->node;
	uint32_t loss = 0, room = 0;
	usec_t shortest = TIME_NEVER;
	struct kept **due;
	size_t count;

	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		if (flow->repair->offers) {
			loss = MAX(loss, flow->repair->loss);
			shortest = MIN(shortest, repair_time(flow));
		}
	}
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH))
		room = MAX(room, load_room(repair->node, slot));
	repair->summary_credit += (uint32_t)(elapsed * SUMMARIES_A_SECOND * MIN(loss, LOSS_HIGH) /
					     LOSS_HIGH * room / SEC(1));
	repair->summary_credit = MIN(repair->summary_credit, SUMMARY_CREDIT_MOST);
	if (repair->summary_credit < SHARE_ALL && !is_urgent(repair, shortest))
		return;
	due = gather(repair, &count);
	if (count) {
		repair->summary_credit -= repair->summary_credit < SHARE_ALL ? 0 : SHARE_ALL;
		send_summaries(repair, due, count);
	}
	free((void *)due);
}

static void read_entries(struct repair *repair, struct flow *flow, const struct hop *from,
			 struct reader entries)
{
	usec_t now = repair->node->now;
	bool wanted = repair_wants_from(flow, from);

	while (entries.left) {
		uint32_t name = read_u32(&entries);
		usec_t born = now - read_u8(&entries) * AGE_UNIT;
		struct kept *kept = kept_find(repair, name);

		if (kept)
			kept_note_born(kept, born);
		/* An age is rounded down, so the datagram may be one unit older than it seems. */
		else if (wanted && now - born < repair_time(flow) &&
			 born - AGE_UNIT >= MAX(flow->repair->horizon, repair->known_since))
			want_note(repair, flow, name, born, from);
	}
}

void summary_receive(struct repair *repair, const struct hop *from, struct reader value)
{
	uint32_t new_flows = NEW_FLOWS_MAX;

	kept_update(repair);
	while (value.left) {
		struct flow_key key;
		bool sound = flow_key_read(&value, addr_family(&from->addr), &key);
		struct reader entries = read_part(&value, (size_t)read_u8(&value) * ENTRY_SIZE);
		struct flow *flow;

		if (!sound || value.failed || !entries.left) {
			repair->node->counters[COUNT_REPAIR_MALFORMED]++;
			return;
		}
		flow = repair_find_flow(repair, &key, &new_flows);
		if (flow)
			read_entries(repair, flow, from, entries);
	}
}
