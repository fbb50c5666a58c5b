/*
 * Hellos tell which neighbors are on the tree. One of them can replace a lost upstream at once,
 * with no search, or a present one that costs more.
 */
#include "maodv/tree/tree.h"

static struct candidate *find(const struct tree *tree, const struct hop *hop)
{
	for (size_t i = 0; i < tree->candidate_count; i++)
		if (hop_equal(&tree->candidates[i].hop, hop))
			return &tree->candidates[i];
	return NULL;
}

bool candidate_is_fresh(const struct tree *tree, const struct candidate *candidate)
{
	return node_now(tree->aodv->node) - candidate->heard_at <
	       TIME(tree->aodv, hello_interval_ms) * FRESH_QUARTER_HELLOS / 4;
}

/* In a full table, a newcomer displaces a stale candidate, or else the one with the worst link. */
static struct candidate *make_room(struct tree *tree, const struct hop *newcomer)
{
	uint32_t most = link_cost(tree->aodv->node, newcomer);
	struct candidate *worst = NULL;

	if (!tree->candidates)
		tree->candidates = mem_zalloc(CANDIDATES_MAX * sizeof(*tree->candidates));
	if (tree->candidate_count < CANDIDATES_MAX)
		return &tree->candidates[tree->candidate_count++];
	for (struct candidate *each = tree->candidates; each < tree->candidates + CANDIDATES_MAX;
	     each++) {
		uint32_t cost = link_cost(tree->aodv->node, &each->hop);

		if (!candidate_is_fresh(tree, each))
			return each;
		if (cost > most && !tree_is_upstream(tree, &each->hop)) {
			worst = each;
			most = cost;
		}
	}
	return worst;
}

void candidate_note(struct tree *tree, const struct hop *hop, const struct tree_advert *advert)
{
	struct candidate *candidate = find(tree, hop);
	bool below = node_owns(tree->aodv->node, &advert->upstream);

	candidate = candidate ? candidate : make_room(tree, hop);
	if (candidate)
		*candidate = (struct candidate){
			.hop = *hop,
			.label = advert->label,
			.flags = below ? advert->flags & ~ADVERT_ATTACHED : advert->flags,
			.heard_at = node_now(tree->aodv->node),
		};
}

void candidate_forget(struct tree *tree, const struct hop *hop)
{
	struct candidate *candidate = find(tree, hop);

	if (candidate)
		*candidate = tree->candidates[--tree->candidate_count];
}

static bool is_usable(const struct tree *tree, const struct candidate *candidate)
{
	return candidate->flags & ADVERT_ATTACHED && candidate_is_fresh(tree, candidate) &&
	       cost_is_feasible(tree, &candidate->label) &&
	       !tree_is_upstream(tree, &candidate->hop) && !tree_child(tree, &candidate->hop) &&
	       !node_owns(tree->aodv->node, &candidate->label.leader) &&
	       !link_is_blacklisted(tree->aodv->node, &candidate->hop);
}

const struct candidate *candidate_best(const struct tree *tree, uint8_t flags)
{
	const struct candidate *best = NULL;
	uint32_t least = UINT32_MAX;

	for (size_t i = 0; i < tree->candidate_count; i++) {
		const struct candidate *each = &tree->candidates[i];

		if ((each->flags & flags) == flags && is_usable(tree, each) &&
		    cost_score(tree, &each->hop, &each->label) < least) {
			best = each;
			least = cost_score(tree, &each->hop, &each->label);
		}
	}
	return best;
}

uint32_t candidate_ifaces(const struct tree *tree)
{
	uint32_t ifaces = 0;

	for (size_t i = 0; i < tree->candidate_count; i++) {
		const struct candidate *each = &tree->candidates[i];

		if (each->flags & ADVERT_ATTACHED && candidate_is_fresh(tree, each))
			ifaces |= IFACE_BIT(each->hop.iface);
	}
	return ifaces;
}
