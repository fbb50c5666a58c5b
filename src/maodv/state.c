/*
 * The Tree State extension. On a hello it keeps links alive. On a MACT with the U flag it is
 * section 9.8's update of the distance to the leader, and when unicast, the answer to a graft.
 */
#include "maodv/tree.h"

/* How long a message that was sent before a link was made may still arrive. */
#define REORDER_WAITS 5
#define STALE_SEQUENCES 4
/* A tree may wind, so it can be deeper than the network is wide. */
#define DEPTH_DIAMETERS 2

void tree_describe(const struct tree *tree, uint8_t iface, struct tree_state *state)
{
	state->group = tree->group->addr;
	state->label = tree->label;
	state->upstream = (struct addr){{0}};
	if (tree->has_upstream && tree->upstream.hop.iface == iface)
		state->upstream = tree->upstream.hop.addr;
	state->flags = (tree_is_attached(tree) ? STATE_ATTACHED : 0) |
		       (tree_need(tree) == NEED_TO_RECEIVE ? STATE_RECEIVES : 0) |
		       (tree->group->listeners ? STATE_MEMBER : 0) | unrest_flags(tree);
	state->child_count = 0;
	for (const struct link *child = tree->children; child; child = child->next)
		if (!child->pending && child->hop.iface == iface)
			state->children[state->child_count++] = child->hop.addr;
}

static void send_update(struct tree *tree, struct envelope envelope, uint8_t iface, uint8_t flags)
{
	struct aodv *aodv = tree->aodv;
	uint8_t bytes[AODV_MESSAGE_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));
	struct tree_state state;

	tree_describe(tree, iface, &state);
	state.flags |= flags;
	aodv_write(&out, &(struct aodv_message){.type = AODV_MACT,
						.flags = MACT_UPDATE,
						.hop_count = tree->label.hops,
						.destination = tree->group->addr,
						.originator = *aodv_address(aodv),
						.originator_sequence = aodv->sequence});
	aodv_write_state(&out, &state);
	envelope.channel = &aodv->channel;
	aodv_count(aodv, COUNT_MACT_SENT);
	control_send(aodv->node, &envelope, bytes, out.length);
}

void state_send(struct tree *tree, const struct hop *to, uint8_t flags)
{
	send_update(tree, (struct envelope){.to = *to}, to->iface, flags);
}

void state_announce_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, announce);

	FOR_EACH_IFACE(slot, iface_speakers(tree->aodv->node, FAMILY_IPV4))
		send_update(tree, (struct envelope){.ifaces = IFACE_BIT(slot)}, slot, 0);
}

void state_set_label(struct tree *tree, const struct tree_label *label)
{
	struct node *node = tree->aodv->node;
	bool detached = label->hops == HOPS_DETACHED;
	bool turned = detached != (tree->label.hops == HOPS_DETACHED);
	bool moved =
		label->hops != tree->label.hops || !addr_equal(&label->leader, &tree->label.leader);
	bool was_known = addr_is_set(&tree->label.leader);

	if (detached && turned)
		tree->detached_at = node->now;
	if (was_known && (turned || (moved && tree->children)))
		timer_start_by(&tree->announce,
			       node->now + node_jitter(node, TIME(tree->aodv, jitter)));
	tree->label = *label;
}

void state_follow(struct tree *tree, const struct tree_label *above)
{
	uint32_t deepest =
		MIN(DEPTH_DIAMETERS * SETTINGS(tree->aodv)->net_diameter, HOPS_DETACHED - 1);
	struct tree_label label = *above;
	int32_t behind = serial_diff(tree->label.sequence, above->sequence, 32);

	/* Around a loop the hop count grows without end. */
	if (above->hops != HOPS_DETACHED &&
	    (above->hops >= deepest || node_owns(tree->aodv->node, &above->leader))) {
		repair_break_loop(tree);
		return;
	}
	if (above->hops != HOPS_DETACHED)
		label.hops++;
	if (tree_is_attached(tree) && addr_equal(&above->leader, &tree->label.leader) &&
	    behind > 0 && behind < STALE_SEQUENCES)
		label.sequence = tree->label.sequence;
	state_set_label(tree, &label);
}

static bool names_us(const struct node *node, const struct tree_state *state)
{
	for (size_t i = 0; i < state->child_count; i++)
		if (node_owns(node, &state->children[i]))
			return true;
	return false;
}

static bool is_settled(const struct tree *tree, const struct link *link)
{
	return tree->aodv->node->now - link->since >
	       REORDER_WAITS * TIME(tree->aodv, next_hop_wait);
}

static void hear_upstream(struct tree *tree, const struct tree_state *state, bool named)
{
	struct hop upstream = tree->upstream.hop;

	if (!tree->graft.timer.running && (!named || state->flags & STATE_ASKS))
		graft_start(tree, &upstream, false);
	if (named) {
		tree->upstream.confirmed_at = tree->aodv->node->now;
		state_follow(tree, &state->label);
	}
}

static void hear_child(struct tree *tree, struct link *child, const struct tree_state *state)
{
	if (node_owns(tree->aodv->node, &state->upstream)) {
		child->confirmed_at = tree->aodv->node->now;
		child->asks = 0;
		if (is_settled(tree, child))
			child->receives = state->flags & STATE_RECEIVES;
	} else if (is_settled(tree, child)) {
		tree_remove_child(tree, child);
	}
}

void state_receive(struct aodv *aodv, const struct tree_state *state, const struct message *packet)
{
	const struct hop *from = &packet->from;
	struct tree *tree = tree_find(aodv, &state->group);
	bool named = names_us(aodv->node, state);
	struct link *child = tree ? tree_child(tree, from) : NULL;

	if (tree) {
		candidate_note(tree, from, state, named);
		unrest_hear(tree, state->flags);
	}
	if (tree && graft_is_to(tree, from) && packet->unicast && named)
		graft_confirmed(tree, &state->label);
	else if (tree && tree_is_upstream(tree, from))
		hear_upstream(tree, state, named);
	else if (child)
		hear_child(tree, child, state);
	else if (packet->unicast && named)
		tree_send_mact(aodv, &state->group, from, MACT_PRUNE);
	if (tree)
		tree_settle(tree);
}
