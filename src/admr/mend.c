/* What a forwarder or a receiver does when the source's packets stay away. */
#include "admr/branch.h"
#include "common/lib/rate.h"
#include "common/load/load.h"
#include "common/node/log.h"
#include "common/node/neighbor.h"

#define JOIN_TRIES 2
#define MEND_BURST_SECONDS 2
#define BACK_OFF MSEC(500)

/*
 * The wait is missed_packets gaps, and a quarter of a gap for lateness. It grows by twice the
 * jitter for each hop from the source, so that the node nearest a break notices it first.
 */
void mend_rearm(struct branch *branch)
{
	struct admr *admr = branch->admr;

	branch->heard_at = node_now(admr->node);
	branch_enter(branch, STAGE_CONNECTED,
		     SETTINGS(admr)->missed_packets * branch->gap + branch->gap / 4 +
			     branch->hops * 2 * TIME(admr, jitter_ms));
	/* A tree whose keep-alives run out expires silently. */
	if (branch->ends_at)
		timer_start_by(&branch->timer, branch->ends_at + TIME(admr, repair_time_ms));
}

bool mend_is_connected(const struct branch *branch)
{
	return branch->stage == STAGE_CONNECTED && branch->heard_at &&
	       node_now(branch->admr->node) - branch->heard_at < 2 * branch->gap;
}

bool mend_is_affordable(struct admr *admr)
{
	uint32_t rate = SETTINGS(admr)->repair_rate_limit;

	return rate_allow(&admr->mend_bucket, node_now(admr->node), SEC(1) / rate,
			  MEND_BURST_SECONDS * rate);
}

/*
 * Many mends at once mean that the channel is full, and that the packets were lost to collisions.
 * Another flood would only lose more of them. Returns true if the branch's mend was put off.
 */
static bool back_off(struct branch *branch)
{
	struct admr *admr = branch->admr;

	if (mend_is_affordable(admr))
		return false;
	admr_count(admr, COUNT_MEND_LIMIT);
	timer_start_at(&branch->timer,
		       node_now(admr->node) + BACK_OFF + node_jitter(admr->node, 2 * BACK_OFF));
	return true;
}

/* Tells the subtree of a break, or with a `child` tells only that node not to mend it. */
static void notify(struct branch *branch, const struct link_peer *child)
{
	struct admr *admr = branch->admr;
	struct admr_message notification =
		admr_originate(admr, ADMR_REPAIR_NOTIFICATION, &branch->key.group);
	const struct neighbor *parent =
		neighbor_by_mac(admr->node, branch->parent.iface, &branch->parent.mac);

	notification.sender = branch->key.source;
	if (parent && !child)
		notification.parent = parent->hop.addr;
	admr_count(admr, COUNT_NOTIFICATIONS);
	admr_send(admr, &notification, child, child ? 1 : DEFAULT_TTL);
}

static void reconnect(struct branch *branch)
{
	struct admr *admr = branch->admr;
	struct admr_message message = admr_originate(admr, ADMR_RECONNECT, &branch->key.group);

	message.sender = branch->key.source;
	admr_count(admr, COUNT_RECONNECTS);
	admr_send(admr, &message, NULL, (uint8_t)SETTINGS(admr)->reconnect_ttl);
	branch_enter(branch, STAGE_MENDING, TIME(admr, repair_time_ms));
}

void mend_due(struct branch *branch)
{
	struct admr *admr = branch->admr;
	bool receives = branch_receives(branch);
	bool has_ended = branch->ends_at && node_now(admr->node) >= branch->ends_at;

	if (branch->stage == STAGE_KNOWN || has_ended || (!receives && !branch->forwards)) {
		branch_free(branch);
	} else if (branch->stage == STAGE_CONNECTED) {
		if (back_off(branch))
			return;
		notify(branch, NULL);
		branch_enter(branch, STAGE_NOTIFYING, TIME(admr, repair_delay_ms));
	} else if (branch->stage == STAGE_NOTIFYING) {
		reconnect(branch);
	} else if (branch->stage == STAGE_JOINING && branch->tries < JOIN_TRIES) {
		join_send(branch);
	} else if (receives && (branch->stage != STAGE_SOLICITING ||
				branch->tries < SETTINGS(admr)->solicitations)) {
		if (!back_off(branch))
			solicit_source(branch);
	} else {
		branch->forwards = false;
		branch_enter(branch, STAGE_KNOWN, 0);
	}
}

/*
 * Whether this node is about to have the source's packets again, or relays them over a link that is
 * good enough. A child behind a poor link had better look for another parent.
 */
static bool serves_child(const struct branch *branch, const struct hop *child)
{
	if (branch->stage == STAGE_NOTIFYING || branch->stage == STAGE_MENDING)
		return true;
	return !link_excess_cost(branch->admr->node, child) &&
	       (branch->forwards && (branch_is_source(branch) || mend_is_connected(branch)));
}

