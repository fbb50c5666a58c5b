#include "flood/nhdp.h"

#include <stdlib.h>
#include <string.h>

#include "common/lib/util.h"
#include "common/node/neighbor.h"

/* Lets the hellos that answer one change cost one choice of relays. */
#define REVIEW_DELAY MSEC(20)
#define HELLOS_TO_KNOW 2
#define HELLOS_TO_MEASURE 4
/* A weak link loses many hellos in a row, so a bridge is kept for this many hold times. */
#define BRIDGE_HOLD_TIMES 4

static usec_t hello_interval(const struct nhdp *nhdp)
{
	return MSEC(NHDP_SETTINGS(nhdp)->hello_interval_ms);
}

static void hasten_hello(struct nhdp *nhdp)
{
	struct node *node = nhdp->proto->node;
	usec_t least = MSEC(NHDP_SETTINGS(nhdp)->hello_min_interval_ms);

	timer_start_by(&nhdp->hello,
		       MAX(node_now(node), nhdp->hello_at + least) + node_jitter(node, least / 2));
}

static void hello_due(struct timer *timer)
{
	struct nhdp *nhdp = CONTAINER_OF(timer, struct nhdp, hello);
	struct node *node = nhdp->proto->node;

	link_keep_reporting(node, nhdp->family);
	nhdp_send_hellos(nhdp);
	nhdp->hello_at = node_now(node);
	timer_start_at(timer, node_now(node) + hello_interval(nhdp) -
				      node_jitter(node, hello_interval(nhdp) / 4));
}

void nhdp_note_change(struct nhdp *nhdp)
{
	nhdp->changed = true;
	timer_start_by(&nhdp->review, node_now(nhdp->proto->node) + REVIEW_DELAY);
}

struct nhdp_link *nhdp_find(const struct nhdp *nhdp, const struct hop *hop)
{
	struct nhdp_link *link;

	HASH_FIND(hh, nhdp->links, hop, sizeof(*hop), link);
	return link;
}

/* A node reports in one family for both, so it may be known here only by its link address. */
static bool sends_hellos(const struct nhdp *nhdp, const struct neighbor *neighbor)
{
	if (addr_family(&neighbor->hop.addr) == nhdp->family)
		return nhdp_find(nhdp, &neighbor->hop);
	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next)
		if (link->hop.iface == neighbor->hop.iface && mac_equal(&link->mac, &neighbor->mac))
			return true;
	return false;
}

bool nhdp_has_outsider(const struct nhdp *nhdp)
{
	const struct node *node = nhdp->proto->node;
	usec_t since = node_now(node) - MSEC(NHDP_SETTINGS(nhdp)->hold_time_ms);

	for (const struct neighbor *each = node_neighbors(node); each; each = each->hh.next)
		if (each->message_at > since && !sends_hellos(nhdp, each))
			return true;
	return false;
}

struct nhdp_link *nhdp_obtain(struct nhdp *nhdp, const struct hop *hop)
{
	struct node *node = nhdp->proto->node;
	struct nhdp_link *link = nhdp_find(nhdp, hop);

	if (link)
		return link;
	if (HASH_COUNT(nhdp->links) >= node_config(node)->limits.neighbors) {
		node_count(node, COUNT_NEIGHBOR_LIMIT, 1);
		return NULL;
	}
	link = mem_zalloc(sizeof(*link));
	link->hop = *hop;
	link->since = node_now(node);
	HASH_ADD(hh, nhdp->links, hop, sizeof(*hop), link);
	return link;
}

static void forget_two_hops(struct nhdp_link *link)
{
	free(link->two_hops);
	link->two_hops = NULL;
	link->two_hop_count = 0;
}

static void link_free(struct nhdp *nhdp, struct nhdp_link *link)
{
	struct neighbor *neighbor = neighbor_find(nhdp->proto->node, &link->hop);

	if (neighbor)
		neighbor_set_declined(neighbor, false);
	HASH_REMOVE(nhdp->links, link);
	forget_two_hops(link);
	free(link);
}

