/*
 * Section 9.12, group hello messages. Copies are told apart by their leader too, or two leaders
 * with equal sequence numbers would hide each other.
 */
#include "maodv/tree/tree.h"

bool group_hello_lead(struct tree *tree, enum tree_event event)
{
	struct aodv *aodv = tree->aodv;
	const struct flood_record *known =
		aodv_record(aodv, FLOOD_LEADER, NULL, &tree->group->addr);
	struct tree_label label = {*aodv_address(aodv), tree->label.sequence, .has_cost = true};

	if (!tree_heeds(tree, event))
		return false;
	/* A leader that starts afresh must not repeat the numbers that neighbors remember of it. */
	if (!addr_is_set(&tree->label.leader))
		label.sequence = known ? known->id : node_random(aodv->node, UINT32_MAX);
	timer_stop(&tree->graft.timer);
	search_stop(tree);
	tree->leader_is_new = true;
	tree_handle(tree, event, &label);
	timer_start_at(&tree->group_hello, node_now(aodv->node));
	aodv_count(aodv, COUNT_ELECTIONS);
	log_event(aodv->node, "leader_elected", &tree->group->addr, "this node is the leader");
	return true;
}

void group_hello_hasten(struct tree *tree)
{
	timer_start_by(&tree->group_hello,
		       MAX(node_now(tree->aodv->node),
			   tree->group_hello_at + TIME(tree->aodv, rrep_wait_time_ms)));
}

void group_hello_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, group_hello);
	struct aodv *aodv = tree->aodv;
	usec_t interval = TIME(aodv, group_hello_interval_ms);

	tree->label.sequence += SEQUENCE_STEP;
	aodv_broadcast(aodv,
		       &(struct aodv_message){.type = AODV_GRPH,
					      .flags = tree->leader_is_new ? GRPH_UPDATE : 0,
					      .originator = tree->label.leader,
					      .destination = tree->group->addr,
					      .destination_sequence = tree->label.sequence,
					      .cost = {.present = true, .limit = COST_ENDLESS}},
		       (uint8_t)MIN(2 * SETTINGS(aodv)->net_diameter, UINT8_MAX), false);
	tree->leader_is_new = false;
	tree->group_hello_at = node_now(aodv->node);
	timer_start_at(timer,
		       node_now(aodv->node) + interval - node_jitter(aodv->node, interval / 16));
}

static void note_leader(struct aodv *aodv, const struct aodv_message *hello,
			const struct flood_record *record)
{
	struct flood_record *entry = flood_cache_keep(
		&aodv->floods,
		&(struct flood_key){.target = hello->destination, .kind = FLOOD_LEADER},
		record->expires_at - node_now(aodv->node));

	if (entry) {
		entry->leader = hello->originator;
		entry->id = hello->destination_sequence;
		entry->hops = MIN(hello->hop_count + 1U, UINT8_MAX);
	}
}

/* A group hello from upstream brings most of that node's label. Its hellos bring the rest. */
static void follow_hello(struct tree *tree, const struct aodv_message *hello)
{
	struct tree_label above = tree->above;

	above.leader = hello->originator;
	above.sequence = hello->destination_sequence;
	above.hops = hello->hop_count;
	above.has_cost = hello->cost.present;
	above.cost = hello->cost.cost;
	above.rank = hello->cost.rank;
	advert_follow(tree, &above);
}

void group_hello_receive(struct aodv *aodv, const struct aodv_message *hello,
			 const struct message *packet)
{
	struct tree *tree = tree_find(aodv, &hello->destination);
	bool our_leader = tree && tree_is_attached(tree) &&
			  addr_equal(&tree->label.leader, &hello->originator);
	bool down_the_tree =
		tree && tree_is_upstream(tree, &packet->from) && !(hello->flags & GRPH_OFF_TREE);
	struct aodv_message copy = *hello;
	const struct flood_record *record;

	/* A copy from the side must not hide the one from upstream. */
	if (our_leader && !tree_is_upstream(tree, &packet->from)) {
		aodv_count(aodv, COUNT_AODV_REPEATED);
		return;
	}
	record = aodv_note_flood(aodv, hello, &packet->from);
	if (!record) {
		aodv_note_cheaper(aodv, hello, &packet->from);
		return;
	}
	note_leader(aodv, hello, record);
	copy.cost = (struct cost_extension){true, aodv_flood_cost(aodv, hello, &packet->from),
					    .limit = COST_ENDLESS};
	if (down_the_tree) {
		follow_hello(tree, hello);
		copy.cost = (struct cost_extension){tree->label.has_cost, tree->label.cost,
						    tree->label.rank, COST_ENDLESS};
	} else {
		copy.flags |= GRPH_OFF_TREE;
	}
	aodv_relay(aodv, &copy, packet);
	if (!tree)
		return;
	if (tree_is_leader(tree)) {
		draft_hear_other_leader(tree, hello);
		merge_hear_leader(tree, &hello->originator);
	} else if (!down_the_tree) {
		search_hear_leader(tree);
	}
	tree_settle(tree);
}
