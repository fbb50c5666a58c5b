/*
 * A tree is restless for a while after one of its links has broken, since more are likely to. It
 * then spends airtime so that the next break costs fewer datagrams: see forward.c and
 * connectivity.c. Hellos tell how much of that while is left, and so spread it over the tree.
 */
#include "maodv/tree/tree.h"

static usec_t unit(const struct tree *tree)
{
	return TIME(tree->aodv, unrest_timeout_ms) / ADVERT_UNREST;
}

bool tree_is_restless(const struct tree *tree)
{
	return node_now(tree->aodv->node) < tree->restless_until;
}

void unrest_begin(struct tree *tree)
{
	unrest_hear(tree, ADVERT_UNREST);
}

void unrest_hear(struct tree *tree, uint8_t flags)
{
	tree->restless_until =
		MAX(tree->restless_until,
		    node_now(tree->aodv->node) + (flags & ADVERT_UNREST) * unit(tree));
}

/* Less than was heard, so that neighbors cannot keep each other restless. */
uint8_t unrest_flags(const struct tree *tree)
{
	usec_t left = tree->restless_until - node_now(tree->aodv->node);

	return left > 0 && unit(tree) ? (uint8_t)MIN((left - 1) / unit(tree), ADVERT_UNREST) : 0;
}
