/*
 * Spare relays. Where a tree uses group frames, a node takes each datagram from whichever relay it
 * hears first, and the more relays it hears, the fewer datagrams it misses. Each tree node
 * advertises its chance of a miss. A leaf, or a node off the tree that overhears the data, repeats
 * the data while that saves its neighbors enough datagrams to pay for the frame.
 *
 * On clean links, and where unicast frames bring the data, nobody misses any and nobody helps.
 */
#include <stdlib.h>

#include "maodv/tree/tree.h"

#define NEEDS_MAX 16
/* The least loss, in thousandths, that a node assumes of its link for a while after a break. */
#define LOSS_WHEN_RESTLESS 300U
#define NEED_HELLOS 3
/* Neighbors see the same need at once. Each takes it up by this chance in each hello interval. */
#define VOLUNTEERS_ONE_IN 3
/* The most that repair is counted on to make up for. */
#define MISS_REPAIRED_MOST 150U
/* A frame must save this many thousandths of a datagram, and more above LOAD_BUSY. */
#define SAVING_LEAST 100U
#define LOAD_BUSY 500
#define SAVING_FOR_EACH_OF_LOAD 3U
/* Repair is not counted on for this long after it has given up a datagram. */
#define GIVEN_UP_MEMORY SEC(3)
/* A relay at work is taken to leave at least this share of a neighbor's misses. */
#define MISS_LEFT_LEAST 250U

struct need_of {
	struct hop hop;
	uint32_t miss;
	usec_t heard_at;
};

/* Lives while its group has a flow here. */
struct spare {
	struct addr group;
	struct need_of needs[NEEDS_MAX];
	uint32_t ifaces;
	usec_t weighed_at;
	UT_hash_handle hh;
};

/* The share `base` to the power of `exponent` thousandths, linear between whole powers. */
static uint32_t power(uint32_t base, uint64_t exponent)
{
	uint32_t result = SHARE_ALL;

	for (; exponent >= SHARE_ALL && result; exponent -= SHARE_ALL)
		result = result * base / SHARE_ALL;
	return result ? result - (uint32_t)(result * (SHARE_ALL - base) / SHARE_ALL * exponent /
					    SHARE_ALL)
		      : 0;
}

/* A link can be perfect until it breaks. Where links break, that risk counts as loss. */
static bool is_restless(const struct tree *tree)
{
	return tree->broken_at &&
	       node_now(tree->aodv->node) - tree->broken_at < TIME(tree->aodv, unrest_timeout_ms);
}

/* Every relay in range is taken to be heard as well as the nearest node up the tree. */
uint8_t spare_own_miss(const struct tree *tree)
{
	const struct tree_link *link = tree_has_upstream(tree) ? &tree->upstream : tree->children;
	uint64_t packets = 0, group = 0, unicast = 0;
	struct link_quality quality;
	usec_t now = node_now(tree->aodv->node), given_up_at = 0;
	uint32_t loss, miss;

	if (!link || tree_need(tree) != NEED_TO_RECEIVE)
		return 0;
	for (const struct flow *flow = tree->group->flows; flow; flow = flow->next) {
		given_up_at = MAX(given_up_at, flow->repair.given_up_at);
		packets += flow->local ? 0 : flow->meter.packets;
		group += flow->local ? 0 : flow->meter.group_copies;
		unicast += flow->local ? 0 : flow->meter.unicast_copies;
	}
	quality = link_quality(tree->aodv->node, &link->hop);
	if (!packets || !quality.measured)
		return 0;
	loss = MAX(SHARE_ALL - quality.in, is_restless(tree) ? LOSS_WHEN_RESTLESS : 0);
	miss = power(loss, group * SHARE_ALL / packets) *
	       power(SHARE_ALL - quality.unicast_in, unicast * SHARE_ALL / packets) / SHARE_ALL;
	/* Repair makes up for three quarters of a small loss more cheaply than a spare relay. */
	if (tree->group->rule->repair_ms && now - given_up_at > GIVEN_UP_MEMORY)
		miss -= MIN(miss * 3 / 4, MISS_REPAIRED_MOST) *
			node_repair_pace(tree->aodv->node, link->hop.iface) / SHARE_ALL;
	return (uint8_t)(miss * UINT8_MAX / SHARE_ALL);
}

