/*
 * One group's entry in the multicast route table (sections 3 and 9.1), and the procedures on it.
 *
 * All nodes of a tree lead to one member, its leader. Each other node has one upstream link, toward
 * the leader, and any number of children. A link exists because its downstream end asked for it, by
 * a graft, and its upstream end agreed. Hellos advertise both ends' views, so that whatever was
 * lost, the ends come to agree.
 *
 * A node's label describes its way to the leader: the leader's sequence number, the hops and the
 * cost. The node learns its label only from upstream. Labels therefore have an order down every
 * branch, which keeps the tree free of loops: see cost.c.
 *
 * `enum tree_state` says what place the node has. A search, a graft and a request to merge are
 * exchanges that try to change that place, and each has its own timer. The procedures change the
 * entry, and then tree_settle() starts whatever follows from the change. It may free the tree.
 */
#ifndef MAODV_TREE_TREE_H
#define MAODV_TREE_TREE_H

#include "common/node/group.h"
#include "maodv/aodv.h"

#define CANDIDATES_MAX 16
#define TREE_CHILDREN_MAX 1000
/*
 * A leader counts in twos. Plain nodes, which may be far from it, tell group hellos apart by number
 * alone, so in step with a plain leader it would hide that one for good.
 */
#define SEQUENCE_STEP 2
/* A label that is up to this many sequence numbers behind was merely overtaken on its way. */
#define STALE_SEQUENCES (4 * SEQUENCE_STEP)

/* state.c has the table of what each event does in each state. */
enum tree_state {
	TREE_JOINING,	/* has no upstream and no label, and looks for a tree */
	TREE_RESTING,	/* a sender that knows of no member, and waits before it asks */
	TREE_LEADING,	/* is the root */
	TREE_MERGING,	/* has resigned for another leader, and waits until its branch knows */
	TREE_ATTACHED,	/* has an upstream that leads to the leader */
	TREE_ORPHANED,	/* has an upstream, which has lost its way to the leader */
	TREE_MENDING,	/* has lost its upstream, and keeps its label while it looks nearby */
	TREE_REJOINING, /* has lost its upstream, and has told its branch that there is no leader */
};

enum tree_event {
	EVENT_UPSTREAM_LEADS,	 /* the upstream, new or old, tells of its way to the leader */
	EVENT_UPSTREAM_DETACHED, /* the upstream tells that it has none */
	EVENT_UPSTREAM_LOST,
	EVENT_UPSTREAM_TURNED, /* the way to a leader now lies on this side of the link */
	EVENT_RING_FAILED,     /* a ring of a search has brought no new upstream */
	EVENT_LOOP_FOUND,
	EVENT_ELECTED,	   /* there is no leader, and this node is a member */
	EVENT_HEIR_FOUND,  /* there is no leader, and a member below is to be it */
	EVENT_NO_MEMBER,   /* there is no leader, and no member here or below */
	EVENT_MEMBER_ASKS, /* a member seeks a tree, and this node is a sender that knows of none */
	EVENT_MEMBER_JOINS, /* here */
	EVENT_LEADER_HEARD,
	EVENT_WAIT_ENDED, /* a rest, or the time for a branch to learn that it is detached */
	EVENT_MERGE_AGREED,
	EVENT_ADDRESS_LOST, /* the one that the label names as the leader's */
};

enum need {
	NEED_NOTHING,
	NEED_TO_SEND,
	NEED_TO_RECEIVE
};

struct tree_link {
	struct hop hop;
	bool receives; /* data goes down it; otherwise it is a sender's path to the tree */
	bool pending;  /* a child that is agreed to once this node is attached */
	uint32_t asks;
	usec_t since;
	usec_t confirmed_at;
	struct tree_link *next;
};

/* A neighbor on the same group's tree, as it last described itself. */
struct candidate {
	struct hop hop;
	struct tree_label label;
	uint8_t flags;
	usec_t heard_at;
};

/* A MACT that awaits its answer. The present upstream link stays until then. */
struct graft {
	struct hop to;
	bool hands_over; /* the leadership */
	bool joins;
	bool answered;		   /* though only by a node that has no way to offer */
	struct tree_label offered; /* the label of `to` by its RREP; all zeros if there was none */
	uint32_t tries;
	struct timer timer;
};

