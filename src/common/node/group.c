#include "common/node/group.h"

#include <stdlib.h>

#include "common/config/policy.h"
#include "common/forward/private.h"
#include "common/node/log.h"
#include "common/node/membership.h"
#include "common/node/private.h"

struct group *group_find(const struct node *node, const struct addr *addr)
{
	struct group *group;

	HASH_FIND(hh, node->groups, addr, sizeof(*addr), group);
	return group;
}

struct group *group_obtain(struct node *node, const struct addr *addr)
{
	struct group *group = group_find(node, addr);
	const struct rule *rule;

	if (group)
		return group;
	rule = policy_lookup(node->config, addr);
	if (!rule)
		return NULL;
	if (HASH_COUNT(node->groups) >= node->config->limits.groups) {
		node->counters[COUNT_GROUP_LIMIT]++;
		log_remote(node, "limits.groups is reached; ignoring %s", addr_text(addr).text);
		return NULL;
	}
	group = mem_zalloc(sizeof(*group));
	group->addr = *addr;
	group->node = node;
	group->rule = rule;
	group->proto = node_proto(node, rule->strategy);
	HASH_ADD(hh, node->groups, addr, sizeof(group->addr), group);
	node_need_sweep(node);
	return group;
}

static void note_mismatch(struct proto *proto, const struct addr *addr, const struct rule *rule,
			  const struct hop *from)
{
	struct node *node = proto->node;
	struct mismatch *entry = node->mismatches;

	node->counters[COUNT_PROTOCOL_MISMATCH]++;
	for (size_t i = 0; i < MISMATCHES_MAX && !addr_equal(&entry->group, addr); i++)
		if (addr_equal(&node->mismatches[i].group, addr) ||
		    node->mismatches[i].at < entry->at)
			entry = &node->mismatches[i];
	if (!addr_equal(&entry->group, addr))
		log_remote(node, "protocol mismatch: %s runs %s for %s, and this node runs %s",
			   addr_text(&from->addr).text, proto->strategy->name, addr_text(addr).text,
			   rule ? rule->strategy->name : "none");
	*entry = (struct mismatch){*addr, *from, proto->strategy, node->now};
}

bool group_is_ours(struct proto *proto, const struct addr *addr, const struct hop *from)
{
	const struct group *group = group_find(proto->node, addr);
	const struct rule *rule = group ? group->rule : policy_lookup(proto->node->config, addr);

	if (rule && rule->strategy == proto->strategy)
		return true;
	note_mismatch(proto, addr, rule, from);
	return false;
}

static usec_t last_packet(const struct group *group, bool local_only)
{
	usec_t last = 0;

	for (const struct flow *flow = group->flows; flow; flow = flow->next)
		if (flow->local || !local_only)
			last = MAX(last, flow_heard_at(flow));
	return last;
}

usec_t group_heard_at(const struct group *group)
{
	return last_packet(group, false);
}

usec_t group_sent_at(const struct group *group)
{
	return last_packet(group, true);
}

/* Frees the group's flows and its strategy's state. The group's listeners stay. */
static void group_withdraw(struct group *group)
{
	struct flow *next;

	for (struct flow *flow = group->flows; flow; flow = next) {
		next = flow->next;
		flow_free(flow);
	}
	if (group->proto->strategy->group_drop)
		group->proto->strategy->group_drop(group);
}

static void group_free(struct group *group)
{
	membership_clear(group);
	HASH_REMOVE(group->node->groups, group);
	free(group);
}

void groups_expire(struct node *node)
{
	struct group *group, *next;

	HASH_ITER(hh, node->groups, group, next)
		if (!group->listeners && !group->flows && !group->state)
			group_free(group);
}

void groups_configure(struct node *node)
{
	struct group *group, *next;

	HASH_ITER(hh, node->groups, group, next) {
		const struct rule *rule = policy_lookup(node->config, &group->addr);
		bool moves = !rule || rule->strategy != group->proto->strategy;

		if (moves)
			group_withdraw(group);
		if (!rule) {
			group_free(group);
			continue;
		}
		group->rule = rule;
		group->proto = node_proto(node, rule->strategy);
		if (moves && group->listeners && rule->strategy->membership_changed)
			rule->strategy->membership_changed(group);
	}
}

void groups_free(struct node *node)
{
	struct group *group, *next;

	HASH_ITER(hh, node->groups, group, next) {
		group_withdraw(group);
		group_free(group);
	}
}
