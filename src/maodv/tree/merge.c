/*
 * Section 9.10, reconnecting two trees. The leader with the lower address asks the other with a
 * RREQ that has the J and R flags, and gets a RREP with the R flag.
 *
 * In the draft that reply activates links as it travels, and one that is lost leaves half a merge.
 * Here the asking leader resigns, detaches its tree and grafts along the reply's path, as after any
 * break. Merges that cross then need no order, and nodes beside the other tree join it directly.
 */
#include "maodv/tree/tree.h"

/* The way that a group hello came may not lead back, so the later tries are flooded. */
static void ask(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	uint8_t ttl = (uint8_t)SETTINGS(aodv)->net_diameter;
	struct aodv_message request = aodv_request(aodv, &tree->group->addr);

	request.flags = RREQ_JOIN | RREQ_REPAIR;
	request.destination_sequence = tree->label.sequence;
	request.cost = (struct cost_extension){.present = true, .limit = COST_ENDLESS};
	request.has_leader = true;
	request.leader = tree->merge.leader;
	request.previous_hop = request.originator;
	if (tree->merge.tries++ || !request_toward_leader(aodv, &request, ttl))
		aodv_broadcast(aodv, &request, ttl, true);
	timer_start_at(&tree->merge.timer, node_now(aodv->node) + TIME(aodv, rrep_wait_time_ms));
}

void merge_hear_leader(struct tree *tree, const struct addr *leader)
{
	struct merge *merge = &tree->merge;

	if (addr_compare(leader, &tree->label.leader) < 0) {
		group_hello_hasten(tree);
	} else if (!merge->timer.running || addr_compare(leader, &merge->leader) > 0) {
		merge->leader = *leader;
		merge->tries = 0;
		ask(tree);
	}
}

void merge_answer(struct tree *tree, const struct aodv_message *request, const struct hop *from)
{
	if (serial_diff(request->destination_sequence, tree->label.sequence, 32) > 0)
		tree->label.sequence = request->destination_sequence;
	tree->label.sequence++;
	tree->leader_is_new = true;
	reply_send(tree, request, from);
}

void merge_accepted(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;

	if (!tree->merge.timer.running || !tree_handle(tree, EVENT_MERGE_AGREED, NULL))
		return;
	aodv_count(aodv, COUNT_MERGES);
	log_event(aodv->node, "trees_merged", &tree->group->addr, "giving way to the leader %s",
		  addr_text(&tree->merge.leader).text);
	timer_start_at(&tree->merge.timer, node_now(aodv->node) + TIME(aodv, hold_down_ms));
	tree_settle(tree);
}

/* The branch knows by now that it is detached, so the reply's path may lead through it. */
static void graft_along_reply(struct tree *tree)
{
	if (!graft_is_pending(tree))
		graft_by_offer(tree);
	tree_handle(tree, EVENT_WAIT_ENDED, NULL);
	search_start(tree);
	tree_settle(tree);
}

void merge_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, merge.timer);

	if (tree->state == TREE_MERGING)
		graft_along_reply(tree);
	else if (tree->merge.tries <= SETTINGS(tree->aodv)->rreq_retries)
		ask(tree);
}
