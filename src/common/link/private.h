/* The table of links, and what only the node calls in link/. */
#ifndef COMMON_LINK_PRIVATE_H
#define COMMON_LINK_PRIVATE_H

#include <json-c/json.h>
#include <uthash.h>

#include "common/config/tuning.h"
#include "common/control/rfc5444_mux.h"
#include "common/lib/timer.h"
#include "common/link/estimate.h"
#include "common/link/link.h"
#include "common/load/load.h"
#include "common/node/host.h"

#define SHARE_UNKNOWN UINT32_MAX

/* It has no padding. */
struct link_key {
	struct mac mac;
	uint8_t iface;
};

/* Lives while a neighbor refers to it. The counts here are of control frames; `slot` has data's. */
struct link {
	struct link_key key;
	uint32_t users;
	struct heard_slot *slot; /* NULL if its bucket was full */
	uint32_t group_heard, unicast_heard, unicast_sent;

	struct estimate in, unicast_in;
	uint32_t out, unicast_out; /* as reported, or SHARE_UNKNOWN */
	usec_t reported_at;	   /* 0 if the neighbor has sent no report */
	usec_t report_interval;	   /* the neighbor's; 0 after its last report */
	uint32_t good_links;	   /* the neighbor's links that deliver SHARE_USABLE or more */
	uint32_t unicast_total;	   /* frames both ways, as of `unicast_at` */
	usec_t unicast_at;	   /* when that total last grew */

	uint32_t data_heard;  /* as of this node's last report */
	usec_t data_interval; /* the mean time between its data frames; 0 if none has come */

	uint32_t kbps;		  /* of unicast frames, smoothed; 0 if the driver has not told it */
	struct estimate attempts; /* transmissions, retries included, that were acknowledged */
	struct estimate acknowledged; /* frames that were acknowledged in the end */

	usec_t slowest_answer; /* a peak that fades with each quicker one */
	usec_t answered_at;
	usec_t blacklisted_at, blacklisted_until;
	UT_hash_handle hh;
};

struct radio {
	uint32_t group_sent; /* control frames, from a random start */
	uint32_t best_kbps;  /* of its links; 0 if the driver does not tell */
	bool is_wireless;
};

struct links {
	struct node *node;
	struct link *table;
	struct radio radios[IFACES_MAX];
	struct mux_user reports;
	struct timer report;
	uint32_t group_loss; /* link_group_loss(), as of `group_loss_at` */
	usec_t group_loss_at;
	usec_t reporting_until[FAMILY_COUNT];
	usec_t reporting_since; /* 0 while silent */
};

/* table.c */

void links_start(struct node *node);
/* Every link must have been released. */
void links_stop(struct node *node);
struct link *link_find(const struct node *node, uint8_t iface, const struct mac *mac);
/* The link of a neighbor, or NULL if the hop is none. */
struct link *link_of(const struct node *node, const struct hop *hop);
/* Finds or makes the link. Each call needs a link_release(). */
struct link *link_obtain(struct node *node, uint8_t iface, const struct mac *mac);
void link_release(struct node *node, struct link *link);

/* quality.c */

struct link_quality link_judge(const struct node *node, const struct link *link);
/* The expected transmissions of a frame that is repeated until it is acknowledged, as a cost. */
uint32_t link_transmissions(const struct link_quality *quality);
/* Adds the link's columns to a row of `neighbors`. */
void link_describe(const struct node *node, const struct link *link, json_object *row);

/* radio.c */

/* Asks the driver about the links that carry unicast frames. */
void links_read_driver(struct node *node);
/* Raises a link's cost if its bit rate is low. */
uint32_t link_cost_at_rate(const struct node *node, const struct link *link, uint32_t cost);

/* exchange.c */

/* As link_note_answer(), but with no effect on a test. */
void link_time_answer(struct node *node, const struct hop *hop, usec_t asked_at);

/* report.c */

void link_reports_start(struct links *links);
/* Whether unicast frames have crossed the link in the last seconds. */
bool link_carries_unicast(const struct node *node, const struct link *link);

#endif
