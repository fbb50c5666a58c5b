/*
 * The draft's own procedures, for a plain neighbor: one that sends messages for a group without our
 * Cost extension, and has never sent a Tree State. A node of version 1 looks plain until its first
 * Tree State. In a mesh that demands signatures no neighbor is plain.
 *
 * A plain neighbor answers no MACT and acknowledges no RREP, and its hellos name no tree. A link to
 * it therefore stands once the MACT is sent, and lasts while the neighbor is heard.
 */
#include "common/node/neighbor.h"
#include "common/security/security.h"
#include "maodv/tree/tree.h"

/* A plain node waits 2,100 ms before it activates a reply, which must last twice that. */
#define MTREE_BUILD MSEC(4200)
/* What a group hello tells is believed for this many of their intervals. */
#define GROUP_HELLOS_MISSED 3

static usec_t group_hello_timeout(const struct aodv *aodv)
{
	return GROUP_HELLOS_MISSED * TIME(aodv, group_hello_interval_ms);
}

/* Our own requests have the U flag or a rank, unless they ask for a merge or hops are the rank. */
static bool began_plain(const struct aodv_message *message)
{
	return message->type == AODV_RREQ && !message->cost.rank &&
	       !(message->flags & (RREQ_UNKNOWN_SEQUENCE | RREQ_REPAIR));
}

void draft_note_message(struct aodv *aodv, const struct aodv_message *message,
			const struct hop *from)
{
	if (!addr_is_multicast(&message->destination) || message->type == AODV_MACT ||
	    security_is_strict(aodv->node))
		return;
	if (!message->cost.present)
		peer_note_dialect(aodv, from, DIALECT_PLAIN);
	if (peer_is_plain(aodv, from) || began_plain(message))
		flood_cache_keep(
			&aodv->floods,
			&(struct flood_key){.target = message->destination, .kind = FLOOD_PLAIN},
			group_hello_timeout(aodv));
}

bool draft_is_near(const struct aodv *aodv, const struct addr *group)
{
	return aodv_record(aodv, FLOOD_PLAIN, NULL, group);
}

usec_t draft_offer_time(const struct aodv *aodv, const struct addr *group)
{
	return draft_is_near(aodv, group) ? MTREE_BUILD : 0;
}

bool draft_excuses_silence(const struct aodv *aodv, const struct hop *hop,
			   const struct aodv_message *reply)
{
	bool for_tree = reply && addr_is_multicast(&reply->destination);

	if (!peer_is_plain(aodv, hop))
		return false;
	for (const struct tree *tree = aodv->trees; tree && !for_tree; tree = tree->next)
		for_tree = tree_is_upstream(tree, hop) || tree_child(tree, hop);
	return for_tree;
}

/*
 * The draft gives a MACT one flag. A sender joins too, since a plain node keeps a sender's route
 * only while data flows, and would not say when it has ended.
 */
uint8_t draft_flags_to_send(uint8_t flags)
{
	if (flags & MACT_PRUNE)
		return MACT_PRUNE;
	return flags & MACT_LEADER ? MACT_LEADER : MACT_JOIN;
}

/* Section 9.9: a prune from upstream passes on the leadership, and a G flag keeps the link. */
uint8_t draft_flags_meant(uint8_t flags)
{
	if (flags & MACT_PRUNE)
		return flags | MACT_LEADER;
	return flags & MACT_LEADER ? flags | MACT_JOIN : flags;
}

/*
 * Section 9.6. The MACT has had the time in which a node of version 1 would have answered it. One
 * with the G flag is not repeated, as each copy would pass the leadership to another branch.
 */
void draft_graft_due(struct tree *tree)
{
	struct graft *graft = &tree->graft;
	struct tree_label above = tree_is_upstream(tree, &graft->to) ? tree->above : graft->offered;

	/* The next group hello corrects this guess. */
	if (!addr_is_set(&above.leader))
		above = (struct tree_label){.leader = graft->to.addr,
					    .sequence = tree->label.sequence};
	if (!graft->hands_over)
		tree_send_mact(tree->aodv, &tree->group->addr, &graft->to, MACT_JOIN);
	graft_confirmed(tree, &above);
}

static void follow(struct tree *tree, const struct tree_label *above)
{
	tree->upstream.confirmed_at = node_now(tree->aodv->node);
	advert_follow(tree, above);
}

/* Section 9.8. */
void draft_receive_update(struct tree *tree, const struct aodv_message *mact,
			  const struct hop *from)
{
	struct tree_label above = tree->above;

	if (!tree_is_upstream(tree, from))
		return;
	above.hops = mact->hop_count;
	follow(tree, &above);
	tree_settle(tree);
}

/*
 * Section 9.12. Nothing else brings a plain upstream's label, so its group hello counts even if
 * another copy came first. It relays only its own first copy, which may have come off the tree.
 */
