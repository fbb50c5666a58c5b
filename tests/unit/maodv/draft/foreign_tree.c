/* How the foreign node keeps its tree: sections 9.6 to 9.10, 9.12 and 9.13. */
#include "maodv/draft/foreign_private.h"

int foreign_first_link(const struct foreign *node, enum direction direction)
{
	for (size_t i = 0; i < node->net->count; i++)
		if (node->others[i].link == direction)
			return (int)i;
	return NOBODY;
}

unsigned foreign_links(const struct foreign *node)
{
	unsigned links = 0;

	for (size_t i = 0; i < node->net->count; i++)
		links += node->others[i].link != UNLINKED;
	return links;
}

void foreign_link(struct foreign *node, int neighbor, enum direction direction)
{
	int upstream = foreign_first_link(node, UPSTREAM);

	/* Section 3 allows one upstream link. */
	if (direction == UPSTREAM && upstream != NOBODY)
		node->others[upstream].link = DOWNSTREAM;
	node->others[neighbor].link = direction;
	node->others[neighbor].heard_at = node->net->now;
	node->on_tree = true;
}

void foreign_send_mact(struct foreign *node, int to, uint8_t flags)
{
	struct draft_message mact = foreign_message(node, MACT, flags);

	if (flags & MACT_U)
		mact.hops = (uint8_t)node->leader_hops;
	/* A node that has just booted knows of no group. */
	if (flags & MACT_R)
		mact.destination = addr_from_ipv4(0);
	foreign_send(node, to, &mact);
}

/* 9.8 */
void foreign_tell_distance(struct foreign *node)
{
	if (foreign_first_link(node, DOWNSTREAM) != NOBODY)
		foreign_send_mact(node, EVERYBODY, MACT_U);
}

/* 9.12 */
void foreign_send_grph(struct foreign *node)
{
	struct draft_message grph = foreign_message(node, GRPH, node->leader_changed ? GRPH_U : 0);

	grph.sequence = ++node->sequence;
	grph.ttl = NET_DIAMETER;
	node->leader_changed = false;
	node->group_hello_due = node->net->now + GROUP_HELLO_INTERVAL;
	foreign_send(node, EVERYBODY, &grph);
}

/* 9.7 */
void foreign_prune_if_leaf(struct foreign *node)
{
	if (node->member || !node->on_tree || foreign_links(node) > 1)
		return;
	for (size_t i = 0; i < node->net->count; i++) {
		if (node->others[i].link != UNLINKED)
			foreign_send_mact(node, (int)i, MACT_P);
		node->others[i].link = UNLINKED;
	}
	node->on_tree = false;
	node->search = NO_SEARCH;
	node->leader = NOBODY;
	node->sequence = 0;
}

/* 9.9: a node without an upstream link leads, prunes itself, or hands the lead on. */
static void find_leader(struct foreign *node, int except)
{
	node->search = NO_SEARCH;
	if (node->member) {
		node->leader_changed = node->on_tree;
		if (!node->sequence)
			node->sequence = 1 + prng_below(&node->net->prng, 100000);
		node->on_tree = true;
		node->leader = node->self;
		node->leader_hops = 0;
		foreign_send_grph(node);
		return;
	}
	foreign_prune_if_leaf(node);
	for (int i = 0; i < (int)node->net->count; i++) {
		if (node->others[i].link == DOWNSTREAM && i != except) {
			node->others[i].link = UPSTREAM;
			if (node->leader == node->self)
				node->leader = i;
			foreign_send_mact(node, i, MACT_G);
			return;
		}
	}
}

void foreign_find_leader(struct foreign *node)
{
	find_leader(node, NOBODY);
}

/* 9.8 */
void foreign_link_broke(struct foreign *node, int neighbor)
{
	enum direction link = node->others[neighbor].link;

	node->others[neighbor].link = UNLINKED;
	if (link == UPSTREAM)
		foreign_search(node, REPAIRING);
	else if (link == DOWNSTREAM)
		node->prune_due = node->net->now + PRUNE_TIMEOUT;
}

static void take_prune(struct foreign *node, int from)
{
	enum direction link = node->others[from].link;

	node->others[from].link = UNLINKED;
	if (link == UPSTREAM)
		foreign_find_leader(node);
	else if (link == DOWNSTREAM)
		foreign_prune_if_leaf(node);
}

static void take_activation(struct foreign *node, const struct draft_message *mact)
{
	bool joins = mact->flags & MACT_J;

	if (!node->on_tree)
		foreign_activate(node, joins);
	if (joins && node->on_tree)
		foreign_link(node, mact->from, DOWNSTREAM);
}

void foreign_take_mact(struct foreign *node, const struct draft_message *mact)
{
	enum direction link = node->others[mact->from].link;

	if (mact->flags & MACT_P) {
		take_prune(node, mact->from);
	} else if (mact->flags & MACT_G) {
		if (link == UNLINKED)
			return;
		node->others[mact->from].link = DOWNSTREAM;
		find_leader(node, mact->from);
	} else if (mact->flags & MACT_U) {
		if (link != UPSTREAM || mact->hops == UINT8_MAX)
			return;
		node->leader_hops = mact->hops + 1;
		foreign_tell_distance(node);
	} else {
		take_activation(node, mact);
	}
}

/* 9.10 */
static void ask_to_merge(struct foreign *node, const struct draft_message *grph)
{
	struct draft_message rreq = foreign_message(node, RREQ, RREQ_J | RREQ_R);

	rreq.id = ++node->broadcast_id;
	rreq.source_sequence = ++node->own_sequence;
	rreq.has_leader = true;
	rreq.leader = grph->leader;
	rreq.ttl = NET_DIAMETER;
	foreign_send(node, grph->from, &rreq);
}

/*
 * 9.12. Section 9.10 needs a node to know whose tree it is on, so a GRPH changes its leader only if
 * it has stayed on the tree, and either has the U flag or comes from upstream.
 */
void foreign_take_grph(struct foreign *node, struct draft_message *grph)
{
	bool leads = node->on_tree && node->leader == node->self;
	bool by_tree = node->on_tree && !(grph->flags & GRPH_O);
	bool from_above = node->others[grph->from].link == UPSTREAM;

	if (grph->leader == node->self || foreign_has_seen(node, GRPH, 0, grph->sequence))
		return;
	node->known_leader = grph->leader;
	node->others[grph->leader].leader_hop = grph->from;
	grph->hops++;
	if (by_tree && !leads && (from_above || grph->flags & GRPH_U))
		node->leader = grph->leader;
	if (node->on_tree && node->leader == grph->leader)
		node->sequence = grph->sequence;
	else
		grph->flags |= GRPH_O;
	if (by_tree && from_above)
		node->leader_hops = grph->hops;
	if (--grph->ttl)
		foreign_send(node, EVERYBODY, grph);
	if (leads && node->self < grph->leader)
		ask_to_merge(node, grph);
}
