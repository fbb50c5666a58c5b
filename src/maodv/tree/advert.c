/*
 * The Tree State extension. On a hello it keeps links alive. On a MACT with the U flag it is
 * section 9.8's update of the distance to the leader, and when unicast, the answer to a graft.
 *
 * An advert has room for ADVERT_CHILDREN_MAX children. A full list stands for all of them, and its
 * sender prunes a neighbor that wrongly takes itself for one. A unicast advert names its addressee.
 */
#include "maodv/tree/tree.h"

void tree_describe(const struct tree *tree, uint8_t iface, struct tree_advert *advert)
{
	advert->group = tree->group->addr;
	advert->label = cost_advertised(tree);
	advert->upstream = (struct addr){{0}};
	if (tree_has_upstream(tree) && tree->upstream.hop.iface == iface)
		advert->upstream = tree->upstream.hop.addr;
	advert->flags = (tree_is_attached(tree) ? ADVERT_ATTACHED : 0) |
			(tree_need(tree) == NEED_TO_RECEIVE ? ADVERT_RECEIVES : 0) |
			(tree->group->listeners ? ADVERT_MEMBER : 0);
	advert->miss = 0;
	advert->child_count = 0;
	for (const struct tree_link *child = tree->children; child; child = child->next)
		if (!child->pending && child->hop.iface == iface &&
		    advert->child_count < ADVERT_CHILDREN_MAX)
			advert->children[advert->child_count++] = child->hop.addr;
}

static void name_addressee(const struct tree *tree, const struct hop *to,
			   struct tree_advert *advert)
{
	const struct tree_link *child = tree_child(tree, to);

	if (!child || child->pending || advert->child_count < ADVERT_CHILDREN_MAX)
		return;
	for (size_t i = 0; i < advert->child_count; i++)
		if (addr_equal(&advert->children[i], &to->addr))
			return;
	advert->children[0] = to->addr;
}

static void send_update(struct tree *tree, struct envelope envelope, uint8_t iface, uint8_t flags)
{
	struct aodv *aodv = tree->aodv;
	uint8_t bytes[AODV_MESSAGE_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));
	struct tree_advert advert;

	tree_describe(tree, iface, &advert);
	name_addressee(tree, &envelope.to, &advert);
	advert.flags |= flags;
	aodv_write(&out, &(struct aodv_message){.type = AODV_MACT,
						.flags = MACT_UPDATE,
						.hop_count = tree->label.hops,
						.destination = tree->group->addr,
						.originator = *aodv_address(aodv),
						.originator_sequence = aodv->sequence});
	aodv_write_advert(&out, &advert);
	envelope.channel = &aodv->channel;
	aodv_count(aodv, COUNT_MACT_SENT);
	control_send(aodv->node, &envelope, bytes, out.length);
}

void advert_send(struct tree *tree, const struct hop *to, uint8_t flags)
{
	send_update(tree, (struct envelope){.to = *to}, to->iface, flags);
}

void advert_announce_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, announce);
	bool urgent = !tree_has_label(tree) || tree->label.worst >= COST_WORST;

	/* A child that missed such news would offer a way that does not exist, and close a loop. */
	for (const struct tree_link *child = tree->children; child && urgent; child = child->next)
		if (!child->pending && link_tries(tree->aodv->node, &child->hop, 1) > 1)
			advert_send(tree, &child->hop, 0);
	FOR_EACH_IFACE(slot, iface_speakers(tree->aodv->node, FAMILY_IPV4))
		send_update(tree, (struct envelope){.ifaces = IFACE_BIT(slot)}, slot, 0);
}

void advert_follow(struct tree *tree, const struct tree_label *above)
{
	uint32_t deepest =
		MIN(DEPTH_DIAMETERS * SETTINGS(tree->aodv)->net_diameter, HOPS_DETACHED - 1);
	bool was_in_doubt = tree->label.worst >= COST_WORST;
	struct tree_label label;

	/* Around a loop the hop count grows without end. */
	if (above->hops != HOPS_DETACHED &&
	    (above->hops >= deepest || node_owns(tree->aodv->node, &above->leader))) {
		mend_break_loop(tree);
		return;
	}
	tree->above = *above;
	if (above->hops == HOPS_DETACHED) {
		tree_handle(tree, EVENT_UPSTREAM_DETACHED, above);
		return;
	}
	label = cost_label_below(tree, above);
	tree_handle(tree, EVENT_UPSTREAM_LEADS, &label);
	draft_limit_depth(tree);
	/* The node just below the link goes first. A branch that is this node's alone need not
	 * wait. */
	if (above->worst >= COST_WORST && !was_in_doubt && above->branch)
		improve_now(tree);
	else if (above->worst >= COST_WORST && !was_in_doubt)
		tree->improvement.due_at =
			node_now(tree->aodv->node) + TIME(tree->aodv, next_hop_wait_ms);
}

static bool names_us(const struct node *node, const struct tree_advert *advert)
{
	for (size_t i = 0; i < advert->child_count; i++)
		if (node_owns(node, &advert->children[i]))
			return true;
	return false;
}

/* A node of version 1 sends no cost, and has no children beyond its list. */
static bool is_cut_short(const struct tree_advert *advert)
{
	return advert->child_count == ADVERT_CHILDREN_MAX && advert->label.has_cost;
}

/* Whether a neighbor that is no child could believe from this node's full list that it is one. */
static bool is_misled(const struct tree *tree, const struct tree_advert *advert)
{
	return node_owns(tree->aodv->node, &advert->upstream) &&
	       tree_child_count(tree) >= ADVERT_CHILDREN_MAX;
}

static bool is_settled(const struct tree *tree, const struct tree_link *link)
{
	return node_now(tree->aodv->node) - link->since >
	       REORDER_WAITS * TIME(tree->aodv, next_hop_wait_ms);
}

static void hear_upstream(struct tree *tree, const struct tree_advert *advert, bool named)
{
	if (!graft_is_pending(tree) && (!named || advert->flags & ADVERT_ASKS))
		graft_again(tree);
	if (named) {
		tree->upstream.confirmed_at = node_now(tree->aodv->node);
		advert_follow(tree, &advert->label);
	}
}

static void hear_child(struct tree *tree, struct tree_link *child, const struct tree_advert *advert)
{
	if (node_owns(tree->aodv->node, &advert->upstream)) {
		child->confirmed_at = node_now(tree->aodv->node);
		child->asks = 0;
		if (is_settled(tree, child))
			child->receives = advert->flags & ADVERT_RECEIVES;
	} else if (is_settled(tree, child)) {
		tree_remove_child(tree, child);
	}
}

void advert_receive(struct aodv *aodv, const struct tree_advert *advert,
		    const struct message *packet)
{
	const struct hop *from = &packet->from;
	struct tree *tree = tree_find(aodv, &advert->group);
	bool named = names_us(aodv->node, advert);
	struct tree_link *child = tree ? tree_child(tree, from) : NULL;

	if (tree)
		candidate_note(tree, from, advert);
	if (tree && graft_is_to(tree, from) && packet->unicast && named)
		graft_confirmed(tree, &advert->label);
	else if (tree && tree_is_upstream(tree, from))
		hear_upstream(tree, advert, named || is_cut_short(advert));
	else if (child)
		hear_child(tree, child, advert);
	else if ((packet->unicast && named) || (tree && is_misled(tree, advert)))
		tree_send_mact(aodv, &advert->group, from, MACT_PRUNE);
	if (tree)
		tree_settle(tree);
}
