/*
 * The draft's own procedures, for a plain neighbor: one that sends messages for a group without our
 * Cost extension, and has never sent a Tree State. A node of version 1 looks plain until its first
 * Tree State. In a mesh that demands signatures no neighbor is plain.
 *
 * A plain neighbor answers no MACT and acknowledges no RREP, and its hellos name no tree. A link to
 * it therefore stands once the MACT is sent, and lasts while the neighbor is heard.
 */
#include <utlist.h>

#include "common/node/neighbor.h"
#include "common/security/security.h"
#include "maodv/tree/tree.h"

/* A plain node waits 2,100 ms before it activates a reply, which must last twice that. */
#define MTREE_BUILD MSEC(4200)
/* What a group hello tells is believed for this many of their intervals. */
#define GROUP_HELLOS_MISSED 3
/* A plain node remembers a group hello for 30 s, in which a leader counts no further than this. */
#define SEQUENCES_HIDDEN 32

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

void draft_note_dialect(struct aodv *aodv, const struct hop *hop, enum dialect dialect)
{
	uint8_t *mark = neighbor_mark(aodv->proto, hop);

	if (mark)
		*mark = MAX(*mark, dialect);
}

bool draft_is_plain(const struct aodv *aodv, const struct hop *hop)
{
	const uint8_t *mark = neighbor_mark(aodv->proto, hop);

	return mark && *mark == DIALECT_PLAIN;
}

