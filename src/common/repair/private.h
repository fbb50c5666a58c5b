/*
 * Repair resends lost datagrams from neighbor to neighbor. docs/repair.md has the formats.
 *
 * The data path keeps every first copy in the packet cache, under a name that all nodes compute
 * alike. A node that passes a flow on lists the names and ages of its recent datagrams in
 * summaries. A neighbor that needs the flow requests the names that it lacks, and gets each
 * datagram again in a unicast frame. From there the datagram travels on like any other.
 *
 * A node lists only what it has, so nobody asks a neighbor for what that one lacks too. Ages travel
 * with the names, so repair_ms counts from the source. A flow's horizon is the time from which this
 * node has needed it, and nothing older is requested. After a break, a poll moves the horizon of
 * the new way's nodes back to where the branch last had data.
 */
#ifndef COMMON_REPAIR_PRIVATE_H
#define COMMON_REPAIR_PRIVATE_H

#include <json-c/json.h>
#include <uthash.h>

#include "common/config/tuning.h"
#include "common/control/rfc5444_mux.h"
#include "common/forward/packet_cache.h"
#include "common/lib/rate.h"
#include "common/lib/timer.h"
#include "common/link/link.h"
#include "common/load/load.h"
#include "common/repair/repair.h"

#define REPAIR_MESSAGE_MAX 1400
/* The flows that one message can make. Otherwise a few could fill the table. */
#define NEW_FLOWS_MAX 4
/* An age takes one byte on the air. */
#define AGE_UNIT MSEC(20)

/* What repair keeps of each flow. */
struct flow_repair {
	bool offers;	/* this node passes the flow on, and so lists it in summaries */
	bool passes_on; /* to at least one neighbor, from whichever other it comes */
	usec_t horizon; /* nothing sent before this is requested; 0 while the flow is not needed */
	uint32_t loss;	/* the share of its datagrams that the worst of those neighbors loses */
	uint8_t listings;  /* how many summaries list each datagram */
	uint8_t next_hops; /* a bit for each of the entry's hops that the flow is sent to */
	uint8_t poll_hops; /* a bit for each of the entry's hops that is yet to be polled */
	uint8_t polls_left;
	usec_t poll_since;   /* when the datagrams that the poll asks for began */
	usec_t relist_since; /* what the poll that is being handled asks for */

	usec_t too_fast_until; /* till then the flow is kept out of the cache, which it would
				  overrun */
	uint64_t asked, resent, repaired, given_up;
};

/* What the engine knows of a packet in the cache. */
struct kept {
	struct cached_packet packet;
	struct flow *flow; /* NULL once the flow has ended */
	usec_t listed_at;
	uint32_t older;	  /* the serial number of the next packet in its hash chain */
	uint8_t listings; /* in this node's summaries */
	bool is_late;	  /* it came later than the neighbors that got it from here would think */
};

/* A datagram that a summary has listed, and that this node lacks. */
struct want {
	uint32_t name;
	struct flow *flow;
	struct hop holders[2]; /* the first is asked next; the second may have no address */
	usec_t born;
	usec_t due; /* of the next request */
	usec_t asked_at;
	uint32_t tries;
	UT_hash_handle hh;
};

struct repair {
	struct node *node;
	struct mux_user messages;
	struct timer tick;
	struct flow **flows; /* by the index of their statistics */

	/* A ring, in which the packet with serial number n is at n % size. Serials start at 1. */
	struct kept *kept;
	uint32_t *chains; /* by name % size: the serial number of the newest packet */
	uint32_t size;	  /* a power of two */
	uint32_t newest;
	uint32_t cursor; /* in the packet cache */
	bool overrun;	 /* packets have come too fast to be noted, since the last tick */
	usec_t read_at;
	usec_t known_since; /* every packet that has come since then is in the ring */
	uint64_t earned;    /* counts the packets */

	struct want *wants;
	struct timer request;
	struct budget resends;
	usec_t paid_until[IFACES_MAX]; /* when each radio will have earned the time that is spent */
	struct budget polls;	       /* that are heeded */

