#include "maodv/tree/tree.h"

#include <stdlib.h>
#include <utlist.h>

struct tree *tree_find(const struct aodv *aodv, const struct addr *group)
{
	const struct group *found = group_find(aodv->node, group);

	return found && found->proto == aodv->proto ? found->state : NULL;
}

struct tree *tree_obtain(struct aodv *aodv, struct group *group)
{
	struct timer_queue *timers = node_timers(aodv->node);
	struct tree *tree = group->state;

	if (tree)
		return tree;
	tree = mem_zalloc(sizeof(*tree));
	tree->aodv = aodv;
	tree->group = group;
	tree->label.hops = HOPS_DETACHED;
	tree->created_at = node_now(aodv->node);
	timer_init(&tree->graft.timer, timers, graft_due);
	timer_init(&tree->search.timer, timers, search_due);
	timer_init(&tree->merge.timer, timers, merge_due);
	timer_init(&tree->watch, timers, connectivity_due);
	timer_init(&tree->announce, timers, advert_announce_due);
	timer_init(&tree->group_hello, timers, group_hello_due);
	DL_APPEND(aodv->trees, tree);
	group->state = tree;
	return tree;
}

void tree_free(struct tree *tree)
{
	while (tree->children)
		tree_remove_child(tree, tree->children);
	timer_stop(&tree->graft.timer);
	timer_stop(&tree->search.timer);
	timer_stop(&tree->merge.timer);
	timer_stop(&tree->watch);
	timer_stop(&tree->announce);
	timer_stop(&tree->group_hello);
	DL_DELETE(tree->aodv->trees, tree);
	tree->group->state = NULL;
	flows_refresh_group(tree->group);
	free(tree->candidates);
	free(tree);
}

bool tree_has_links(const struct tree *tree)
{
	return tree_has_upstream(tree) || tree->children;
}

bool tree_is_upstream(const struct tree *tree, const struct hop *hop)
{
	return tree_has_upstream(tree) && hop_equal(&tree->upstream.hop, hop);
}

struct tree_link *tree_child(const struct tree *tree, const struct hop *hop)
{
	struct tree_link *child = tree->children;

	while (child && !hop_equal(&child->hop, hop))
		child = child->next;
	return child;
}

size_t tree_child_count(const struct tree *tree)
{
	const struct tree_link *child;
	size_t count;

	LL_COUNT(tree->children, child, count);
	return count;
}

struct tree_link *tree_add_child(struct tree *tree, const struct hop *hop)
{
	struct tree_link *child;

	if (tree_child_count(tree) == TREE_CHILDREN_MAX) {
		aodv_count(tree->aodv, COUNT_CHILD_LIMIT);
		return NULL;
	}
	child = mem_zalloc(sizeof(*child));
	*child = (struct tree_link){.hop = *hop, .pending = true};
	LL_APPEND(tree->children, child);
	return child;
}

void tree_remove_child(struct tree *tree, struct tree_link *child)
{
	LL_DELETE(tree->children, child);
	free(child);
}

void tree_send_mact(struct aodv *aodv, const struct addr *group, const struct hop *to,
		    uint8_t flags)
{
	if (draft_is_plain(aodv, to))
		flags = draft_flags_to_send(flags);
	aodv_unicast(aodv, to,
		     &(struct aodv_message){.type = AODV_MACT,
					    .flags = flags,
					    .destination = *group,
					    .originator = *aodv_address(aodv),
					    .originator_sequence = aodv->sequence},
		     1);
}

bool tree_has_sender(const struct tree *tree)
{
	usec_t sent_at = group_sent_at(tree->group);

	return sent_at &&
	       node_now(tree->aodv->node) - sent_at < TIME(tree->aodv, sender_timeout_ms);
}

/* A sender that is no member leads only while a member is below it, or about to be. */
static bool leads_as_sender(const struct tree *tree)
{
	bool wanted = node_now(tree->aodv->node) < tree->linger_until;

	for (const struct tree_link *child = tree->children; child; child = child->next)
		wanted |= child->receives;
	return wanted && tree_has_sender(tree);
}

enum need tree_need(const struct tree *tree)
{
	usec_t now = node_now(tree->aodv->node);

	if (tree->group->listeners || (tree_has_upstream(tree) && now < tree->linger_until))
		return NEED_TO_RECEIVE;
	for (const struct tree_link *child = tree->children; child; child = child->next)
		if (child->receives)
			return NEED_TO_RECEIVE;
	if (tree->children || tree_has_sender(tree))
		return NEED_TO_SEND;
	return NEED_NOTHING;
}

/* With no graft under way, and not as the leader. */
static void seek_upstream(struct tree *tree, enum need need)
{
	const struct candidate *candidate = tree_is_attached(tree) ? NULL : candidate_best(tree, 0);

	if (candidate)
		graft_start(tree, &candidate->hop, false);
	else if (!tree_has_upstream(tree))
		search_start(tree);
	else if (tree->upstream.receives != (need == NEED_TO_RECEIVE))
		graft_start(tree, &tree->upstream.hop, false);
}

static void agree_to_children(struct tree *tree)
{
	for (struct tree_link *child = tree->children; child; child = child->next) {
		if (child->pending) {
			child->pending = false;
			child->since = child->confirmed_at = node_now(tree->aodv->node);
			advert_send(tree, &child->hop, 0);
		}
	}
}

void tree_settle(struct tree *tree)
{
	enum need need;

	if (tree_is_leader(tree) && !tree->group->listeners && !leads_as_sender(tree))
		partition_elect(tree);
	need = tree_need(tree);
	if (need == NEED_NOTHING) {
		prune_self(tree);
		return;
	}
	if (!tree_is_leader(tree) && !graft_is_pending(tree))
		seek_upstream(tree, need);
	if (tree_is_attached(tree))
		agree_to_children(tree);
	if (tree_has_links(tree))
		hello_needed(tree->aodv);
	connectivity_watch(tree);
	tree_update_route(tree);
}