static struct spare *find(const struct aodv *aodv, const struct addr *group)
{
	struct spare *spare;

	HASH_FIND(hh, aodv->spares, group, sizeof(*group), spare);
	return spare;
}

static bool is_fresh(const struct aodv *aodv, usec_t then)
{
	return then && node_now(aodv->node) - then < NEED_HELLOS * TIME(aodv, hello_interval_ms);
}

static void note_need(const struct aodv *aodv, struct spare *spare, const struct hop *from,
		      uint32_t miss)
{
	struct need_of *least = spare->needs;

	for (struct need_of *need = spare->needs; need < spare->needs + NEEDS_MAX; need++) {
		if (!is_fresh(aodv, need->heard_at))
			need->miss = 0;
		if (hop_equal(&need->hop, from)) {
			least = need;
			break;
		}
		if (need->miss < least->miss)
			least = need;
	}
	*least = (struct need_of){*from, miss, node_now(aodv->node)};
}

/* The datagrams that one frame on the interface would save, in thousandths. */
static uint32_t saving(const struct aodv *aodv, const struct spare *spare, uint8_t iface)
{
	uint32_t saved = 0;

	for (const struct need_of *need = spare->needs; need < spare->needs + NEEDS_MAX; need++) {
		uint32_t reach, miss = need->miss;

		if (!miss || need->hop.iface != iface || !is_fresh(aodv, need->heard_at))
			continue;
		reach = link_quality(aodv->node, &need->hop).out;
		/* The neighbor's figure already has the benefit of a relay that is at work. */
		if (spare->ifaces & IFACE_BIT(iface))
			miss = miss * SHARE_ALL / MAX(SHARE_ALL - reach, MISS_LEFT_LEAST);
		saved += miss * reach / SHARE_ALL;
	}
	return saved;
}

static void weigh(struct aodv *aodv, struct spare *spare, struct group *group)
{
	uint32_t before = spare->ifaces;

	spare->weighed_at = node_now(aodv->node);
	FOR_EACH_IFACE(slot, iface_set(aodv->node, ROLE_MESH)) {
		bool pays = saving(aodv, spare, slot) >
			    SAVING_LEAST +
				    (uint32_t)MAX((int)link_load(aodv->node, slot) - LOAD_BUSY, 0) *
					    SAVING_FOR_EACH_OF_LOAD;

		if (pays != !!(before & IFACE_BIT(slot)) &&
		    !node_random(aodv->node, VOLUNTEERS_ONE_IN))
			spare->ifaces ^= IFACE_BIT(slot);
	}
	if (spare->ifaces != before)
		flows_refresh_group(group);
}

void spare_hear(struct aodv *aodv, const struct hop *from, const struct tree_advert *advert)
{
	struct group *group = group_find(aodv->node, &advert->group);
	struct spare *spare = find(aodv, &advert->group);

	if (!group || !group->flows || !SETTINGS(aodv)->spare_relay_kbps ||
	    (!spare && !advert->miss))
		return;
	if (!spare) {
		spare = mem_zalloc(sizeof(*spare));
		spare->group = advert->group;
		HASH_ADD(hh, aodv->spares, group, sizeof(spare->group), spare);
	}
	note_need(aodv, spare, from, advert->miss * SHARE_ALL / UINT8_MAX);
	if (node_now(aodv->node) - spare->weighed_at >= TIME(aodv, hello_interval_ms) / 2)
		weigh(aodv, spare, group);
}

uint32_t spare_ifaces(const struct aodv *aodv, const struct addr *group)
{
	const struct spare *spare = find(aodv, group);

	return spare && is_fresh(aodv, spare->weighed_at) ? spare->ifaces : 0;
}

void spare_forget(struct aodv *aodv, const struct addr *group)
{
	struct spare *spare = find(aodv, group);

	if (spare)
		HASH_REMOVE(aodv->spares, spare);
	free(spare);
}
