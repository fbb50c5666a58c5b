#include "common/node/membership.h"

#include <stdlib.h>
#include <string.h>

#include "common/control/private.h"
#include "common/node/group.h"
#include "common/node/log.h"
#include "common/node/private.h"

#define ANY_IFACE (-1)

static void changed(struct group *group)
{
	flows_refresh_group(group);
	if (group->proto->strategy->membership_changed)
		group->proto->strategy->membership_changed(group);
}

static struct listener **find(struct group *group, enum listener_kind kind, uint8_t iface)
{
	struct listener **link = &group->listeners;

	while (*link && ((*link)->interest.kind != kind || (*link)->interest.iface != iface))
		link = &(*link)->next;
	return link;
}

static void unlink_listener(struct listener **link)
{
	struct listener *listener = *link;

	*link = listener->next;
	free(listener);
}

static bool same_sources(const struct interest *a, const struct interest *b)
{
	return a->exclude == b->exclude && a->source_count == b->source_count &&
	       (!a->source_count ||
		memcmp(a->sources, b->sources, a->source_count * sizeof(*a->sources)) == 0);
}

static struct listener *listener_new(const struct interest *interest)
{
	size_t size = interest->source_count * sizeof(*interest->sources);
	struct listener *listener = mem_zalloc(sizeof(*listener) + size);
	struct addr *sources = (struct addr *)(listener + 1);

	if (size)
		memcpy(sources, interest->sources, size);
	listener->interest = *interest;
	listener->interest.sources = sources;
	return listener;
}

bool membership_set(struct node *node, const struct interest *interest)
{
	struct interest wanted = *interest;
	bool leaves = !wanted.exclude && !wanted.source_count;
	bool too_many = wanted.source_count > node->config->limits.sources_per_listener;
	struct group *group =
		leaves ? group_find(node, &wanted.group) : group_obtain(node, &wanted.group);
	struct listener **link;

	if (!group)
		return leaves;
	/* With too many sources to keep, take all: the listener's own stack filters again. */
	if (too_many) {
		wanted.exclude = true;
		wanted.source_count = 0;
	}
	link = find(group, wanted.kind, wanted.iface);
	if (*link)
		(*link)->stale = false;
	if (*link ? same_sources(&(*link)->interest, &wanted) : leaves)
		return true;
	node->counters[COUNT_SOURCE_LIMIT] += too_many;
	if (*link)
		unlink_listener(link);
	if (!leaves) {
		struct listener *listener = listener_new(&wanted);

		listener->next = *link;
		*link = listener;
		group->joined_at = node->now;
	}
	changed(group);
	return true;
}

static void mark_stale(struct node *node, enum listener_kind kind, int iface)
{
	for (struct group *group = node->groups; group; group = group->hh.next)
		for (struct listener *each = group->listeners; each; each = each->next)
			each->stale = each->interest.kind == kind &&
				      (iface == ANY_IFACE || each->interest.iface == iface);
}

static void remove_stale(struct node *node)
{
	for (struct group *group = node->groups; group; group = group->hh.next) {
		bool removed = false;

		for (struct listener **link = &group->listeners; *link;) {
			if ((*link)->stale) {
				unlink_listener(link);
				removed = true;
			} else {
				link = &(*link)->next;
			}
		}
		if (removed)
			changed(group);
	}
}

void membership_replace(struct node *node, enum listener_kind kind,
			const struct interest *interests, size_t count)
{
	mark_stale(node, kind, ANY_IFACE);
	for (size_t i = 0; i < count; i++) {
		membership_set(node, &interests[i]);
		if (kind == LISTENER_PROGRAM)
			mux_note_program(node, interests[i].iface, &interests[i].group);
	}
	remove_stale(node);
}

void membership_drop_iface(struct node *node, enum listener_kind kind, uint8_t iface)
{
	mark_stale(node, kind, iface);
	remove_stale(node);
}

void membership_join_rules(struct node *node)
{
	mark_stale(node, LISTENER_RULE, ANY_IFACE);
	for (size_t i = 0; i < node->config->rule_count; i++) {
		const struct rule *rule = &node->config->rules[i];

		/* Nobody joins a broadcast address: every host listens. */
		if ((rule->join && prefix_is_host(&rule->prefix)) || rule->ports.count)
			membership_set(node, &(struct interest){.group = rule->prefix.addr,
								.kind = LISTENER_RULE,
								.exclude = true});
	}
	remove_stale(node);
}

void membership_clear(struct group *group)
{
	while (group->listeners)
		unlink_listener(&group->listeners);
}

static bool wants(const struct interest *interest, const struct addr *source)
{
	for (size_t i = 0; i < interest->source_count; i++)
		if (addr_equal(&interest->sources[i], source))
			return !interest->exclude;
	return interest->exclude;
}

bool membership_wants(const struct group *group, const struct addr *source)
{
	for (const struct listener *each = group->listeners; each; each = each->next)
		if (wants(&each->interest, source))
			return true;
	return false;
}

uint32_t membership_joined(const struct group *group)
{
	uint32_t set = 0;

	for (const struct listener *each = group->listeners; each; each = each->next)
		if (each->interest.kind == LISTENER_PROGRAM)
			set |= IFACE_BIT(each->interest.iface);
	return set;
}

void membership_prefer(struct group *group, uint32_t ifaces)
{
	if (group->preferred != ifaces)
		flows_refresh_group(group);
	group->preferred = ifaces;
}

uint32_t membership_programs(const struct group *group, const struct addr *source)
{
	uint32_t set = 0;

	if (!addr_is_multicast(&group->addr))
		return iface_set(group->node, ROLE_MESH);
	for (const struct listener *each = group->listeners; each; each = each->next)
		if (each->interest.kind == LISTENER_PROGRAM && wants(&each->interest, source))
			set |= IFACE_BIT(each->interest.iface);
	set &= iface_set(group->node, ROLE_MESH) | iface_set(group->node, ROLE_LAN);
	return set & group->preferred ? set & group->preferred : set;
}

uint32_t membership_lans(const struct group *group, const struct addr *source)
{
	uint32_t served = 0;
	uint32_t set = 0;

	FOR_EACH_IFACE(slot, iface_set(group->node, ROLE_LAN))
		if (!group->node->ifaces[slot].standby)
			served |= IFACE_BIT(slot);
	for (const struct listener *each = group->listeners; each; each = each->next) {
		if (each->interest.kind == LISTENER_PROGRAM || !wants(&each->interest, source))
			continue;
		set |= each->interest.kind == LISTENER_LAN ? IFACE_BIT(each->interest.iface)
							   : served;
	}
	return group->rule->join ? served : set & served;
}
