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

#define UNREACHABLE_MAX 128 /* that are written */

enum aodv_error {
	AODV_OK,
	AODV_TRUNCATED,
	AODV_UNKNOWN_TYPE,
	AODV_BAD_EXTENSION,
	AODV_UNKNOWN_EXTENSION, /* one that may not be skipped */
	AODV_ERROR_COUNT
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

	bool has_leader; /* the Group Leader extension */
	bool has_rebuild;
	bool has_information;
	struct addr leader; /* of the first or the last of these */
	struct addr previous_hop;
	uint16_t leader_hops; /* of the last two */

	struct proof proof; /* our own extension: of a RREQ, a GRPH, or a RREP for one node */

	struct reader extensions; /* all of them, in a message that was read */
};

/* Our own extension, on hellos and on a MACT with the U flag: one node's part in one tree. */
#define TREE_CHILDREN_MAX 56
#define HOPS_DETACHED 255 /* the branch has lost its way to a leader */

#define ADVERT_ATTACHED 0x80 /* it has a way to the leader, and takes new branches */
#define ADVERT_RECEIVES 0x40 /* it is on the tree, and not only a sender's path to it */
#define ADVERT_MEMBER 0x20
#define ADVERT_ASKS 0x10   /* the addressee is to confirm its link */
#define ADVERT_UNREST 0x0f /* the fifteenths of unrest_timeout_ms that are left */

struct tree_label {
	struct addr leader;
	uint32_t sequence;
	uint8_t hops;
};

struct tree_advert {
	struct addr group;
	struct tree_label label;
	struct addr upstream;
	uint8_t flags;
	size_t child_count;
	struct addr children[TREE_CHILDREN_MAX];
};

/* The message points into the data. */
enum aodv_error aodv_read(const uint8_t *data, size_t length, struct aodv_message *message);
/* Steps a copy of a sound message's `extensions` to the next tree state. */
bool aodv_next_advert(struct reader *extensions, struct tree_advert *advert);

void aodv_write(struct writer *out, const struct aodv_message *message);
/* What the message's originator signs, or for a RREP its destination, in the caller's bytes. */
struct claim aodv_claim(uint8_t bytes[AODV_MESSAGE_MAX], const struct aodv_message *message);
size_t aodv_advert_size(const struct tree_advert *advert);
void aodv_write_advert(struct writer *out, const struct tree_advert *advert);

/* Static strings. */
const char *aodv_type_name(enum aodv_type type);
const char *aodv_error_name(enum aodv_error error);

#endif