struct search {
	bool asking;
	uint8_t ttl;
	uint32_t floods;
	uint32_t failures;
	bool asked_leader;
	bool has_offer;
	bool prolonged;
	uint16_t limit; /* COST_ENDLESS, unless the search is for a better upstream than the present
			 */
	struct timer timer;
};

struct improvement {
	usec_t due_at; /* of the next comparison with the tree neighbors */
	usec_t searched_at;
	uint32_t searches;	 /* in a row, over the present upstream */
	uint32_t searched_score; /* the node's own, at the last search */
};

struct merge {
	struct addr leader;
	uint32_t tries;
	struct timer timer;
};

struct tree {
	struct aodv *aodv;
	struct group *group;
	enum tree_state state; /* only tree_handle() writes this and the label's hops */
	struct tree_label label;
	struct tree_link upstream; /* valid if tree_has_upstream() */
	struct tree_label above;   /* the upstream's label, as last heard */
	struct tree_link *children;
	struct candidate *candidates;
	size_t candidate_count;
	struct graft graft;
	struct search search;
	struct merge merge;
	struct route route; /* of the group's flows, as of tree_settle(); only local ones wait */

	usec_t detached_at; /* when it last lost its label */
	uint8_t last_hops;  /* of that label */
	usec_t linger_until;
	usec_t created_at;
	struct improvement improvement;
	usec_t group_hello_at;
	bool leader_is_new;
	struct timer watch;
	struct timer announce;
	struct timer group_hello;
	struct tree *prev, *next;
};

/* tree.c */

struct tree *tree_find(const struct aodv *aodv, const struct addr *group);
struct tree *tree_obtain(struct aodv *aodv, struct group *group);
void tree_free(struct tree *tree);
void tree_settle(struct tree *tree);
enum need tree_need(const struct tree *tree);
/* Whether a program here, or a host behind this node, has lately sent to the group. */
bool tree_has_sender(const struct tree *tree);
bool tree_has_links(const struct tree *tree);
bool tree_is_upstream(const struct tree *tree, const struct hop *hop);
struct tree_link *tree_child(const struct tree *tree, const struct hop *hop);
size_t tree_child_count(const struct tree *tree);
/* Returns NULL at TREE_CHILDREN_MAX, and counts the refusal. */
struct tree_link *tree_add_child(struct tree *tree, const struct hop *hop);
void tree_remove_child(struct tree *tree, struct tree_link *child);
void tree_send_mact(struct aodv *aodv, const struct addr *group, const struct hop *to,
		    uint8_t flags);

/* state.c */

/* Whether the event means anything in the present state. */
bool tree_heeds(const struct tree *tree, enum tree_event event);
/*
 * Enters the state that the event leads to, stops the timers of the state that ends, and tells the
 * neighbors if they need to know soon. With a NULL `label` the node keeps its own, as far as the
 * new state has one. Returns false, and does nothing, if the event is not heeded.
 */
bool tree_handle(struct tree *tree, enum tree_event event, const struct tree_label *label);
bool tree_is_leader(const struct tree *tree);
bool tree_has_upstream(const struct tree *tree);
/* Whether the label's distance counts. Without that, the node and its branch are "detached". */
bool tree_has_label(const struct tree *tree);
/* Whether the node has a way to the leader, and so takes new branches. */
bool tree_is_attached(const struct tree *tree);
/* Whether the node has lost an upstream that it has not replaced yet. */
bool tree_is_mending(const struct tree *tree);

/* cost.c */

/* The label that follows for this node from `above`, the label of its upstream. */
struct tree_label cost_label_below(const struct tree *tree, const struct tree_label *above);
/* Whether a node with this label can be made the upstream without closing a loop. */
bool cost_is_feasible(const struct tree *tree, const struct tree_label *theirs);
/* The same question from the other end, for a RREQ that has come `hops` hops to this node. */
bool cost_is_feasible_for(const struct tree *tree, const struct aodv_message *request);
/* What a label adds to the score of every branch from its node. The lowest score is the best. */
uint32_t cost_share_of(const struct tree_label *label);
/* The score of a link to a tree neighbor, as this node's upstream. */
uint32_t cost_score(const struct tree *tree, const struct hop *hop, const struct tree_label *label);
/* The label as this node advertises it. */
struct tree_label cost_advertised(const struct tree *tree);

