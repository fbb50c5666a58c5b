/* The SRMP header (sections 3.4 and 3.5), with options for what the draft gives no format. */
#ifndef SRMP_MESSAGE_H
#define SRMP_MESSAGE_H

#include "common/encap/carrier.h"
#include "common/node/strategy.h"

#define SRMP_PROTOCOL 254
#define SRMP_LIST_MAX 60
#define SRMP_HEADER_MAX 384
#define BATTERY_UNKNOWN 255

enum srmp_type {
	SRMP_JOIN_REQUEST = 1,
	SRMP_JOIN_REPLY,
	SRMP_ROUTE_ERROR,
	SRMP_LEAVE_GROUP,
	SRMP_BEACON = 7,
	SRMP_DATA
};

enum link_kind {
	BETWEEN_FORWARDERS,
	TO_RECEIVER
};

struct srmp_message {
	enum srmp_type type;
	uint8_t next_header;
	size_t size; /* of a header that was read */
	struct ends ends;
	uint16_t sequence;
	struct addr group;
	/* A reply's chosen forwarder; an error's broken link; a leave's receiver and forwarder. */
	struct addr addrs[2];
	enum link_kind link_kind;
	uint8_t battery;
	bool floods; /* data whose forwarders did not fit in the list */
	/* A reply's route record, an error's route, a beacon's neighbors, or data's forwarders. */
	struct addr list[SRMP_LIST_MAX];
	size_t count;
};

/* Returns false unless the header is well formed and has exactly one main option. */
bool srmp_read(const uint8_t *data, size_t length, struct srmp_message *message);
void srmp_write(struct writer *out, const struct srmp_message *message);
/* Returns the claim that a message's originator signs. The claim points into `bytes`. */
struct claim srmp_claim(uint8_t bytes[SRMP_HEADER_MAX], const struct srmp_message *message);

extern const struct decoder srmp_decoder;

#endif