static size_t place_of(const struct nhdp_link *link, const struct addr *addr)
{
	size_t low = 0, high = link->two_hop_count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (addr_compare(&link->two_hops[middle].addr, addr) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static void insert_two_hop(struct nhdp *nhdp, struct nhdp_link *link, size_t at,
			   struct two_hop two_hop)
{
	struct two_hop *all = NULL;

	if (link->two_hop_count < node_config(nhdp->proto->node)->limits.neighbors)
		all = realloc(link->two_hops, (link->two_hop_count + 1) * sizeof(*all));
	if (!all) {
		nhdp->proto->counters[NHDP_TWO_HOP_LIMIT]++;
		return;
	}
	memmove(all + at + 1, all + at, (link->two_hop_count++ - at) * sizeof(*all));
	all[at] = two_hop;
	link->two_hops = all;
	nhdp_note_change(nhdp);
}

void nhdp_set_two_hop(struct nhdp *nhdp, struct nhdp_link *link, const struct two_hop *two_hop)
{
	size_t at = place_of(link, &two_hop->addr);
	bool known =
		at < link->two_hop_count && addr_equal(&link->two_hops[at].addr, &two_hop->addr);
	bool stays = two_hop->expires_at > node_now(nhdp->proto->node);

	if (known && (!stays || link->two_hops[at].priority != two_hop->priority))
		nhdp_note_change(nhdp);
	if (known && stays)
		link->two_hops[at] = *two_hop;
	else if (known)
		memmove(link->two_hops + at, link->two_hops + at + 1,
			(--link->two_hop_count - at) * sizeof(*two_hop));
	else if (stays)
		insert_two_hop(nhdp, link, at, *two_hop);
}

/*
 * A symmetric neighbor knows of this node from the second hello on, and has then chosen its MPRs. A
 * neighbor behind a rejected link has chosen others.
 */
static bool has_declined(const struct nhdp *nhdp, const struct nhdp_link *link)
{
	usec_t hellos = (node_now(nhdp->proto->node) - link->since) / hello_interval(nhdp);

	if (link->willingness == NO_PRIORITY)
		return false;
	/* A neighbor of another kind reads no wrapped hello, and so cannot choose this node. */
	if (!link->is_measurable && mux_is_shared(nhdp->proto->node, link->hop.iface, nhdp->family))
		return false;
	if (link->status == LINK_SYMMETRIC)
		return !link->is_selector && hellos >= HELLOS_TO_KNOW;
	return !link->is_accepted && hellos >= HELLOS_TO_MEASURE;
}

void nhdp_update_link(struct nhdp *nhdp, struct nhdp_link *link)
{
	struct node *node = nhdp->proto->node;
	struct neighbor *neighbor = neighbor_find(node, &link->hop);
	enum link_status status = link->heard_until > node_now(node) ? LINK_HEARD : LINK_LOST;

	if (link->symmetric_until > node_now(node))
		status = LINK_SYMMETRIC;
	if (link->is_measurable && !link->is_accepted)
		status = LINK_LOST;
	if (status != link->status) {
		link->status = status;
		link->since = node_now(node);
		nhdp_note_change(nhdp);
		hasten_hello(nhdp);
	}
	if (status != LINK_SYMMETRIC) {
		forget_two_hops(link);
		link->is_selector = false;
	}
	if (neighbor)
		neighbor_set_declined(neighbor, has_declined(nhdp, link));
}

static void expire(struct nhdp *nhdp, struct nhdp_link *link)
{
	usec_t now = node_now(nhdp->proto->node);
	usec_t hold_time = MSEC(NHDP_SETTINGS(nhdp)->hold_time_ms);

	for (size_t i = link->two_hop_count; i-- > 0;)
		if (link->two_hops[i].expires_at <= now)
			nhdp_set_two_hop(nhdp, link, &link->two_hops[i]);
	nhdp_update_link(nhdp, link);
	if (now - link->heard_until >=
	    (nhdp_is_bridge(nhdp, link) ? BRIDGE_HOLD_TIMES : 1) * hold_time)
		link_free(nhdp, link);
}

static void review(struct timer *timer)
{
	struct nhdp *nhdp = CONTAINER_OF(timer, struct nhdp, review);
	struct node *node = nhdp->proto->node;
	bool relayed = nhdp->is_ecds_relay, was_unsure = nhdp->unsure;
	struct nhdp_link *link, *next;
	bool any_symmetric = false;

	nhdp->unsure = node_now(node) < nhdp->unsure_until;
	nhdp_judge_links(nhdp);
	HASH_ITER(hh, nhdp->links, link, next)
		expire(nhdp, link);
	for (link = nhdp->links; link; link = link->hh.next) {
		any_symmetric |= link->status == LINK_SYMMETRIC;
		nhdp->unsure |=
			link->status == LINK_HEARD && !link->is_measurable &&
			node_now(node) - link->since < HELLOS_TO_KNOW * hello_interval(nhdp);
		nhdp->unsure |= nhdp_is_bridge(nhdp, link);
	}
	nhdp->unsure |= !any_symmetric;
	if (nhdp->changed && relay_sets_choose(nhdp))
		hasten_hello(nhdp);
	nhdp->changed = false;
	if (relayed != nhdp->is_ecds_relay || was_unsure != nhdp->unsure)
		flows_refresh_all(node);
	timer_start_by(timer, node_now(node) + hello_interval(nhdp) / 4);
}

void nhdp_init(struct nhdp *nhdp, struct proto *proto, enum family family)
{
	*nhdp = (struct nhdp){.proto = proto, .family = family, .unsure = true};
	timer_init(&nhdp->hello, node_timers(proto->node), hello_due);
	timer_init(&nhdp->review, node_timers(proto->node), review);
}

void nhdp_iface_changed(struct nhdp *nhdp)
{
	struct node *node = nhdp->proto->node;
	struct nhdp_link *link, *next;

	if (!nhdp->running)
		return;
	HASH_ITER(hh, nhdp->links, link, next)
		if (!node_iface(node, link->hop.iface)->up)
			link_free(nhdp, link);
	nhdp->unsure = true;
	nhdp->unsure_until = node_now(node) + HELLOS_TO_KNOW * hello_interval(nhdp);
	nhdp_note_change(nhdp);
	hasten_hello(nhdp);
}

void nhdp_run(struct nhdp *nhdp, bool running, bool chooses_mprs)
{
	bool differs = running != nhdp->running || chooses_mprs != nhdp->chooses_mprs;
	struct nhdp_link *link, *next;

	nhdp->running = running;
	nhdp->chooses_mprs = chooses_mprs;
	if (running && differs)
		nhdp_iface_changed(nhdp);
	if (running)
		return;
	timer_stop(&nhdp->hello);
	timer_stop(&nhdp->review);
	HASH_ITER(hh, nhdp->links, link, next)
		link_free(nhdp, link);
	nhdp->unsure = true;
}