void draft_note_message(struct aodv *aodv, const struct aodv_message *message,
			const struct hop *from)
{
	if (!addr_is_multicast(&message->destination) || message->type == AODV_MACT ||
	    security_is_strict(aodv->node))
		return;
	if (!message->cost.present)
		draft_note_dialect(aodv, from, DIALECT_PLAIN);
	if (draft_is_plain(aodv, from) || began_plain(message))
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

	if (!draft_is_plain(aodv, hop))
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

static bool has_link_to(const struct tree *tree, const struct hop *hop)
{
	return tree &&
	       (tree_is_upstream(tree, hop) || tree_child(tree, hop) || graft_is_to(tree, hop));
}

/*
 * A plain node keeps a link for as long as it hears the other end, even if its MACT was lost. A
 * prune ends such a link, and means nothing to a node that has none.
 */
static void end_one_sided_link(struct aodv *aodv, const struct addr *group, const struct hop *to)
{
	flood_cache_keep(&aodv->floods, &(struct flood_key){to->addr, *group, FLOOD_PRUNED},
			 group_hello_timeout(aodv));
	tree_send_mact(aodv, group, to, MACT_PRUNE);
}

/*
 * A copy that has stayed on the tree shows a tree node. Any other may come from one too, since the
 * copies that a node off the tree relays are marked for good, so its sender is pruned more rarely.
 */
void draft_hear_group_hello(struct aodv *aodv, const struct aodv_message *hello,
			    const struct hop *from)
{
	const struct addr *group = &hello->destination;
	struct tree *tree = tree_find(aodv, group);
	bool shows_link = !(hello->flags & GRPH_OFF_TREE) && hello->hop_count;

	if (tree && tree_is_upstream(tree, from))
		follow_group_hello(tree, hello);
	else if (!has_link_to(tree, from) &&
		 (shows_link || !aodv_record(aodv, FLOOD_PRUNED, &from->addr, group)))
		end_one_sided_link(aodv, group, from);
}

/*
 * Section 9.12: plain nodes tell group hellos apart by number alone, so a leader that is just
 * behind another is hidden. It steps past by one. As both count in twos, they then stay apart.
 *
 * A plain node of this tree that mistakes its leader sends a request to merge the wrong way. After
 * a merge has failed, the U flag therefore tells it again who leads.
 */
void draft_hear_other_leader(struct tree *tree, const struct aodv_message *hello)
{
	int32_t behind = serial_diff(hello->destination_sequence, tree->label.sequence, 32);

	if (!draft_is_near(tree->aodv, &tree->group->addr))
		return;
	if (behind >= 0 && behind <= SEQUENCES_HIDDEN)
		tree->label.sequence = hello->destination_sequence + 1;
	tree->leader_is_new |= addr_equal(&tree->merge.leader, &hello->originator) &&
			       tree->merge.tries > SETTINGS(tree->aodv)->rreq_retries;
}

/* Section 9.8: a node deletes a broken link without a word, and then asks for the tree. */
void draft_hear_request(struct tree *tree, const struct aodv_message *request,
			const struct hop *from)
{
	if (!request->hop_count && request->has_rebuild && tree_child(tree, from))
		mend_lose_link(tree, from);
}

/*
 * A plain child cannot be told that it is detached, so it may answer this node or relay for it. A
 * reply to a merge is different: the child has turned the link round before it passed that on.
 *
 * The sender may also be a child that this node does not know of. A MACT would turn its upstream
 * link round and leave it without a root for good, so a prune goes first. An upstream that was just
 * lost is spared, as it may be on the tree for this node alone.
 */
bool draft_admit_reply(struct aodv *aodv, const struct aodv_message *reply, const struct hop *from)
{
	struct tree *tree = tree_find(aodv, &reply->destination);
	struct tree_link *child = tree ? tree_child(tree, from) : NULL;
	bool was_upstream = tree && tree_is_mending(tree) && hop_equal(&tree->upstream.hop, from);

	if (!(reply->flags & RREP_REPAIR) && !has_link_to(tree, from) && !was_upstream)
		end_one_sided_link(aodv, &reply->destination, from);
	if (tree && reply->has_information && node_owns(aodv->node, &reply->leader))
		return false;
	if (!(reply->flags & RREP_REPAIR))
		return !child;
	if (child)
		tree_remove_child(tree, child);
	return true;
}

/*
 * Section 9.10: the reply to a merge follows the asking leader's tree, and activates each link. Our
 * own nodes do not turn their links for it, so one that takes a short cut to a plain node must
 * leave its upstream, or the tree would close a loop through that leader.
 */
void draft_send_reply(struct aodv *aodv, const struct hop *back, const struct aodv_message *reply)
{
	struct tree *tree = tree_find(aodv, &reply->destination);
	bool merges = reply->flags & RREP_REPAIR;
	bool below_asker = merges && tree && tree_has_upstream(tree) &&
			   addr_equal(&tree->label.leader, &reply->originator);
	struct hop to = *back;

	if (below_asker && draft_is_plain(aodv, &tree->upstream.hop)) {
		to = tree->upstream.hop;
	} else if (below_asker && draft_is_plain(aodv, &to)) {
		timer_stop(&tree->graft.timer);
		tree_send_mact(aodv, &reply->destination, &tree->upstream.hop, MACT_PRUNE);
		tree_handle(tree, EVENT_UPSTREAM_TURNED, NULL);
	}
	aodv_reply(aodv, &to, reply);
	if (merges && draft_is_plain(aodv, &to))
		activation_receive(aodv,
				   &(struct aodv_message){.flags = MACT_JOIN,
							  .destination = reply->destination},
				   &to);
}

/*
 * Around a loop the distance grows. A plain child would not learn that the loop was broken, and
 * would draw its branch into it again. Pruned, it finds the branch a leader, which then merges.
 */
void draft_limit_depth(struct tree *tree)
{
	struct tree_link *child, *next;

	if (tree->label.hops < SETTINGS(tree->aodv)->net_diameter)
		return;
	LL_FOREACH_SAFE(tree->children, child, next)
		if (draft_is_plain(tree->aodv, &child->hop))
			prune_child(tree, child);
}

/* Section 9.11. A plain node leaves out the hello after any other broadcast, so one more may lack.
 */
static bool is_silent(const struct aodv *aodv, const struct hop *hop)
{
	return node_now(aodv->node) - neighbor_heard_at(aodv->node, hop) >
	       connectivity_hello_timeout(aodv, hop) + TIME(aodv, hello_interval_ms);
}

/* A sender never prunes its route, which ends with its data. */
void draft_watch_child(struct tree *tree, struct tree_link *child)
{
	struct aodv *aodv = tree->aodv;
	struct hop hop = child->hop;
	usec_t idle = node_now(aodv->node) - MAX(child->since, neighbor_data_at(aodv->node, &hop));

	if (is_silent(aodv, &hop) || (!child->receives && idle > TIME(aodv, sender_timeout_ms)))
		mend_lose_link(tree, &hop);
}

/*
 * A lost MACT or prune leaves a link that only this end believes in. The MACT is therefore repeated
 * now and then, and an upstream that brings neither group hellos nor data is given up. If
 * the leader is not heard by any way, the branch has no root. It would never notice, so it is
 * handed the leadership, and is not joined again as it stands.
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
		tree_send_mact(aodv, &tree->group->addr, &upstream->hop, MACT_LEADER);
		mend_break_loop(tree);
	} else if (is_silent(aodv, &upstream->hop) || now - proven_at > group_hello_timeout(aodv)) {
		mend_lose_upstream(tree);
	} else if (now - upstream->since > TIME(aodv, group_hello_interval_ms)) {
		upstream->since = now;
		tree_send_mact(aodv, &tree->group->addr, &upstream->hop, MACT_JOIN);
		/* If the branch is a loop, the distance comes back greater. */
		if (tree->children)
			timer_start_by(&tree->announce, now);
	} else if (tree_is_attached(tree)) {
		improve_when_due(tree);
	}
}
