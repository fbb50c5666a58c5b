/* Receiver Joins, which make forwarders, and the Multicast Solicitations that find the sources. */
#include "admr/branch.h"
#include "common/node/membership.h"

/* How often a new member solicits while it knows of no source. */
#define FIRST_SOLICITATIONS 2
#define SOURCES_ASKED_BY_NAME 8

void join_send(struct branch *branch)
{
	struct admr *admr = branch->admr;
	struct admr_message join = admr_originate(admr, ADMR_RECEIVER_JOIN, &branch->key.group);

	join.id = branch->id;
	join.ends.destination = branch->key.source;
	join.high_mobility =
		branch->mobility >= SETTINGS(admr)->disconnection_threshold &&
		node_now(admr->node) - branch->mobility_since <= TIME(admr, mobility_period_ms);
	admr_count(admr, COUNT_JOINS);
	admr_send(admr, &join, &branch->parent, DEFAULT_TTL);
	branch_enter(branch, STAGE_JOINING, TIME(admr, state_setup_ms) + 2 * branch->gap);
}

void join_better_way(struct branch *branch)
{
	struct admr *admr = branch->admr;
	struct admr_message join = admr_originate(admr, ADMR_RECEIVER_JOIN, &branch->key.group);

	join.id = branch->way_id;
	join.ends.destination = branch->key.source;
	admr_count(admr, COUNT_JOINS);
	admr_send(admr, &join, &branch->way, DEFAULT_TTL);
}

/*
 * Whether a join that arrived with `ttl` comes from further off than data would get, if it came
 * here as the flood's first copy did.
 */
static bool needs_short_way(const struct branch *branch, const struct admr_message *join,
			    uint8_t ttl)
{
	int hops = DEFAULT_TTL + 1 - ttl;

	return join->id == branch->way_id && hops >= branch->way_ttl &&
	       !link_peer_equal(&branch->short_way, &branch->way);
}

/* A join that answers a flood retraces it (section 7.2.4). Any other climbs the tree. */
static const struct link_peer *next_hop_of(const struct branch *branch,
					   const struct admr_message *join)
{
	static const struct link_peer none;

	return join->id == branch->way_id && !link_peer_equal(&branch->way, &none)
		       ? &branch->way
		       : &branch->parent;
}

/* Sections 7.2.4 and 7.4.8 forget to set the forwarder flag that section 4 relies on. */
void join_receive(struct admr *admr, const struct admr_message *join, const struct message *packet)
{
	struct branch *branch =
		branch_find(admr, &(struct flow_key){join->group, join->ends.destination});

	if (!branch) {
		admr_count(admr, COUNT_ADMR_NO_PATH);
		return;
	}
	forward_for(branch, packet->from.iface);
	if (branch_is_source(branch)) {
		source_take_join(branch, join);
		return;
	}
	if (branch->stage == STAGE_KNOWN)
		branch_enter(branch, STAGE_CONNECTED,
			     TIME(admr, state_setup_ms) +
				     SETTINGS(admr)->missed_packets * branch->gap + branch->gap);
	/* A leaf's acknowledgement ends here, and must not use up the joins that may pass. */
	if (packet->ttl <= 1)
		return;
	if (needs_short_way(branch, join, packet->ttl))
		admr_pass_on(admr, join, &branch->short_way, packet->ttl);
	else if (branch->joins++ < SETTINGS(admr)->receiver_join_count || join->high_mobility)
		admr_pass_on(admr, join, next_hop_of(branch, join), packet->ttl);
}

static void solicit(struct admr *admr, const struct addr *group, const struct addr *source)
{
	struct admr_message solicitation = admr_originate(admr, ADMR_SOLICITATION, group);

	if (source)
		solicitation.sender = *source;
	admr_count(admr, COUNT_SOLICITATIONS);
	admr_send(admr, &solicitation, NULL, DEFAULT_TTL);
}

void solicit_source(struct branch *branch)
{
	struct admr *admr = branch->admr;

	if (branch->stage != STAGE_SOLICITING)
		branch_note_mobility(branch, 0);
	solicit(admr, &branch->key.group, &branch->key.source);
	/* The wait doubles with each try. */
	branch_enter(branch, STAGE_SOLICITING,
		     TIME(admr, repair_time_ms)
			     << (branch->stage == STAGE_SOLICITING ? branch->tries : 0));
}

static void solicit_wanted(struct admr *admr, const struct group *group)
{
	size_t named = 0;

	for (const struct listener *each = group->listeners; each; each = each->next)
		named += each->interest.exclude ? SOURCES_ASKED_BY_NAME + 1
						: each->interest.source_count;
	if (named > SOURCES_ASKED_BY_NAME)
		solicit(admr, &group->addr, NULL);
	for (const struct listener *each = group->listeners; each && named <= SOURCES_ASKED_BY_NAME;
	     each = each->next)
		for (size_t i = 0; i < each->interest.source_count; i++)
			solicit(admr, &group->addr, &each->interest.sources[i]);
}

void join_group_due(struct timer *timer)
{
	struct admr_group *state = CONTAINER_OF(timer, struct admr_group, timer);
	struct admr *admr = state->group->proto->state;
	bool answered = state->solicitations && state->branches;

	if (state->group->listeners && !answered &&
	    addr_is_set(node_address(admr->node, FAMILY_IPV4))) {
		solicit_wanted(admr, state->group);
		if (++state->solicitations < FIRST_SOLICITATIONS)
			timer_start_at(timer,
				       node_now(admr->node) + 2 * TIME(admr, repair_time_ms));
	}
	admr_group_release(state);
}

void join_group(struct group *group)
{
	struct admr_group *state = admr_group_obtain(group);

	state->solicitations = 0;
	timer_start_by(&state->timer, node_now(group->node));
}

void solicitation_receive(struct admr *admr, const struct admr_message *solicitation,
			  const struct message *packet)
{
	const struct group *group = group_find(admr->node, &solicitation->group);
	const struct admr_group *state = group ? group->state : NULL;
	const struct branch *named =
		branch_find(admr, &(struct flow_key){solicitation->group, solicitation->sender});

	if (!admr_note_flood(admr, solicitation, FLOOD_SOLICITATION, &packet->from))
		return;
	mend_is_affordable(admr);
	for (struct branch *branch = state ? state->branches : NULL; branch; branch = branch->next)
		if (branch_is_source(branch) &&
		    (branch == named || !addr_is_set(&solicitation->sender)))
			source_take_solicitation(branch, solicitation);
	if (!node_owns(admr->node, &solicitation->sender) && (!named || !branch_is_source(named)))
		admr_pass_on(admr, solicitation,
			     named && named->forwards && mend_is_connected(named) ? &named->parent
										  : NULL,
			     packet->ttl);
}
