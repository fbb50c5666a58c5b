/*
 * What the reader, the writer and the printer of RFC 5444 packets have in common. This folder
 * depends on nothing else in the project, allocates nothing and keeps no state of its own.
 */
#ifndef RFC5444_RFC5444_H
#define RFC5444_RFC5444_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RFC5444_ADDRESS_MAX 16 /* bytes in an address */
#define RFC5444_BLOCK_MAX 255  /* addresses in a block */

enum rfc5444_error {
	RFC5444_OK,
	/* Malformations of the packet header, or of the division into messages. */
	RFC5444_BAD_VERSION,
	RFC5444_TRUNCATED_PACKET,
	RFC5444_TRUNCATED_MESSAGE,
	RFC5444_BAD_MESSAGE_SIZE,
	/* Malformations within one message. Those of TLVs may lie in the packet header too. */
	RFC5444_TRUNCATED_MESSAGE_HEADER,
	RFC5444_TRUNCATED_TLV_BLOCK,
	RFC5444_TRUNCATED_TLV,
	RFC5444_BAD_TLV_FLAGS,
	RFC5444_BAD_TLV_INDEX,
	RFC5444_BAD_MULTIVALUE_LENGTH,
	RFC5444_TRUNCATED_ADDRESS_BLOCK,
	RFC5444_EMPTY_ADDRESS_BLOCK,
	RFC5444_BAD_ADDRESS_FLAGS,
	RFC5444_BAD_HEAD_TAIL_LENGTH,
	RFC5444_BAD_PREFIX_LENGTH,
	/* Errors that only the writer reports. */
	RFC5444_NO_ROOM,
	RFC5444_MISUSE,
};

/* Returns a static string in snake case, such as "bad_tlv_index". */
const char *rfc5444_error_name(enum rfc5444_error error);

/* Bytes that belong to somebody else. */
struct rfc5444_span {
	const uint8_t *data;
	size_t length;
};

struct rfc5444_packet_header {
	bool has_seq;
	bool has_tlvs;
	uint16_t seq;
};

struct rfc5444_message_header {
	uint8_t type;
	uint8_t address_length; /* in bytes, 1 to 16 */
	bool has_originator;
	bool has_hop_limit;
	bool has_hop_count;
	bool has_seq;
	uint8_t originator[RFC5444_ADDRESS_MAX];
	uint8_t hop_limit;
	uint8_t hop_count;
	uint16_t seq;
};

struct rfc5444_tlv {
	uint8_t type;
	uint8_t ext;
	bool has_ext;	/* the writer needs has_ext only for an extension of 0 */
	bool has_index; /* if false, the TLV covers its whole address block */
	uint8_t first;	/* the reader always fills `first` and `last` */
	uint8_t last;
	bool multivalue;	   /* the value is divided equally among the addresses */
	struct rfc5444_span value; /* data is NULL when there is no value, not even an empty one */
};

#endif
