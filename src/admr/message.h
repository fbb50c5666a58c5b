/* The ADMR header (section 6), with one main option and those that go with it. */
#ifndef ADMR_MESSAGE_H
#define ADMR_MESSAGE_H

#include "common/encap/carrier.h"
#include "common/node/strategy.h"

#define ADMR_PROTOCOL 253
#define ADMR_HEADER_MAX 160
#define INTER_PACKET_MS_MAX 1023

enum admr_type {
	ADMR_SOURCE_INFORMATION = 2,
	ADMR_RECEIVER_JOIN,
	ADMR_SOLICITATION,
	ADMR_REPAIR_NOTIFICATION,
	ADMR_RECONNECT,
	ADMR_RECONNECT_REPLY,
};

struct admr_message {
	enum admr_type type;
	uint8_t next_header;
	size_t size;	  /* of a header that was read */
	struct ends ends; /* of a control message */
	uint16_t id;
	uint8_t hop_count;
	struct addr group;  /* in data, only when it is flooded */
	struct addr sender; /* of a solicitation for one source, a notification or a reconnect */
	struct addr parent;
	bool high_mobility;

	/* Source Information */
	uint16_t inter_packet_ms;
	uint16_t keep_alives_left;
	uint8_t factor;
	bool has_previous_hop;
	struct mac previous_hop;
};

/* Returns false unless the header is well formed and has exactly one main option. */
bool admr_read(const uint8_t *data, size_t length, struct admr_message *message);
void admr_write(struct writer *out, const struct admr_message *message);
/* Returns the claim that a message's originator signs. The claim points into `bytes`. */
struct claim admr_claim(uint8_t bytes[ADMR_HEADER_MAX], const struct admr_message *message);

extern const struct decoder admr_decoder;

#endif
