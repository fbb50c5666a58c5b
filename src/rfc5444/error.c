/* The names of the errors. They appear in counters and in JSON, so they never change. */
#include "rfc5444/rfc5444.h"

const char *rfc5444_error_name(enum rfc5444_error error)
{
	static const char *const names[] = {
		[RFC5444_OK] = "ok",
		[RFC5444_BAD_VERSION] = "bad_version",
		[RFC5444_TRUNCATED_PACKET] = "truncated_packet",
		[RFC5444_TRUNCATED_MESSAGE] = "truncated_message",
		[RFC5444_BAD_MESSAGE_SIZE] = "bad_message_size",
		[RFC5444_TRUNCATED_MESSAGE_HEADER] = "truncated_message_header",
		[RFC5444_TRUNCATED_TLV_BLOCK] = "truncated_tlv_block",
		[RFC5444_TRUNCATED_TLV] = "truncated_tlv",
		[RFC5444_BAD_TLV_FLAGS] = "bad_tlv_flags",
		[RFC5444_BAD_TLV_INDEX] = "bad_tlv_index",
		[RFC5444_BAD_MULTIVALUE_LENGTH] = "bad_multivalue_length",
		[RFC5444_TRUNCATED_ADDRESS_BLOCK] = "truncated_address_block",
		[RFC5444_EMPTY_ADDRESS_BLOCK] = "empty_address_block",
		[RFC5444_BAD_ADDRESS_FLAGS] = "bad_address_flags",
		[RFC5444_BAD_HEAD_TAIL_LENGTH] = "bad_head_tail_length",
		[RFC5444_BAD_PREFIX_LENGTH] = "bad_prefix_length",
		[RFC5444_NO_ROOM] = "no_room",
		[RFC5444_MISUSE] = "misuse",
	};

	return (size_t)error < sizeof(names) / sizeof(*names) ? names[error] : "unknown";
}