/* advert.c: what tree neighbors tell each other. */

void tree_describe(const struct tree *tree, uint8_t iface, struct tree_advert *advert);
void advert_send(struct tree *tree, const struct hop *to, uint8_t flags);
void advert_announce_due(struct timer *timer);
void advert_receive(struct aodv *aodv, const struct tree_advert *advert,
		    const struct message *packet);
/* Takes the label that follows from `above`, which is the upstream's. */
void advert_follow(struct tree *tree, const struct tree_label *above);

/* forward.c: section 9.1 */

/* Has the group's flows routed anew, if the tree has changed in a way that bears on them. */
void tree_update_route(struct tree *tree);
void tree_route(const struct flow *flow, struct route *route);

/* search.c: section 9.2 */

void search_start(struct tree *tree);
/* Asks once, nearby, for an upstream that scores less than `limit`. The present one stays. */
void search_for_better(struct tree *tree, uint32_t limit);
/* For a sender that knows of no member: asks again later, and the later the more often it has. */
void search_rest(struct tree *tree);
void search_stop(struct tree *tree);
void search_due(struct timer *timer);
void search_take_offer(struct tree *tree);
void search_hear_leader(struct tree *tree);
/* The longest that a search can take. */
usec_t search_duration(const struct aodv *aodv);

/* request.c: sections 9.3 to 9.5 */

void request_receive(struct aodv *aodv, const struct aodv_message *request,
		     const struct message *packet);
/* The cost up to which a RREQ with a limit travels: the further, the worse the way to be bettered.
 */
uint32_t request_reach(uint32_t limit);
/* For a later copy of a RREQ, which came by a cheaper way than the earlier ones. */
void request_receive_cheaper(struct aodv *aodv, const struct aodv_message *request,
			     const struct message *packet);
void reply_receive(struct aodv *aodv, const struct aodv_message *reply,
		   const struct message *packet);
void reply_send(const struct tree *tree, const struct aodv_message *request, const struct hop *to);
/* Unicasts a RREQ one hop toward the leader that it names. */
bool request_toward_leader(struct aodv *aodv, const struct aodv_message *request, uint8_t ttl);

/* activate.c: section 9.6 */

void graft_start(struct tree *tree, const struct hop *to, bool hands_over);
/* Grafts to the present upstream from a timer, since one hello may ask that of many trees. */
void graft_again(struct tree *tree);
/* Starts a graft along the best reply that has passed here. False if there is none. */
bool graft_by_offer(struct tree *tree);
void graft_due(struct timer *timer);
void graft_confirmed(struct tree *tree, const struct tree_label *above);
void graft_failed(struct tree *tree);
bool graft_is_pending(const struct tree *tree);
bool graft_is_to(const struct tree *tree, const struct hop *hop);
void activation_receive(struct aodv *aodv, const struct aodv_message *mact, const struct hop *from);

/* prune.c: section 9.7 */

void prune_receive(struct tree *tree, const struct aodv_message *mact, const struct hop *from);
void prune_child(struct tree *tree, struct tree_link *child);
/* `is_root` says that they will have no leader to search for. */
void prune_children(struct tree *tree, bool is_root);
/* Tells every tree neighbor, and frees the tree. */
void prune_self(struct tree *tree);

/* mend.c: sections 9.8, 9.9 and 9.13 */

void mend_lose_link(struct tree *tree, const struct hop *hop);
void mend_lose_upstream(struct tree *tree);
void mend_break_loop(struct tree *tree);
/* Becomes the leader, or finds a member below that will. Without either, ends the tree. */
void partition_elect(struct tree *tree);

/* candidate.c: the tree neighbors that could be this node's upstream. */

