/*
 * The core's tuned figures. Shares are in thousandths. docs/evaluation.md tells what each rule
 * gains. Sizes of tables and of wire formats stand with their code.
 */
#ifndef COMMON_CONFIG_TUNING_H
#define COMMON_CONFIG_TUNING_H

#include "common/lib/clock.h"
#include "common/lib/share.h"

/* Load. Each level begins at a share of busy time, or at a delay of answers. */

#define LOAD_BUSY_SHARE 350U /* from here on, more frames are lost to collisions than to fading */
#define LOAD_FULL_SHARE 600U /* from here on, a resend costs another datagram */
#define LOAD_BUSY_DELAY MSEC(60)
#define LOAD_FULL_DELAY MSEC(200)
#define DELAYS_SMOOTHED 8    /* answers in the mean delay */
#define DELAY_MEMORY SEC(5)  /* the delay fades, since on a full channel nobody may ask */
#define IDLE_LEAST 150U	     /* the idle share below which waits grow no further */
#define SENSED_TENTHS 15     /* frames sensed for ten that are decoded, as counted in ns-3 */
#define METER_EIGHTHS_KEPT 5 /* of a flow's sums, each second */

/* A link's estimate. */

#define SLOW_MEMORY SEC(7)	  /* knows a link with a stream to 0.03, and an idle one to 0.1 */
#define QUICK_MEMORY SEC(2)	  /* of the window that shows a change */
#define CHANCE_SQUARED 7U	  /* standard errors, squared, beyond which a change is real */
#define CHANCE_SQUARED_FALLING 4U /* less, as a bad link costs more than a needless move */
#define FRAMES_IN_A_COUNT 40U	  /* the most that a report counts for, as losses come in runs */
#define SHARE_GUESSED 400U	  /* of a link that is not measured */
#define GUESS_FRAMES 3U		  /* the guess weighs this many frames at first, */
#define GUESS_ENDS_AT 12U	  /* and nothing once this many are counted */
#define UNICAST_FRAMES_LEAST 8	  /* fewer make no estimate of unicast frames */
#define UNICAST_MEMORY SEC(4)	  /* of that estimate, once such frames stop */
#define FRAMES_IN_AN_INTERVAL 2	  /* lost with an overdue report: itself and a hello */
#define REPORTS_AFTER_WORK 6	  /* outlast a group hello interval */
#define REPORTS_TO_BE_LISTED 4	  /* a neighbor that has heard none of so many does not hear us */
#define SHARE_USABLE 300	  /* a link with less is of use only where there is no other */
#define UNICAST_SPEEDUP_GUESSED 3 /* times the group rate, where the driver is mute */
#define LENGTH_GUESSED 500	  /* bytes of a datagram, until a flow is measured */

/* Asking across a link. */

#define FALSE_SILENCE 500 /* millionths: the chance that a sound link fails a test */
#define TRIES_MOST 10
#define TRIES_MOST_RETRIED 3U /* on Wi-Fi, where each unanswered one holds up the queue */
#define ANSWER_WAIT MSEC(40)  /* the least: a frame each way, with all its retries */
#define PATIENCE_MOST SEC(2)  /* the longest wait for a slow neighbor */
#define ANSWERS_REMEMBERED 4  /* a slow answer fades over this many quick ones */
#define STRETCH_MOST 3	      /* times the usual silence, which a lossy link is allowed */

/* Repeating a flooded message. */

#define MISSED_FLOOD 30000 /* millionths: the accepted chance that a neighbor misses it */
#define FLOOD_TRIES_MOST 3
#define GOOD_LINKS_ENOUGH 3U /* a neighbor with so many hears it from another */
#define NEIGHBORS_ENOUGH 4   /* so does one of so many that are not measured */
#define SHARE_FAINT 100	     /* a link with less is not worth a repeat */

/* Choosing frames. */

#define DATAGRAM_WORTH 6	/* group frames of airtime, for one next hop on an idle channel */
#define WORTH_LENGTH_LEAST 400U /* bytes: speech is worth as much as a longer datagram */
#define RETRY_WAITS_MOST 600U	/* share of the time, beyond which retries jam the queue */
#define REPEATS_MISSED 50 /* the accepted chance that a group frame and its repeats are missed */
#define REPEATS_MOST 2	  /* under light load; one otherwise */

/* Streams that stop. */

#define LOOK_INTERVAL MSEC(100)	  /* data does not wake the engine, so it looks */
#define LOOKS_LEAST 2		  /* in a row that find data, or it is a burst and no stream */
#define DATAGRAMS_MISSED 3	  /* usual intervals, after which data has stopped */
#define STREAM_GAP_MOST MSEC(300) /* between datagrams; one such gap starts a test */
#define PAUSE_LEAST (2 * STREAM_GAP_MOST) /* after this, a source renews its routes anyway */
#define STREAM_MEMORY SEC(2)		  /* after this silence a stream has ended */
#define CALL_HOPS_MOST 32
#define CALL_JITTER MSEC(10)
#define CALL_MEMORY MSEC(900) /* a further call for the flow is for the same break */
#define CALL_PACE MSEC(250)   /* between a node's calls, after a burst */
#define CALL_BURST 8

/* Repair's summaries. */

#define REPAIR_TICK MSEC(50) /* between readings of the cache */
#define SUMMARIES_A_SECOND 2 /* are earned by links that lose LOSS_HIGH or more */
#define LOSS_HIGH 100U
#define SUMMARY_CREDIT_MOST (4 * SHARE_ALL) /* thousandths of a summary that can be saved */
#define LISTINGS_MISSED 5 /* the accepted chance that a neighbor misses all listings */
#define LISTINGS_LEAST 2U
#define LISTINGS_MOST 4U
#define LISTING_SPACINGS 20	 /* a second listing waits for this part of repair_ms */
#define CROWD_COPIES 3		 /* who hears more of each datagram has neighbors that lose few */
#define POLLS_MOST 3		 /* over a lossy link, as a poll has no answer of its own */
#define TURNOVER_LEAST MSEC(150) /* a faster cache loses packets before they are asked for */
#define SHUT_OUT_TIME SEC(3)	 /* for a flow that makes it so fast */

/* Repair's requests. */

#define REQUEST_WAIT MSEC(15)	  /* the datagram may still be on its way */
#define POOR_HOLDER_WAIT MSEC(60) /* more for each unit of cost: a better holder may list it */
#define POOR_HOLDER_WAIT_MOST MSEC(400)
#define REQUEST_MERGE_TIME MSEC(10) /* a request that is due this soon leaves with another */
#define REQUESTS_LEAST 5U	    /* for one datagram, before it is given up */

/* Repair's budgets, which keep it from feeding on the congestion that it causes. */

#define REQUEST_SHARE 400U	   /* of a request over one link, for each datagram that passes */
#define RESEND_LINK_SHARE 600U	   /* of a resend, likewise */
#define RESEND_NODE_SHARE 1000U	   /* of a resend over all links together */
#define BUDGET_FRAMES_A_SECOND 5   /* besides, since a lone datagram may need several tries */
#define BUDGET_SAVED_FRAMES 16	   /* can be saved up, */
#define BUDGET_SAVED_TIME SEC(1)   /* and the datagrams of this time, to make good a break */
#define BUDGET_WAIT MSEC(200)	   /* before a spent budget is tried again */
#define RADIO_TIME_SHARE 120	   /* of a Wi-Fi radio's time; more makes fresh data late */
#define RADIO_TIME_AHEAD MSEC(500) /* may be drawn in advance */

#endif
