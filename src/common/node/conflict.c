#include "common/node/conflict.h"

#include <stdlib.h>

#include "common/node/log.h"
#include "common/node/private.h"
#include "common/probe/private.h"

#define SIGNS_TO_BE_CERTAIN 4
#define SIGN_PACE MSEC(500) /* closer signs may all stem from one change */
#define SIGN_MEMORY SEC(30)
#define SENDS_NOW SEC(1)

const char *conflict_parties(const struct conflict *conflict)
{
	static const char *const parties[] = {
		[CONFLICT_OWN] = "This node and another host",
		[CONFLICT_NEIGHBORS] = "Two neighbors' radios",
		[CONFLICT_SIDES] = "A host on this node's LAN and one across the mesh",
	};

	return parties[conflict->kind];
}

static bool is_recent(const struct node *node, const struct conflict *conflict)
{
	return conflict->signs && node->now - conflict->at < SIGN_MEMORY;
}

const struct conflict *conflict_at(const struct node *node, size_t index)
{
	const struct conflict *conflict = &node->conflicts[index];

	return is_recent(node, conflict) && conflict->signs == SIGNS_TO_BE_CERTAIN ? conflict
										   : NULL;
}

const struct conflict *conflict_find(const struct node *node, const struct addr *addr)
{
	for (size_t i = 0; i < CONFLICTS_MAX; i++)
		if (addr_equal(&node->conflicts[i].addr, addr) &&
		    is_recent(node, &node->conflicts[i]))
			return &node->conflicts[i];
	return NULL;
}

bool conflict_note(struct node *node, const struct addr *addr, enum conflict_kind kind)
{
	struct conflict *entry = node->conflicts;

	for (size_t i = 0; i < CONFLICTS_MAX && !addr_equal(&entry->addr, addr); i++)
		if (addr_equal(&node->conflicts[i].addr, addr) || node->conflicts[i].at < entry->at)
			entry = &node->conflicts[i];
	if (!addr_equal(&entry->addr, addr) || !is_recent(node, entry))
		*entry = (struct conflict){.addr = *addr};
	else if (node->now - entry->at < SIGN_PACE)
		return entry->signs == SIGNS_TO_BE_CERTAIN;
	entry->kind = kind;
	entry->at = node->now;
	if (entry->signs < SIGNS_TO_BE_CERTAIN && ++entry->signs == SIGNS_TO_BE_CERTAIN)
		log_remote(node, "%s have the same address, %s; give each its own",
			   conflict_parties(entry), addr_text(addr).text);
	if (entry->signs == SIGNS_TO_BE_CERTAIN && kind == CONFLICT_OWN)
		announcers_tell_twin(node, addr);
	return entry->signs == SIGNS_TO_BE_CERTAIN;
}

/* A flow that its TTL keeps to one hop is not marked as local, wherever it starts. */
static bool tells_side(const struct node *node, const struct flow *flow)
{
	return node->now - flow_heard_at(flow) < SENDS_NOW &&
	       !shared_count_read(&flow->stats->ttl_too_low);
}

static int by_address(const void *a, const void *b)
{
	return addr_compare(a, b);
}

void conflicts_sweep(struct node *node)
{
	struct addr *near;
	size_t count = 0;

	if (!iface_set(node, ROLE_LAN))
		return;
	near = mem_zalloc((HASH_COUNT(node->flows) + 1) * sizeof(*near));
	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next)
		if (flow->local && tells_side(node, flow) && !node_owns(node, &flow->key.source))
			near[count++] = flow->key.source;
	qsort(near, count, sizeof(*near), by_address);
	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next)
		if (!flow->local && tells_side(node, flow) &&
		    bsearch(&flow->key.source, near, count, sizeof(*near), by_address))
			conflict_note(node, &flow->key.source, CONFLICT_SIDES);
	free(near);
}