void notification_receive(struct admr *admr, const struct admr_message *notification,
			  const struct message *packet)
{
	struct branch *branch =
		branch_find(admr, &(struct flow_key){notification->group, notification->sender});
	struct link_peer from = {packet->mac, packet->from.iface};

	if (!branch)
		return;
	/* The link to this child works, so a break is further up, or the packets were just lost. */
	if (node_owns(admr->node, &notification->parent) && packet->ttl == DEFAULT_TTL &&
	    serves_child(branch, &packet->from))
		notify(branch, &from);
	if ((branch->stage != STAGE_CONNECTED && branch->stage != STAGE_NOTIFYING) ||
	    !link_peer_equal(&branch->parent, &from) ||
	    !admr_note_flood(admr, notification, FLOOD_NOTIFICATION, &packet->from))
		return;
	branch_enter(branch, STAGE_MENDING,
		     TIME(admr, repair_delay_ms) + TIME(admr, repair_time_ms) + branch->gap);
	if (branch->forwards)
		admr_pass_on(admr, notification, NULL, packet->ttl);
}

/*
 * Whether a Reconnect that this node has flooded on now comes with a higher TTL, which is noted.
 * Such a copy is relayed again (RFC 6621 section 5), or a quicker detour would cut the flood's few
 * hops short.
 */
static bool goes_further(struct admr *admr, const struct admr_message *reconnect, uint8_t ttl)
{
	struct flood_record *record = flood_cache_find(
		&admr->floods,
		&(struct flood_key){reconnect->ends.originator, reconnect->group, FLOOD_RECONNECT});

	if (!record || record->id != reconnect->id || !record->hops || record->hops >= ttl ||
	    !admr_is_genuine(admr, reconnect))
		return false;
	record->hops = ttl;
	return true;
}

void reconnect_receive(struct admr *admr, const struct admr_message *reconnect,
		       const struct message *packet)
{
	struct branch *branch =
		branch_find(admr, &(struct flow_key){reconnect->group, reconnect->sender});
	struct admr_message reply = {
		ADMR_RECONNECT_REPLY,
		.ends = {reconnect->sender, .destination = reconnect->ends.originator},
		.group = reconnect->group};
	struct flood_record *record;

	/* A busy channel causes Reconnects by itself, so there each is relayed only once. */
	if (!packet->unicast && load_level(admr->node, packet->from.iface) == LOAD_LIGHT &&
	    goes_further(admr, reconnect, packet->ttl)) {
		admr_pass_on(admr, reconnect, NULL, packet->ttl);
		return;
	}
	record = admr_note_flood(admr, reconnect, FLOOD_RECONNECT, &packet->from);
	if (!record)
		return;
	mend_is_affordable(admr);
	if (branch && branch_is_source(branch)) {
		forward_for(branch, packet->from.iface);
		admr_send_back(admr, &reply, FLOOD_RECONNECT, source_scope(branch), true);
	} else if (branch && branch->forwards && mend_is_connected(branch)) {
		admr_pass_on(admr, reconnect, &branch->parent,
			     packet->unicast ? packet->ttl : DEFAULT_TTL);
	} else if (!packet->unicast) {
		if (record->id == reconnect->id)
			record->hops = packet->ttl;
		admr_pass_on(admr, reconnect, NULL, packet->ttl);
	}
}

void reconnect_reply_receive(struct admr *admr, const struct admr_message *reply,
			     const struct message *packet)
{
	struct flow_key key = {reply->group, reply->ends.originator};
	struct flood_key asked = {reply->ends.destination, reply->group, FLOOD_RECONNECT};
	bool arrived = node_owns(admr->node, &reply->ends.destination);
	const struct flood_record *record = flood_cache_find(&admr->floods, &asked);
	struct branch *branch = NULL;

	/* Section 7.4.8: only a node that has sent or passed on the Reconnect takes its reply. */
	if (arrived ? !branch_find(admr, &key) : !record)
		admr_count(admr, COUNT_ADMR_NO_PATH);
	else if (!node_owns(admr->node, &key.source) && packet->ttl && admr_is_genuine(admr, reply))
		branch = branch_obtain(admr, &key);
	if (!branch || branch_is_source(branch))
		return;
	if (!mend_is_connected(branch)) {
		branch->parent = (struct link_peer){packet->mac, packet->from.iface};
		branch_enter(branch, STAGE_CONNECTED,
			     (SETTINGS(admr)->missed_packets + 1) * branch->gap);
	}
	if (arrived) {
		admr_count(admr, COUNT_RECONNECTED);
		log_event(admr->node, "tree_repaired", &reply->group, "reconnected to %s",
			  addr_text(&branch->key.source).text);
		return;
	}
	forward_for(branch, record->via.iface);
	admr_send_back(admr, reply, FLOOD_RECONNECT, packet->ttl, false);
}
