/*
 * How good each link is, measured once for all strategies. docs/links.md has the format.
 *
 * A link joins this node to one link address on one interface. It serves that neighbor's entries
 * of both families. While a node has work, it broadcasts a report each second: how many frames it
 * has sent, data and control alike, and what share of each neighbor's frames it hears. A hearer
 * compares the first with its own count, which gives `in`, and reads `out` from the second.
 *
 * Signal strength plays no part. Only the luckiest frames of a distant neighbor arrive, so their
 * strength flatters it.
 */
#ifndef COMMON_LINK_LINK_H
#define COMMON_LINK_LINK_H

#include "common/lib/addr.h"
#include "common/lib/clock.h"
#include "common/lib/share.h"

struct flow_hop;
struct frame;
struct node;

/* A cost is the expected number of transmissions (ETX, RFC 8966 appendix A.2.2) in sixteenths. */
#define COST_PERFECT 16U
/* Of a link that is not measured: to a new or silent neighbor, or one that sends no reports. */
#define COST_CAUTIOUS 100U
#define COST_WORST 1024U

struct link_quality {
	bool measured; /* otherwise the shares are a cautious guess */
	bool reports;  /* the neighbor sends link reports, as all but those of version 1 do */
	uint32_t in;   /* the share of the neighbor's group-addressed frames that arrive here */
	uint32_t out;  /* the share of this node's group-addressed frames that arrive there */
	uint32_t unicast_in;  /* as `in`, for unicast frames after the radio's own retries */
	uint32_t unicast_out; /* as `out`, for unicast frames after the radio's own retries */
	uint32_t cost;
};

/*
 * Keeps this node's reports going for a few seconds, in the family. A strategy calls it whenever it
 * sends its periodic messages. A node that nobody keeps going is silent, though it still measures.
 */
void link_keep_reporting(struct node *node, enum family family);
/* What is known now. A hop that is no neighbor gets the cautious guess. */
struct link_quality link_quality(const struct node *node, const struct hop *hop);
/*
 * Stretches the time for which a neighbor may be silent, by the share of its frames that usually
 * arrive: to at most three times `time`. The present silence does not count toward that share.
 */
usec_t link_stretch(const struct node *node, const struct hop *hop, usec_t time);
uint32_t link_cost(const struct node *node, const struct hop *hop);
/*
 * The mean `in` of the links by which frames arrive here, each weighed by what it delivers.
 * Collisions lower every link's share, so a link is poor only in comparison with this.
 */
uint32_t link_usual_share(const struct node *node);
/* What the link costs above twice the usual link. Collisions alone cause smaller differences. */
uint32_t link_excess_cost(const struct node *node, const struct hop *hop);
/* The share of group frames that the worst usable link loses; a guess if none is measured. */
uint32_t link_group_loss(const struct node *node);

/* Whether the rate of group-addressed frames is a radio's or is configured, and so no guess. */
bool link_knows_group_rate(const struct node *node, uint8_t iface);
/* How long one frame of `length` bytes takes on the air: to the hop with retries, or to all. */
usec_t link_unicast_airtime(const struct node *node, const struct hop *hop, size_t length);
usec_t link_group_airtime(const struct node *node, uint8_t iface, size_t length);
/* How long the radio backs off between the retries of a unicast frame, in all; 0 if it is no Wi-Fi.
 */
usec_t link_retry_waits(const struct node *node, const struct hop *hop);
/*
 * Whether frames collide on a radio whose unicast frames are no faster than its group frames. No
 * retry or repeat helps there, and only a copy from another direction does.
 */
bool link_is_congested(const struct node *node, uint8_t iface);
/* Whether the interface is a Wi-Fi radio, which retries unicast frames on a shared channel. */
bool link_is_wireless(const struct node *node, uint8_t iface);

/* Gives the data path's name for the link, as a next hop with no flags. False if there is none. */
bool link_flow_hop(const struct node *node, const struct hop *hop, struct flow_hop *next);
/* These count one frame that does not pass the data path. */
void link_count_sent(struct node *node, uint8_t iface, const struct mac *to);
void link_count_heard(struct node *node, const struct frame *frame);

/* exchange.c: what a question and its answer need to get across a link. */

/* Whether the neighbor has reported since `since` that it hears this node fairly well. */
bool link_is_confirmed(const struct node *node, const struct hop *hop, usec_t since);
/* Whether a unicast frame is so likely to arrive that it needs no acknowledgement. */
bool link_is_reliable(const struct node *node, const struct hop *hop);
/* How often to ask the neighbor by unicast before silence means something; `least` or more. */
uint32_t link_tries(const struct node *node, const struct hop *hop, uint32_t least);
/* How long to wait for each answer: `least`, or more if the neighbor has lately been slower. */
usec_t link_patience(const struct node *node, const struct hop *hop, usec_t least);
/*
 * Notes that the neighbor has answered, however late, which takes it off the blacklist and ends
 * a test of its link. `asked_at` is when the question left, or 0 if that is not known.
 */
void link_note_answer(struct node *node, const struct hop *hop, usec_t asked_at);
/* When the neighbor last answered; 0 if it has not since it was blacklisted. */
usec_t link_answered_at(const struct node *node, const struct hop *hop);
/*
 * Notes that the neighbor has left questions unanswered, so that it may not hear this node. That
 * blacklists it for `duration`, unless it answers late or reports that it does hear this node.
 */
void link_blacklist(struct node *node, const struct hop *hop, usec_t duration);
bool link_is_blacklisted(const struct node *node, const struct hop *hop);
/*
 * How often to send a flooded message, from 1 to 3 times: more for a neighbor that has a lossy link
 * and few others. Ask after sending the first copy, when more may have been heard.
 */
uint32_t link_flood_tries(const struct node *node);

#endif
