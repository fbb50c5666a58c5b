/* Keeps the datagrams that this node lacks, and requests them from neighbors that listed them. */
#include <stdlib.h>

#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/repair/private.h"

#define WANTS_MAX 1024
#define NAMES_IN_A_REQUEST 64

static struct want *find(const struct repair *repair, uint32_t name)
{
	struct want *want;

	HASH_FIND(hh, repair->wants, &name, sizeof(name), want);
	return want;
}

static void drop(struct repair *repair, struct want *want)
{
	HASH_REMOVE(repair->wants, want);
	free(want);
}

static usec_t first_due(struct repair *repair, const struct flow *flow, const struct hop *holder)
{
	struct node *node = repair->node;
	usec_t poor = (link_cost(node, holder) - COST_PERFECT) * POOR_HOLDER_WAIT / COST_PERFECT;

	return node->now +
	       MIN(REQUEST_WAIT + MIN(poor, POOR_HOLDER_WAIT_MOST), repair_time(flow) / 8);
}

static void add_holder(struct repair *repair, struct want *want, const struct hop *holder)
{
	uint32_t cost = link_cost(repair->node, holder);

	if (hop_equal(holder, &want->holders[0]) || hop_equal(holder, &want->holders[1]))
		return;
	if (cost < link_cost(repair->node, &want->holders[0])) {
		want->holders[1] = want->holders[0];
		want->holders[0] = *holder;
		want->tries = MIN(want->tries, 1);
		if (!want->tries || want->due == TIME_NEVER)
			want->due = MIN(want->due, first_due(repair, want->flow, holder));
	} else if (!addr_is_set(&want->holders[1].addr) ||
		   cost < link_cost(repair->node, &want->holders[1])) {
		want->holders[1] = *holder;
	}
}

void want_note(struct repair *repair, struct flow *flow, uint32_t name, usec_t born,
	       const struct hop *holder)
{
	struct want *want = find(repair, name);

	if (want) {
		want->born = MIN(want->born, born);
		add_holder(repair, want, holder);
	} else if (HASH_COUNT(repair->wants) >= WANTS_MAX) {
		repair->node->counters[COUNT_REPAIR_WANT_LIMIT]++;
		return;
	} else {
		want = mem_copy(&(struct want){name,
					       flow,
					       {*holder},
					       born,
					       .due = first_due(repair, flow, holder)},
				sizeof(*want));
		HASH_ADD(hh, repair->wants, name, sizeof(name), want);
	}
	timer_start_by(&repair->request, want->due);
}

void want_satisfy(struct repair *repair, struct kept *kept)
{
	struct want *want = find(repair, kept->packet.name);
	struct node *node = repair->node;

	if (!want)
		return;
	kept_note_born(kept, want->born);
	if (want->tries) {
		want->flow->repair->repaired++;
		node->counters[COUNT_REPAIR_REPAIRED]++;
	}
	if (want->tries && kept->packet.at > want->asked_at)
		load_note_delay(node, want->holders[0].iface, kept->packet.at - want->asked_at);
	drop(repair, want);
}

void wants_forget(struct repair *repair, const struct flow *flow)
{
	struct want *want, *next;

	HASH_ITER(hh, repair->wants, want, next)
		if (want->flow == flow)
			drop(repair, want);
}

static usec_t expiry_of(const struct want *want)
{
	return want->born + repair_time(want->flow);
}

static void note_request(struct repair *repair, struct want *want)
{
	struct node *node = repair->node;
	struct hop asked = want->holders[0];
	bool has_other = addr_is_set(&want->holders[1].addr);

	want->tries++;
	want->asked_at = node->now;
	want->flow->repair->asked++;
	node->counters[COUNT_REPAIR_ASKED]++;
	want->due = node->now + MAX(link_patience(node, &asked, ANSWER_WAIT),
				    2 * load_delay(node, asked.iface)) *
					MIN(want->tries, 3);
	if (want->tries >= MAX(link_tries(node, &asked, 1), REQUESTS_LEAST))
		want->due = TIME_NEVER;
	/* The other holder gets its turn, unless its link is much worse. */
	if (has_other &&
	    link_cost(node, &want->holders[1]) <= (want->tries + 1) * link_cost(node, &asked)) {
		want->holders[0] = want->holders[1];
		want->holders[1] = asked;
	}
}

/* Asks the holder of `first` for that want, and for the later ones that are due from it too. */
static void ask(struct repair *repair, struct want *first)
{
	struct node *node = repair->node;
	struct hop holder = first->holders[0];
	struct neighbor *neighbor = neighbor_find(node, &holder);
	uint32_t room = load_room(repair->node, holder.iface);
	uint8_t names[NAMES_IN_A_REQUEST * sizeof(uint32_t)];
	struct writer out = writer_of(names, sizeof(names));
	bool allowed = neighbor && budget_spend(repair, &neighbor->requests, REQUEST_SHARE, room) &&
		       budget_spend_time(repair, holder.iface,
					 link_unicast_airtime(node, &holder, 0) +
						 link_retry_waits(node, &holder),
					 room);

	for (struct want *want = first; want && out.length < sizeof(names); want = want->hh.next) {
		if (want->due > node->now + REQUEST_MERGE_TIME ||
		    !hop_equal(&want->holders[0], &holder))
			continue;
		if (allowed) {
			write_u32(&out, want->name);
			note_request(repair, want);
		} else {
			node->counters[COUNT_REPAIR_BUDGET]++;
			want->due = neighbor && room ? node->now + BUDGET_WAIT : TIME_NEVER;
		}
	}
	if (out.length)
		mux_tell_neighbor(node, &holder, NEIGHBOR_TLV_REQUEST, &out);
}

/* A want that has had its tries stays until it expires, or the next summary would revive it. */
void request_due(struct timer *timer)
{
	struct repair *repair = CONTAINER_OF(timer, struct repair, request);
	struct node *node = repair->node;
	struct want *want, *next;

	kept_update(repair);
	HASH_ITER(hh, repair->wants, want, next) {
		if (node->now >= expiry_of(want) || want->born < want->flow->repair->horizon ||
		    !want->flow->repair->horizon) {
			want->flow->repair->given_up++;
			node->counters[COUNT_REPAIR_GIVEN_UP]++;
			drop(repair, want);
		}
	}
	for (want = repair->wants; want; want = want->hh.next)
		if (want->due <= node->now)
			ask(repair, want);
	for (want = repair->wants; want; want = want->hh.next)
		timer_start_by(timer, MIN(want->due, expiry_of(want)));
}
