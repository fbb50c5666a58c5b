/*
 * Hellos tell which neighbors are on the tree. One of them can replace a lost upstream at once,
 * with no search, or a present one that makes the tree cost more transmissions.
 */
#include "maodv/tree/tree.h"

#define HEARD_FOR_TRUST 2
#define CHILD_WORTH 3
#define CHILDREN_COUNTED 3

static struct candidate *find(const struct tree *tree, const struct hop *hop)
{
	for (size_t i = 0; i < tree->candidate_count; i++)
		if (hop_equal(&tree->candidates[i].hop, hop))
			return &tree->candidates[i];
	return NULL;
}

static bool is_fresh(const struct tree *tree, const struct candidate *candidate)
{
	return node_now(tree->aodv->node) - candidate->heard_at <
	       TIME(tree->aodv, hello_interval_ms) * 5 / 4;
}

static struct candidate *make_room(struct tree *tree)
{
	struct candidate *stalest;

	if (!tree->candidates)
		tree->candidates = mem_zalloc(CANDIDATES_MAX * sizeof(*tree->candidates));
	if (tree->candidate_count < CANDIDATES_MAX)
		return &tree->candidates[tree->candidate_count++];
	stalest = tree->candidates;
	for (size_t i = 1; i < CANDIDATES_MAX; i++)
		if (tree->candidates[i].heard_at < stalest->heard_at)
			stalest = &tree->candidates[i];
	return is_fresh(tree, stalest) ? NULL : stalest;
}

void candidate_note(struct tree *tree, const struct hop *hop, const struct tree_advert *advert,
		    bool names_us)
{
	struct candidate *candidate = find(tree, hop);
	uint8_t heard = candidate && is_fresh(tree, candidate) ? candidate->heard : 0;
	bool below = node_owns(tree->aodv->node, &advert->upstream);

	candidate = candidate ? candidate : make_room(tree);
	if (candidate)
		*candidate = (struct candidate){
			.hop = *hop,
			.label = advert->label,
			.flags = below ? advert->flags & ~ADVERT_ATTACHED : advert->flags,
			.children = (uint8_t)(advert->child_count - names_us),
			.heard = MIN(heard + 1, UINT8_MAX),
			.heard_at = node_now(tree->aodv->node),
		};
}

void candidate_forget(struct tree *tree, const struct hop *hop)
{
	struct candidate *candidate = find(tree, hop);

	if (candidate)
		*candidate = tree->candidates[--tree->candidate_count];
}

/* Labels come from upstream, so no node below has a newer one, or the same with so few hops. */
static bool cannot_be_below(const struct tree *tree, const struct candidate *candidate)
{
	const struct tree_label *own = &tree->label, *theirs = &candidate->label;
	int32_t newer = serial_diff(theirs->sequence, own->sequence, 32);

	if (!tree_has_label(tree))
		return node_now(tree->aodv->node) - tree->detached_at >=
		       TIME(tree->aodv, hold_down_ms);
	if (!addr_equal(&theirs->leader, &own->leader))
		return false;
	/* Its hello may be from just before the last group hello. Of two equals, one may choose the
	 * other. */
	return newer > 0 || (newer >= -1 && theirs->hops < own->hops) ||
	       (newer >= -1 && theirs->hops == own->hops &&
		(!tree_has_upstream(tree) ||
		 addr_compare(&candidate->hop.addr, aodv_address(tree->aodv)) < 0));
}

static bool is_usable(const struct tree *tree, const struct candidate *candidate)
{
	return candidate->flags & ADVERT_ATTACHED && is_fresh(tree, candidate) &&
	       cannot_be_below(tree, candidate) && !tree_is_upstream(tree, &candidate->hop) &&
	       !tree_child(tree, &candidate->hop) &&
	       !node_owns(tree->aodv->node, &candidate->label.leader) &&
	       !peer_is_blacklisted(tree->aodv, &candidate->hop);
}

/* A node that relays for others serves one more at no cost; one that is there for nobody else can
 * go. */
static int worth(const struct candidate *candidate)
{
	bool stays = candidate->children || candidate->flags & ADVERT_MEMBER;

	return CHILD_WORTH * (MIN(candidate->children, CHILDREN_COUNTED) + stays) -
	       candidate->label.hops;
}

uint32_t candidate_ifaces(const struct tree *tree)
{
	uint32_t ifaces = 0;

	for (size_t i = 0; i < tree->candidate_count; i++) {
		const struct candidate *each = &tree->candidates[i];

		if (each->flags & ADVERT_RECEIVES && is_fresh(tree, each) &&
		    !tree_is_upstream(tree, &each->hop) && !tree_child(tree, &each->hop))
			ifaces |= IFACE_BIT(each->hop.iface);
	}
	return ifaces;
}

static const struct candidate *best_of(const struct tree *tree, uint8_t least_heard, uint8_t flags)
{
	const struct candidate *best = NULL;

	for (size_t i = 0; i < tree->candidate_count; i++) {
		const struct candidate *each = &tree->candidates[i];

		if (each->heard >= least_heard && (each->flags & flags) == flags &&
		    is_usable(tree, each) && (!best || worth(each) > worth(best)))
			best = each;
	}
	return best;
}

const struct candidate *candidate_best(const struct tree *tree)
{
	return best_of(tree, 1, 0);
}

void upstream_improve(struct tree *tree)
{
	struct node *node = tree->aodv->node;
	usec_t interval = TIME(tree->aodv, hello_interval_ms);
	const struct candidate *present = find(tree, &tree->upstream.hop);
	const struct candidate *best;

	if (node_now(node) < tree->improve_at || !SETTINGS(tree->aodv)->improve_tree)
		return;
	/* Neighbors that moved at the same moment would each judge by what is no longer so. */
	tree->improve_at = node_now(node) + interval + node_jitter(node, interval);
	best = best_of(tree, HEARD_FOR_TRUST, ADVERT_RECEIVES);
	if (best && present && worth(best) > worth(present))
		graft_start(tree, &best->hop, false);
}