void candidate_note(struct tree *tree, const struct hop *hop, const struct tree_advert *advert);
void candidate_forget(struct tree *tree, const struct hop *hop);
/* The candidate with the lowest score that has the flags and cannot be below this node, or NULL. */
const struct candidate *candidate_best(const struct tree *tree, uint8_t flags);
/* The interfaces on which attached tree nodes are heard. */
uint32_t candidate_ifaces(const struct tree *tree);
bool candidate_is_fresh(const struct tree *tree, const struct candidate *candidate);

/* improve.c: changing the upstream of an attached node for a better one. */

/* Compares with the tree neighbors if it is time, and searches if the way to the leader is dear. */
void improve_when_due(struct tree *tree);
/* Compares and searches at once, for a way to the leader that has a link in doubt. */
void improve_now(struct tree *tree);

/* merge.c: section 9.10 */

void merge_hear_leader(struct tree *tree, const struct addr *leader);
void merge_due(struct timer *timer);
void merge_answer(struct tree *tree, const struct aodv_message *request, const struct hop *from);
void merge_accepted(struct tree *tree);

/* connectivity.c: section 9.11 */

/* How long a neighbor's hellos may be missed. */
usec_t connectivity_hello_timeout(const struct aodv *aodv, const struct hop *hop);
void connectivity_watch(struct tree *tree);
void connectivity_due(struct timer *timer);
/* The strategy's hooks of these names. */
void connectivity_link_doubted(struct proto *proto, const struct hop *hop);
const struct hop *connectivity_called(struct flow *flow);

/* draft.c: the draft's own procedures, for neighbors of which draft_is_plain() holds. */

enum dialect {
	DIALECT_UNKNOWN,
	DIALECT_PLAIN,
	DIALECT_OURS
};

/* Notes how a neighbor speaks. DIALECT_OURS lasts until the neighbor is lost or restarts. */
void draft_note_dialect(struct aodv *aodv, const struct hop *hop, enum dialect dialect);
bool draft_is_plain(const struct aodv *aodv, const struct hop *hop);
/* Learns from any message whether its sender is plain. */
void draft_note_message(struct aodv *aodv, const struct aodv_message *message,
			const struct hop *from);
/* Whether a plain node has lately taken part in the group, as a neighbor or by a request. */
bool draft_is_near(const struct aodv *aodv, const struct addr *group);
/* How long a reply must be kept for plain nodes to activate it; 0 if none is near. */
usec_t draft_offer_time(const struct aodv *aodv, const struct addr *group);
/* Whether an unanswered test of any neighbor means nothing. `reply` is its question, or NULL. */
bool draft_excuses_silence(const struct aodv *aodv, const struct hop *hop,
			   const struct aodv_message *reply);
/* Sends a group's RREP to any neighbor. It may free the group's tree. */
void draft_send_reply(struct aodv *aodv, const struct hop *back, const struct aodv_message *reply);
/* These two translate a MACT's flags, for a plain neighbor and from one. */
uint8_t draft_flags_to_send(uint8_t flags);
uint8_t draft_flags_meant(uint8_t flags);
void draft_graft_due(struct tree *tree);
void draft_receive_update(struct tree *tree, const struct aodv_message *mact,
			  const struct hop *from);
void draft_hear_group_hello(struct aodv *aodv, const struct aodv_message *hello,
			    const struct hop *from);
void draft_hear_other_leader(struct tree *tree, const struct aodv_message *hello);
void draft_hear_request(struct tree *tree, const struct aodv_message *request,
			const struct hop *from);
/* Returns false for a RREP that would lead back into this node's own branch. */
bool draft_admit_reply(struct aodv *aodv, const struct aodv_message *reply, const struct hop *from);
void draft_limit_depth(struct tree *tree);
void draft_watch_child(struct tree *tree, struct tree_link *child);
void draft_watch_upstream(struct tree *tree);

/* group_hello.c: section 9.12 */

/* Becomes the leader and returns true, if the event leads there from the present state. */
bool group_hello_lead(struct tree *tree, enum tree_event event);
/* Has the next group hello leave soon. */
void group_hello_hasten(struct tree *tree);
void group_hello_due(struct timer *timer);
void group_hello_receive(struct aodv *aodv, const struct aodv_message *hello,
			 const struct message *packet);

#endif
