/* AODV's and MAODV's messages (RFC 3561 section 5; the draft's sections 5 to 8 and 10). */
#ifndef MAODV_MESSAGE_H
#define MAODV_MESSAGE_H

#include "common/lib/wire.h"
#include "common/security/proof.h"

#define AODV_PORT 654
#define AODV_MESSAGE_MAX 1472

enum aodv_type {
	AODV_RREQ = 1,
	AODV_RREP = 2,
	AODV_RERR = 3,
	AODV_MACT = 4,
	AODV_GRPH = 5,
	AODV_RREP_ACK = 256 /* type 4 on the wire, where its shortness tells it from a MACT */
};

#define RREQ_JOIN 0x80
#define RREQ_REPAIR 0x40
#define RREQ_GRATUITOUS 0x20
#define RREQ_DESTINATION_ONLY 0x10
#define RREQ_UNKNOWN_SEQUENCE 0x08
#define RREP_REPAIR 0x80
#define RREP_ACKNOWLEDGE 0x40
#define RERR_NO_DELETE 0x80
#define MACT_JOIN 0x80
#define MACT_PRUNE 0x40
#define MACT_LEADER 0x20
#define MACT_UPDATE 0x10
#define MACT_REBOOT 0x08
#define GRPH_UPDATE 0x80
#define GRPH_OFF_TREE 0x40

#define UNREACHABLE_MAX 128 /* the most destinations in a RERR that this node sends */

enum aodv_error {
	AODV_OK,
	AODV_TRUNCATED,
	AODV_UNKNOWN_TYPE,
	AODV_BAD_EXTENSION,
	AODV_UNKNOWN_EXTENSION, /* one that may not be skipped */
	AODV_ERROR_COUNT
};

/* The costs here are those of common/link/link.h, and sums of them stop at COST_ENDLESS. */
#define COST_ENDLESS 0xffffU

/* Our own extension, on a GRPH, and on a RREQ or a RREP for a group. */
struct cost_extension {
	bool present;
	/* Of the way that a RREQ or a GRPH has come. In a RREP, the score of what it offers. */
	uint16_t cost;
	/* A RREQ's: that of its originator. A GRPH's on the tree: that of its last sender. */
	uint16_t rank;
	/* A RREQ's: only offers nearby that score less are wanted. COST_ENDLESS for all offers. */
	uint16_t limit;
};

struct aodv_message {
	enum aodv_type type;
	uint8_t flags;
	uint8_t prefix_size;
	uint8_t hop_count;
	uint32_t id;
	struct addr destination; /* or the group */
	uint32_t destination_sequence;
	struct addr originator; /* the sender of a MACT, and the leader in a GRPH */
	uint32_t originator_sequence;
	uint32_t lifetime_ms;
	struct reader unreachable; /* a RERR's pairs of address and sequence number */

	bool has_leader;	  /* the Group Leader extension */
	bool has_rebuild;	  /* the Group Rebuild extension */
	bool has_information;	  /* the Group Information extension */
	struct addr leader;	  /* of the Group Leader or the Group Information extension */
	struct addr previous_hop; /* of the Group Leader extension */
	uint16_t leader_hops;	  /* of the Group Rebuild or the Group Information extension */

	/* Our own extensions. */
	struct proof proof; /* of a RREQ, a GRPH, or a RREP for one node */
	struct cost_extension cost;
	/* If set, the RREQ only tells this node that its originator cannot hear it. */
	struct addr called;
	uint16_t waited_ms; /* how long a RREQ for one node has been held on its way, in all */

	struct reader extensions; /* all of them, in a message that was read */
};

/*
 * An advert is one node's part in one tree: our own Tree State extension, and the Tree Cost
 * extension behind it. Hellos carry adverts, and so does a MACT with the U flag.
 */
#define ADVERT_CHILDREN_MAX 56
#define HOPS_DETACHED 255 /* the branch has lost its way to a leader */

#define ADVERT_ATTACHED 0x80 /* it has a way to the leader, and takes new branches */
#define ADVERT_RECEIVES 0x40 /* it is on the tree, and not only a sender's path to it */
#define ADVERT_MEMBER 0x20
#define ADVERT_ASKS 0x10   /* the addressee is to confirm its link */
#define ADVERT_UNREST 0x0f /* version 1's count of unrest, which is sent as 0 */

/* A node's way to the leader. */
struct tree_label {
	struct addr leader;
	uint32_t sequence;
	uint8_t hops;

	/* The Tree Cost extension. Without it here or on any node above, `cost` is a guess. */
	bool has_cost;
	uint16_t cost;	 /* of all its links */
	uint16_t worst;	 /* the cost of its worst link */
	uint16_t rank;	 /* grows down every branch; see tree/cost.c */
	uint16_t branch; /* the cost of the links that are there for one child alone; or 0 */
};

struct tree_advert {
	struct addr group;
	struct tree_label label;
	struct addr upstream;
	uint8_t flags;
	uint8_t miss; /* above 0, it would ask neighbors of version 2 to repeat the data */
	size_t child_count;
	struct addr children[ADVERT_CHILDREN_MAX];
};

/* The message points into the data. */
enum aodv_error aodv_read(const uint8_t *data, size_t length, struct aodv_message *message);
/* Steps a copy of a sound message's `extensions` to the next advert. */
bool aodv_next_advert(struct reader *extensions, struct tree_advert *advert);

void aodv_write(struct writer *out, const struct aodv_message *message);
/* What the message's originator signs, or for a RREP its destination, in the caller's bytes. */
struct claim aodv_claim(uint8_t bytes[AODV_MESSAGE_MAX], const struct aodv_message *message);
size_t aodv_advert_size(const struct tree_advert *advert);
void aodv_write_advert(struct writer *out, const struct tree_advert *advert);

/* These return static strings. */
const char *aodv_type_name(enum aodv_type type);
const char *aodv_error_name(enum aodv_error error);

#endif