static void follow_group_hello(struct tree *tree, const struct aodv_message *hello)
{
	struct tree_label above = tree->above;

	if (!(hello->flags & GRPH_OFF_TREE)) {
		follow(tree, &(struct tree_label){.leader = hello->originator,
						  .sequence = hello->destination_sequence,
						  .hops = hello->hop_count});
	} else if (addr_equal(&hello->originator, &above.leader)) {
		above.sequence = hello->destination_sequence;
		advert_follow(tree, &above);
	}
	tree_settle(tree);
}

/*
 * A plain node keeps a link for as long as it hears the other end, even if its MACT was lost. A
 * prune ends such a link, and means nothing to a tree node that has none.
 */
void draft_hear_group_hello(struct aodv *aodv, const struct aodv_message *hello,
			    const struct hop *from)
{
	struct tree *tree = tree_find(aodv, &hello->destination);

	if (tree && tree_is_upstream(tree, from))
		follow_group_hello(tree, hello);
	else if (!(hello->flags & GRPH_OFF_TREE) && hello->hop_count &&
		 !(tree && (tree_child(tree, from) || graft_is_to(tree, from))))
		tree_send_mact(aodv, &hello->destination, from, MACT_PRUNE);
}

/* Section 9.8: a node deletes a broken link without a word, and then asks for the tree. */
void draft_hear_request(struct tree *tree, const struct aodv_message *request,
			const struct hop *from)
{
	if (!request->hop_count && request->has_rebuild && tree_child(tree, from))
		repair_lose_link(tree, from);
}

/*
 * A plain child cannot be told that it is detached, so it may answer this node or relay for it. A
 * reply to a merge is different: the child has turned the link round before it passed that on.
 */
bool draft_admit_reply(struct tree *tree, const struct aodv_message *reply, const struct hop *from)
{
	struct tree_link *child = tree_child(tree, from);

	if (reply->has_information && node_owns(tree->aodv->node, &reply->leader))
		return false;
	if (!(reply->flags & RREP_REPAIR))
		return !child;
	if (child)
		tree_remove_child(tree, child);
	return true;
}

/* Section 9.10: the reply to a merge follows the asking leader's tree, and activates each link. */
void draft_send_reply(struct aodv *aodv, const struct hop *back, const struct aodv_message *reply)
{
	const struct tree *tree = tree_find(aodv, &reply->destination);
	bool merges = reply->flags & RREP_REPAIR;
	struct hop to = *back;

	if (merges && tree && tree_has_upstream(tree) && peer_is_plain(aodv, &tree->upstream.hop) &&
	    addr_equal(&tree->label.leader, &reply->originator))
		to = tree->upstream.hop;
	aodv_reply(aodv, &to, reply);
	if (merges && peer_is_plain(aodv, &to))
		activation_receive(aodv,
				   &(struct aodv_message){.flags = MACT_JOIN,
							  .destination = reply->destination},
				   &to);
}

/* Section 9.11. */
static bool is_silent(const struct aodv *aodv, const struct hop *hop)
{
	return node_now(aodv->node) - neighbor_heard_at(aodv->node, hop) >
	       connectivity_hello_timeout(aodv, hop);
}

/* A sender never prunes its route, which ends with its data. */
void draft_watch_child(struct tree *tree, struct tree_link *child)
{
	struct aodv *aodv = tree->aodv;
	struct hop hop = child->hop;
	usec_t idle = node_now(aodv->node) - MAX(child->since, neighbor_data_at(aodv->node, &hop));

	if (is_silent(aodv, &hop) || (!child->receives && idle > TIME(aodv, sender_timeout_ms)))
		repair_lose_link(tree, &hop);
}

/*
 * A lost MACT or prune leaves a link that only this end believes in. The MACT is therefore repeated
 * now and then, and an upstream that brings neither group hellos nor data is given up. If
 * the leader is not heard by any way, the branch has no root, and must not be joined again.
 */
void draft_watch_upstream(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	struct tree_link *upstream = &tree->upstream;
	usec_t now = node_now(aodv->node), proven_at = upstream->confirmed_at;
	bool has_leader =
		aodv_record(aodv, FLOOD_GROUP_HELLO, &tree->label.leader, &tree->group->addr);

	if (has_leader)
		proven_at = MAX(proven_at, neighbor_data_at(aodv->node, &upstream->hop));
	if (!has_leader && now - proven_at > group_hello_timeout(aodv)) {
		repair_break_loop(tree);
	} else if (is_silent(aodv, &upstream->hop) || now - proven_at > group_hello_timeout(aodv)) {
		repair_lose_upstream(tree);
	} else if (now - upstream->since > TIME(aodv, group_hello_interval_ms)) {
		upstream->since = now;
		tree_send_mact(aodv, &tree->group->addr, &upstream->hop, MACT_JOIN);
	} else if (tree_is_attached(tree)) {
		improve_when_due(tree);
	}
}
