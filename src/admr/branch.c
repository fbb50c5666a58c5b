#include "admr/branch.h"

#include <stdlib.h>
#include <utlist.h>

#include "common/node/membership.h"
#include "common/node/neighbor.h"

void admr_count(struct admr *admr, enum admr_counter counter)
{
	admr->proto->counters[counter]++;
}

struct admr_group *admr_group_obtain(struct group *group)
{
	struct admr_group *state = group->state;

	if (!state) {
		state = group->state = mem_zalloc(sizeof(*state));
		state->group = group;
		timer_init(&state->timer, node_timers(group->node), join_group_due);
	}
	return state;
}

void admr_group_release(struct admr_group *state)
{
	if (state->branches || state->timer.running)
		return;
	state->group->state = NULL;
	free(state);
}

struct branch *branch_find(const struct admr *admr, const struct flow_key *key)
{
	struct branch *branch;

	HASH_FIND(hh, admr->branches, key, sizeof(*key), branch);
	return branch;
}

static void due(struct timer *timer)
{
	struct branch *branch = CONTAINER_OF(timer, struct branch, timer);

	if (branch_is_source(branch))
		source_due(branch);
	else
		mend_due(branch);
}

struct branch *branch_obtain(struct admr *admr, const struct flow_key *key)
{
	struct branch *branch = branch_find(admr, key);
	struct group *group = branch ? NULL : group_obtain(admr->node, &key->group);
	struct admr_group *state;

	if (!group)
		return branch;
	if (HASH_COUNT(admr->branches) >= node_config(admr->node)->limits.flows) {
		admr_count(admr, COUNT_BRANCH_LIMIT);
		return NULL;
	}
	branch = mem_zalloc(sizeof(*branch));
	branch->key = *key;
	branch->admr = admr;
	branch->group = group;
	branch->gap = MSEC(INTER_PACKET_MS_MAX);
	timer_init(&branch->timer, node_timers(admr->node), due);
	timer_init(&branch->flood, node_timers(admr->node), source_flood_due);
	HASH_ADD(hh, admr->branches, key, sizeof(*key), branch);
	state = admr_group_obtain(group);
	DL_APPEND(state->branches, branch);
	branch_enter(branch, STAGE_KNOWN, TIME(admr, flood_interval_ms));
	return branch;
}

void branch_free(struct branch *branch)
{
	struct admr_group *state = branch->group->state;

	if (branch_is_source(branch))
		flows_refresh_group(branch->group);
	timer_stop(&branch->timer);
	timer_stop(&branch->flood);
	HASH_REMOVE(branch->admr->branches, branch);
	DL_DELETE(state->branches, branch);
	free(branch);
	admr_group_release(state);
}

bool branch_is_source(const struct branch *branch)
{
	return branch->stage >= STAGE_SETUP;
}

static bool is_clearly_cheaper(const struct node *node, const struct link_peer *a,
			       const struct link_peer *b)
{
	const struct neighbor *first, *second;

	if (link_peer_equal(a, b))
		return false;
	first = neighbor_by_mac(node, a->iface, &a->mac);
	second = neighbor_by_mac(node, b->iface, &b->mac);
	return first && second &&
	       link_excess_cost(node, &first->hop) + COST_PERFECT <
		       link_excess_cost(node, &second->hop);
}

bool branch_prefers(const struct branch *branch, const struct link_peer *peer)
{
	return is_clearly_cheaper(branch->admr->node, peer, &branch->parent);
}

bool branch_avoids(const struct branch *branch, const struct link_peer *peer)
{
	return is_clearly_cheaper(branch->admr->node, &branch->parent, peer);
}

bool branch_receives(const struct branch *branch)
{
	return membership_wants(branch->group, &branch->key.source);
}

void branch_enter(struct branch *branch, enum stage stage, usec_t time)
{
	branch->tries = stage == branch->stage ? branch->tries + 1 : 1;
	branch->stage = stage;
	timer_start_at(&branch->timer, node_now(branch->admr->node) + time);
}

bool branch_note_mobility(struct branch *branch, uint32_t threshold)
{
	usec_t now = node_now(branch->admr->node);

	if (now - branch->mobility_since > TIME(branch->admr, mobility_period_ms)) {
		branch->mobility = 0;
		branch->mobility_since = now;
	}
	return ++branch->mobility >= threshold;
}
