/*
 * The Neighborhood Discovery Protocol (RFC 6130), with the TLVs of RFC 6621 section 8.1. Each
 * family has its own instance, which runs only while a rule needs a reduced relay set.
 */
#ifndef FLOOD_NHDP_H
#define FLOOD_NHDP_H

#include "common/control/rfc5444_mux.h"
#include "common/link/link.h"
#include "common/node/strategy.h"

#define NHDP_HELLO 0
#define TLV_LOCAL_IF 2
#define TLV_LINK_STATUS 3
#define TLV_OTHER_NEIGHB 4
#define TLV_SMF 128 /* SMF_TYPE on a message, SMF_NBR_TYPE on an address */
/* Our own. On a message: the sender measures links. On an address: the link's worth in percent. */
#define TLV_QUALITY 224
#define SMF_MPR 1
#define SMF_ECDS 2
#define SMF_MPR_CHOSEN 0x80
#define SMF_PRIORITY_MAX 127
#define SMF_PRIORITY_DEFAULT 64
#define NO_PRIORITY (-1) /* the router does not run the relay algorithm in question */

#define THIS_IF 0
#define OTHER_IF 1
#define ROUTER_ADDRS_MAX 8
#define OWN_ADDRS_MAX IFACES_MAX /* in a hello */

enum link_status {
	LINK_LOST,
	LINK_SYMMETRIC,
	LINK_HEARD
};

struct nhdp_settings {
	uint32_t hello_interval_ms;
	uint32_t hello_min_interval_ms;
	uint32_t hold_time_ms;
	uint32_t hyst_accept;
	uint32_t hyst_reject;
};

enum nhdp_counter {
	NHDP_HELLO_SENT,
	NHDP_HELLO_INVALID,
	NHDP_TWO_HOP_LIMIT
};

struct two_hop {
	struct addr addr;
	int priority;
	usec_t expires_at;
};

/* A Link Tuple, with its router's Neighbor Tuple and its 2-Hop Tuples. */
struct nhdp_link {
	struct hop hop;
	struct mac mac;
	enum link_status status;
	usec_t since;
	usec_t heard_until;
	usec_t symmetric_until;
	bool is_measurable;  /* the neighbor sends the reports from which links are measured */
	bool is_accepted;    /* neither L_pending nor L_lost */
	int worth;	     /* the percentage of frames that pass in the worse direction */
	usec_t served_until; /* a symmetric neighbor has a better link to this one */
	struct addr addrs[ROUTER_ADDRS_MAX]; /* of all the router's interfaces */
	size_t addr_count;
	int priority;
	int willingness;
	bool is_mpr;
	bool is_selector;
	struct two_hop *two_hops; /* sorted by address */
	size_t two_hop_count;
	UT_hash_handle hh;
};

struct nhdp {
	struct proto *proto;
	enum family family;
	bool running;
	bool chooses_mprs;
	struct nhdp_link *links;
	int priority; /* as last advertised */
	bool is_ecds_relay;
	bool unsure; /* a relay set may leave some neighbor out, so this node relays everything */
	bool changed;
	usec_t unsure_until;
	usec_t hello_at;
	struct timer hello;
	struct timer review;
};

#define NHDP_SETTINGS(nhdp) ((const struct nhdp_settings *)(nhdp)->proto->settings)

/* nhdp.c: the information bases */

void nhdp_init(struct nhdp *nhdp, struct proto *proto, enum family family);
/* Starts or stops the instance. Stopping frees all its links. */
void nhdp_run(struct nhdp *nhdp, bool running, bool chooses_mprs);
void nhdp_iface_changed(struct nhdp *nhdp);
struct nhdp_link *nhdp_find(const struct nhdp *nhdp, const struct hop *hop);
/* Finds or makes a link. Returns NULL at limits.neighbors, and counts the refusal. */
struct nhdp_link *nhdp_obtain(struct nhdp *nhdp, const struct hop *hop);
/* Adds or updates a 2-Hop Tuple of the link, or removes it if `two_hop` has already expired. */
void nhdp_set_two_hop(struct nhdp *nhdp, struct nhdp_link *link, const struct two_hop *two_hop);
/* Works out a link's status anew. Call it after changing the link's times. */
void nhdp_update_link(struct nhdp *nhdp, struct nhdp_link *link);
/* Whether some neighbor sends control messages, but no hellos in this family. */
bool nhdp_has_outsider(const struct nhdp *nhdp);
/* Schedules a new choice of relays. */
void nhdp_note_change(struct nhdp *nhdp);

/* nhdp_quality.c: section 14 */

/* Accepts or rejects each link by its quality. Call nhdp_update_link() on each afterwards. */
void nhdp_judge_links(struct nhdp *nhdp);
/* Notes what a symmetric neighbor says of its own link to `addr`. `worth` is -1 if it says none. */
void nhdp_note_served(struct nhdp *nhdp, const struct addr *addr, bool symmetric, int worth,
		      usec_t until);
/* Whether the link is outside the relay sets' graph, and yet the best way to its neighbor. */
bool nhdp_is_bridge(const struct nhdp *nhdp, const struct nhdp_link *link);

/* nhdp_hello.c: sections 11 and 12 */

/*
 * Lists this router's addresses as its hellos on the interface do, and returns their number. Those
 * that hellos are sent from come first.
 */
size_t nhdp_own_addresses(const struct nhdp *nhdp, uint8_t iface, struct hop own[OWN_ADDRS_MAX]);
void nhdp_send_hellos(struct nhdp *nhdp);
void nhdp_receive_hello(struct nhdp *nhdp, const struct rfc5444_message *message,
			const struct message *packet);

/* relay_set.c: sets `is_ecds_relay` and each link's `is_mpr`. True if any `is_mpr` changed. */
bool relay_sets_choose(struct nhdp *nhdp);

#endif
