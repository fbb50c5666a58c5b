/*
 * Reads RFC 5444 packets in place. Every struct points into the caller's bytes and is valid as
 * long as they are. A packet header or a message is checked whole when it is read, so the walks
 * over its parts cannot fail. Copy a walk to go over the same parts again.
 *
 *	if (rfc5444_read_packet(&packet, data, length) != RFC5444_OK)
 *		return;
 *	while (rfc5444_next_message(&packet, &message)) {
 *		if (message.error != RFC5444_OK)
 *			continue;
 *		walk = rfc5444_addresses(&message);
 *		while (rfc5444_next_address(&walk, &address))
 *			if (rfc5444_find(&address.tlvs, LINK_STATUS, 0, &value))
 *				...
 *	}
 */
#ifndef RFC5444_READER_H
#define RFC5444_READER_H

#include "rfc5444/rfc5444.h"

/* A walk over a TLV block. */
struct rfc5444_tlvs {
	struct rfc5444_span rest; /* the TLVs to come, as they are on the wire */
	uint8_t address_count;	  /* 0 for the TLVs of a packet or a message */
	uint8_t index;		  /* the address for which rfc5444_find() looks */
};

/* A walk over the address blocks of a message. */
struct rfc5444_blocks {
	struct rfc5444_span rest;
	uint8_t address_length;
};

struct rfc5444_packet {
	struct rfc5444_packet_header header;
	struct rfc5444_span raw;
	size_t tlvs_offset;	/* where the TLV block's length field is, or would be */
	size_t messages_offset; /* where the header ends */
	struct rfc5444_tlvs tlvs;
	struct rfc5444_span rest; /* the messages to come */
};

struct rfc5444_message {
	enum rfc5444_error error; /* unless OK, only raw, offset and header.type hold */
	struct rfc5444_message_header header;
	struct rfc5444_span raw;
	size_t offset; /* within the packet; those below count from the start of the message */
	size_t hop_limit_offset; /* 0 when absent */
	size_t hop_count_offset; /* 0 when absent */
	size_t tlvs_offset;	 /* of the TLV block's length field */
	size_t blocks_offset;	 /* where the TLV block ends */
	struct rfc5444_tlvs tlvs;
	struct rfc5444_blocks blocks;
};

struct rfc5444_block {
	uint8_t count;
	uint8_t address_length;
	uint8_t head_length;
	uint8_t tail_length;
	const uint8_t *head;
	const uint8_t *tail; /* NULL for a tail of zeros */
	const uint8_t *mids;
	struct rfc5444_span prefix_lengths; /* none, one for all, or one for each */
	struct rfc5444_tlvs tlvs;
};

struct rfc5444_address {
	uint8_t bytes[RFC5444_ADDRESS_MAX]; /* padded with zeros */
	uint8_t prefix_length;
	struct rfc5444_tlvs tlvs; /* the TLVs of the address's block, set up for rfc5444_find() */
};

/* A walk over every address of a message, whatever its block. */
struct rfc5444_addresses {
	struct rfc5444_blocks blocks;
	struct rfc5444_block block;
	unsigned int index;
};

/* Checks the header and the division into messages. On an error, drop the whole packet. */
enum rfc5444_error rfc5444_read_packet(struct rfc5444_packet *packet, const void *data,
				       size_t length);
/*
 * Reads the next message, and returns false after the last. The caller should drop a message whose
 * `error` is set, and go on to the next.
 */
bool rfc5444_next_message(struct rfc5444_packet *packet, struct rfc5444_message *message);
/* Reads the message at the start of `data`, which has no packet header. */
enum rfc5444_error rfc5444_read_message(struct rfc5444_message *message, const void *data,
					size_t length);

bool rfc5444_next_tlv(struct rfc5444_tlvs *tlvs, struct rfc5444_tlv *tlv);
/*
 * Advances to the next TLV of this full type. For an address, it passes over TLVs that do not
 * cover it and gives only its share of a multivalue. `value` may be NULL.
 */
bool rfc5444_find(struct rfc5444_tlvs *tlvs, uint8_t type, uint8_t ext, struct rfc5444_span *value);
/* What a TLV gives to the address at `index`, which it must cover. */
struct rfc5444_span rfc5444_tlv_value(const struct rfc5444_tlv *tlv, unsigned int index);
/* A value as a number of `width` bytes, 1 to 4, cut or padded as RFC 8245 section 6.3 says. */
uint32_t rfc5444_value_number(struct rfc5444_span value, size_t width);

bool rfc5444_next_block(struct rfc5444_blocks *blocks, struct rfc5444_block *block);
void rfc5444_block_address(const struct rfc5444_block *block, unsigned int index,
			   struct rfc5444_address *address);

struct rfc5444_addresses rfc5444_addresses(const struct rfc5444_message *message);
bool rfc5444_next_address(struct rfc5444_addresses *walk, struct rfc5444_address *address);

#endif