	uint32_t summary_credit; /* in thousandths of a summary */
	usec_t summarized_at;
	uint32_t bytes_since_summary;
};

/* repair.c: the service, and what each flow has to do with it. */

void repair_start(struct node *node);
void repair_stop(struct node *node);
void repair_add_flow(struct flow *flow);
/* Follows a flow's new route, and says in its entry whether it is cached. `before` is the entry
 * that the flow had until now. */
void repair_follow_route(struct flow *flow, const struct route *route,
			 const struct flow_entry *before);
void repair_forget_flow(struct flow *flow);
/* Finds the flow that a neighbor names, or makes it and counts `new_flows` down. May return NULL.
 */
struct flow *repair_find_flow(struct repair *repair, const struct flow_key *key,
			      uint32_t *new_flows);
/* The bit of the flow's hop that is this neighbor, or 0. */
uint32_t repair_hop_bit(const struct flow *flow, const struct hop *hop);
/* How long a datagram of the flow is worth resending; 0 if repair is off for it. */
usec_t repair_time(const struct flow *flow);
/* Whether this node needs the flow's datagrams from that neighbor, for itself or to pass on. */
bool repair_wants_from(const struct flow *flow, const struct hop *holder);
/* Adds the flow's columns to a row of `flows`. */
void repair_describe(const struct flow *flow, json_object *row);

/* kept.c */

/* Takes note of the packets that have entered the cache since the last call. */
void kept_update(struct repair *repair);
/* Keeps the flows that overrun the cache out of it for a while, which leaves it to the others. */
void kept_shut_out_fast_flows(struct repair *repair);
/* Notes that a neighbor knows the packet to have been sent by this time. */
void kept_note_born(struct kept *kept, usec_t born);
/* The packet with a name, or NULL if none has come within duplicate_hold_ms. */
struct kept *kept_find(const struct repair *repair, uint32_t name);
/* The packet with a serial number, or NULL if the ring no longer has it. */
struct kept *kept_at(const struct repair *repair, uint32_t serial);
/* The serial number of the oldest packet that came at `since` or later; newest + 1 if none did. */
uint32_t kept_since(const struct repair *repair, usec_t since);
/* The same, among the packets whose bytes are still in the cache. */
uint32_t kept_held_since(const struct repair *repair, usec_t since);

/* budget.c */

/* Takes one frame from a budget that earns `share` thousandths of a frame for each datagram. */
bool budget_spend(const struct repair *repair, struct budget *budget, uint32_t share,
		  uint32_t room);

/*
 * Takes the time for one frame from a radio's budget. Over a weak link, the waits between retries
 * hold up the data behind it, though the channel is idle, so they count too.
 */
bool budget_spend_time(struct repair *repair, uint8_t iface, usec_t time, uint32_t room);

/* summary.c */

/* Sets how often the flow's datagrams are listed, by the links that it is passed on over. */
void summary_weigh(struct flow *flow, const struct route *route);
/* Lists what is due, beside a link report that is leaving in any case. */
void summary_send_with_report(struct node *node);
/* Lists what is due, if a frame of its own is needed and earned. `elapsed` is since the last call.
 */
void summary_send_if_due(struct repair *repair, usec_t elapsed);
/* Allows one more summary, as a neighbor has shown that it loses datagrams. */
void summary_earn(struct repair *repair);
void summary_receive(struct repair *repair, const struct hop *from, struct reader value);

/* poll.c */

/* Has the new next hops of a flow polled for what this node has missed. */
void poll_schedule(struct flow *flow);
void poll_send_due(struct repair *repair);
void poll_receive(struct repair *repair, const struct hop *from, struct reader value);

/* request.c */

void want_note(struct repair *repair, struct flow *flow, uint32_t name, usec_t born,
	       const struct hop *holder);
/* Ends the want for a packet that has just come, if there was one. */
void want_satisfy(struct repair *repair, struct kept *kept);
/* Drops the wants of one flow. */
void wants_forget(struct repair *repair, const struct flow *flow);
void request_due(struct timer *timer);

/* resend.c */

void resend_requested(struct repair *repair, const struct hop *from, struct reader names);

#endif
