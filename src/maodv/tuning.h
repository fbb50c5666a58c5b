/* The tuned figures of MAODV's trees that are no settings. Costs are in sixteenths. */
#ifndef MAODV_TUNING_H
#define MAODV_TUNING_H

#include "common/link/link.h"

/* Choosing an upstream. */

#define SHARED_PART                                                                                \
	5 /* sixteenths of a shared way's cost: less makes a small tree, more a short one */
#define COST_POOR 40U /* of a link that loses over a third each way, which is worth a search */
#define COST_SAVED_LEAST 6U	       /* by a move, or noise would move the tree */
#define REACH_LEAST (5 * COST_PERFECT) /* the cost up to which a search for a better way goes, */
#define REACH_MOST (8 * COST_PERFECT)  /* which is the more, the worse the present way */
#define IMPROVE_DOUBLINGS 5    /* of the hello interval, between searches that find nothing */
#define FRESH_QUARTER_HELLOS 9 /* a candidate outlasts one lost hello, and the jitter */

/* Searching. */

#define JOIN_BURST 100		 /* requests at once, before join_rate_limit holds */
#define REST_DOUBLINGS 3	 /* of sender_backoff_ms, while a sender finds no member */
#define OFFER_WAITS 2		 /* times rrep_wait_time_ms for which a reply stands: MTREE_BUILD */
#define REQUEST_WAITS_KEPT 5	 /* times the same for which a request's way back is kept */
#define HALF_GROUP_HELLOS_KEPT 5 /* the way to a leader outlasts one lost group hello */

/* Keeping links. */

#define IDLE_WAITS 3	  /* times next_hop_wait_ms between looks at a tree with no data */
#define REORDER_WAITS 5	  /* times the same for which a message from before a link may come */
#define DEPTH_DIAMETERS 2 /* times net_diameter, since a tree may wind; deeper is a loop */
#define CALL_HOPS 8	  /* a call need only go round one broken link */

#endif
