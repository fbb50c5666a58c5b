/*
 * One group's entry in the multicast route table (sections 3 and 9.1), and the procedures on it.
 *
 * All nodes of a tree lead to one member, its leader. Each other node has one upstream link, toward
 * the leader, and any number of children. A link exists because its downstream end asked for it, by
 * a graft, and its upstream end agreed. Hellos advertise both ends' views, so that whatever was
 * lost, the ends come to agree.
 *
 * A node's label is its leader, the leader's sequence number and its distance from the leader. It
 * learns the label only from upstream, so labels grow older and more distant down every branch.
 * That order keeps the tree free of loops: see cannot_be_below() in upstream.c.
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

/* docs/maodv.md draws the changes between these states. */
enum tree_state {
	TREE_JOINING,	/* has no upstream and no label, and looks for a tree */
	TREE_RESTING,	/* a sender that found no tree, and waits before it asks again */
	TREE_LEADING,	/* is the root */
	TREE_MERGING,	/* has resigned for another leader, and waits until its branch knows */
	TREE_ATTACHED,	/* has an upstream that leads to the leader */
	TREE_ORPHANED,	/* has an upstream, which has lost its way to the leader */
	TREE_REPAIRING, /* has lost its upstream, and keeps its label while it looks nearby */
	TREE_REJOINING, /* has lost its upstream, and has told its branch that there is no leader */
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
	uint8_t children; /* other than this node */
	uint8_t heard;	  /* times in a row */
	usec_t heard_at;
};

/* A MACT that awaits its answer. The present upstream link stays until then. */
struct graft {
	struct hop to;
	bool hands_over; /* the leadership */
	bool joins;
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
	struct timer timer;
};

struct merge {
	struct addr leader;
	uint32_t tries;
	struct timer timer;
};

struct tree {
	struct aodv *aodv;
	struct group *group;
	enum tree_state state; /* only tree_enter() writes this and the label's hops */
	struct tree_label label;
	struct tree_link upstream; /* valid if tree_has_upstream() */
	struct tree_link *children;
	struct candidate *candidates;
	size_t candidate_count;
	struct graft graft;
	struct search search;
	struct merge merge;

	usec_t detached_at; /* when it last lost its label */
	usec_t linger_until;
	usec_t improve_at;
	usec_t restless_until;
	usec_t doubted_at;
	usec_t group_hello_at;
	bool leader_is_new;
	struct {
		uint64_t packets;
		usec_t at;
		usec_t interval; /* between datagrams, smoothed */
		uint64_t bytes;	 /* as of `weighed_at` */
		usec_t weighed_at;
		uint64_t kbps;
	} traffic;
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
bool tree_has_links(const struct tree *tree);
bool tree_is_upstream(const struct tree *tree, const struct hop *hop);
struct tree_link *tree_child(const struct tree *tree, const struct hop *hop);
/* NULL, and counted, if there are too many. */
struct tree_link *tree_add_child(struct tree *tree, const struct hop *hop);
void tree_remove_child(struct tree *tree, struct tree_link *child);
void tree_send_mact(struct aodv *aodv, const struct addr *group, const struct hop *to,
		    uint8_t flags);

/* state.c */

/*
 * Changes the state, stops the timers of the state that ends, and tells the neighbors if they need
 * to know soon. With a NULL `label` the node keeps its own, as far as the new state has one.
 */
void tree_enter(struct tree *tree, enum tree_state state, const struct tree_label *label);
bool tree_is_leader(const struct tree *tree);
bool tree_has_upstream(const struct tree *tree);
/* Whether the label's distance counts. Without that, the node and its branch are "detached". */
bool tree_has_label(const struct tree *tree);
/* Whether the node has a way to the leader, and so takes new branches. */
bool tree_is_attached(const struct tree *tree);
/* Whether the node has lost an upstream that it has not replaced yet. */
bool tree_is_repairing(const struct tree *tree);

/* advert.c: what tree neighbors tell each other. */

void tree_describe(const struct tree *tree, uint8_t iface, struct tree_advert *advert);
void advert_send(struct tree *tree, const struct hop *to, uint8_t flags);
void advert_announce_due(struct timer *timer);
void advert_receive(struct aodv *aodv, const struct tree_advert *advert,
		    const struct message *packet);
/* Takes the label that follows from `above`, which is the upstream's. */
void advert_follow(struct tree *tree, const struct tree_label *above);

/* forward.c: section 9.1 */

void tree_route(const struct flow *flow, struct route *route);

/* search.c: section 9.2 */

void search_start(struct tree *tree);
void search_stop(struct tree *tree);
void search_due(struct timer *timer);
void search_take_offer(struct tree *tree);
void search_hear_leader(struct tree *tree);
/* The longest that a search can take. */
usec_t search_duration(const struct aodv *aodv);

/* request.c: sections 9.3 to 9.5 */

void request_receive(struct aodv *aodv, const struct aodv_message *request,
		     const struct message *packet);
void reply_receive(struct aodv *aodv, const struct aodv_message *reply,
		   const struct message *packet);
void reply_send(const struct tree *tree, const struct aodv_message *request, const struct hop *to);
/* Unicasts a RREQ one hop toward the leader that it names. */
bool request_toward_leader(struct aodv *aodv, const struct aodv_message *request, uint8_t ttl);

/* activate.c: section 9.6 */

void graft_start(struct tree *tree, const struct hop *to, bool hands_over);
/* Through the best reply that passed here. False if there is none. */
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
/* Tells every tree neighbor, and frees the tree. */
void prune_self(struct tree *tree);

/* repair.c: sections 9.8, 9.9 and 9.13 */

void repair_lose_link(struct tree *tree, const struct hop *hop);
void repair_lose_upstream(struct tree *tree);
/* Looks for another upstream, and keeps the present one meanwhile. */
void repair_doubt_upstream(struct tree *tree);
void repair_break_loop(struct tree *tree);
/* Becomes the leader, or finds a member below that will. */
void partition_elect(struct tree *tree);

/* upstream.c: the choice among tree neighbors. */

void candidate_note(struct tree *tree, const struct hop *hop, const struct tree_advert *advert,
		    bool names_us);
void candidate_forget(struct tree *tree, const struct hop *hop);
/* The best that cannot be below this node, or NULL. */
const struct candidate *candidate_best(const struct tree *tree);
void upstream_improve(struct tree *tree);
/* The interfaces on which tree nodes are heard that have no link to this one. */
uint32_t candidate_ifaces(const struct tree *tree);

/* unrest.c */

bool tree_is_restless(const struct tree *tree);
void unrest_begin(struct tree *tree);
/* These two carry it in a tree state's flags. */
void unrest_hear(struct tree *tree, uint8_t flags);
uint8_t unrest_flags(const struct tree *tree);

/* merge.c: section 9.10 */

void merge_hear_leader(struct tree *tree, const struct addr *leader);
void merge_due(struct timer *timer);
void merge_answer(struct tree *tree, const struct aodv_message *request, const struct hop *from);
void merge_accepted(struct tree *tree);

/* connectivity.c: section 9.11 */

void connectivity_watch(struct tree *tree);
void connectivity_due(struct timer *timer);

/* group_hello.c: section 9.12 */

void group_hello_lead(struct tree *tree);
/* Has the next one leave soon. */
void group_hello_hasten(struct tree *tree);
void group_hello_due(struct timer *timer);
void group_hello_receive(struct aodv *aodv, const struct aodv_message *hello,
			 const struct message *packet);

#endif
