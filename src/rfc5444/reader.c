/*
 * The syntax of RFC 5444 section 5, as updated by RFC 8245.
 *
 * Each element has one parser, which serves both to check a message and to walk it afterwards.
 * The parsers read through a cursor that yields zeros once it has run out, so they take several
 * fields and then ask once whether all were there. Reserved flags are ignored.
 */
#include "rfc5444/reader.h"

#include <string.h>

#include "rfc5444/wire.h"

struct cursor {
	struct rfc5444_span rest;
	bool overrun;
};

static struct rfc5444_span take(struct cursor *cursor, size_t length)
{
	struct rfc5444_span taken = {cursor->rest.data, length};

	if (cursor->overrun || length > cursor->rest.length) {
		cursor->overrun = true;
		return (struct rfc5444_span){0};
	}
	cursor->rest.data += length;
	cursor->rest.length -= length;
	return taken;
}

static uint8_t take8(struct cursor *cursor)
{
	return (uint8_t)rfc5444_value_number(take(cursor, 1), 1);
}

static uint16_t take16(struct cursor *cursor)
{
	return (uint16_t)rfc5444_value_number(take(cursor, 2), 2);
}

static bool both(uint8_t flags, uint8_t one, uint8_t other)
{
	return (flags & one) && (flags & other);
}

/*
 * Section 5.4.1 forbids a multivalue without two indexes, but appendix C.2 shows one with none,
 * which covers the whole block. Other routers send that form.
 */
static bool tlv_flags_valid(uint8_t flags, bool of_addresses)
{
	if (!of_addresses &&
	    (flags & (TLV_HAS_ONE_INDEX | TLV_HAS_TWO_INDEXES | TLV_IS_MULTIVALUE)))
		return false;
	if (!(flags & TLV_HAS_VALUE) && (flags & (TLV_HAS_LONG_LENGTH | TLV_IS_MULTIVALUE)))
		return false;
	return !both(flags, TLV_HAS_ONE_INDEX, TLV_HAS_TWO_INDEXES | TLV_IS_MULTIVALUE);
}

static enum rfc5444_error parse_tlv(struct rfc5444_tlvs *tlvs, struct rfc5444_tlv *tlv)
{
	struct cursor cursor = {.rest = tlvs->rest};
	uint8_t end_index = tlvs->address_count ? tlvs->address_count - 1 : 0;
	uint8_t flags;

	*tlv = (struct rfc5444_tlv){.type = take8(&cursor), .last = end_index};
	flags = take8(&cursor);
	if (!tlv_flags_valid(flags, tlvs->address_count > 0))
		return RFC5444_BAD_TLV_FLAGS;
	tlv->has_ext = flags & TLV_HAS_EXT;
	tlv->has_index = flags & (TLV_HAS_ONE_INDEX | TLV_HAS_TWO_INDEXES);
	tlv->multivalue = flags & TLV_IS_MULTIVALUE;
	if (tlv->has_ext)
		tlv->ext = take8(&cursor);
	if (tlv->has_index) {
		tlv->first = take8(&cursor);
		tlv->last = flags & TLV_HAS_TWO_INDEXES ? take8(&cursor) : tlv->first;
	}
	if (flags & TLV_HAS_VALUE)
		tlv->value = take(&cursor,
				  flags & TLV_HAS_LONG_LENGTH ? take16(&cursor) : take8(&cursor));
	if (cursor.overrun)
		return RFC5444_TRUNCATED_TLV;
	if (tlv->first > tlv->last || tlv->last > end_index)
		return RFC5444_BAD_TLV_INDEX;
	if (tlv->multivalue && tlv->value.length % (tlv->last - tlv->first + 1U))
		return RFC5444_BAD_MULTIVALUE_LENGTH;
	tlvs->rest = cursor.rest;
	return RFC5444_OK;
}

static enum rfc5444_error parse_tlv_block(struct cursor *cursor, uint8_t address_count,
					  struct rfc5444_tlvs *tlvs)
{
	enum rfc5444_error error = RFC5444_OK;
	struct rfc5444_tlvs walk = {.address_count = address_count};
	struct rfc5444_tlv tlv;

	walk.rest = take(cursor, take16(cursor));
	if (cursor->overrun)
		return RFC5444_TRUNCATED_TLV_BLOCK;
	*tlvs = walk;
	while (!error && walk.rest.length)
		error = parse_tlv(&walk, &tlv);
	return error;
}

static enum rfc5444_error parse_addresses(struct cursor *cursor, struct rfc5444_block *block)
{
	uint8_t flags;
	int mid_length;

	block->count = take8(cursor);
	flags = take8(cursor);
	if (both(flags, BLOCK_HAS_FULL_TAIL, BLOCK_HAS_ZERO_TAIL) ||
	    both(flags, BLOCK_HAS_ONE_PREFIX, BLOCK_HAS_MANY_PREFIXES))
		return RFC5444_BAD_ADDRESS_FLAGS;
	if (flags & BLOCK_HAS_HEAD) {
		block->head_length = take8(cursor);
		block->head = take(cursor, block->head_length).data;
	}
	if (flags & (BLOCK_HAS_FULL_TAIL | BLOCK_HAS_ZERO_TAIL))
		block->tail_length = take8(cursor);
	if (flags & BLOCK_HAS_FULL_TAIL)
		block->tail = take(cursor, block->tail_length).data;
	mid_length = block->address_length - block->head_length - block->tail_length;
	if (mid_length < 0)
		return RFC5444_BAD_HEAD_TAIL_LENGTH;
	block->mids = take(cursor, (size_t)mid_length * block->count).data;
	if (flags & (BLOCK_HAS_ONE_PREFIX | BLOCK_HAS_MANY_PREFIXES))
		block->prefix_lengths =
			take(cursor, flags & BLOCK_HAS_ONE_PREFIX ? 1 : block->count);
	if (cursor->overrun)
		return RFC5444_TRUNCATED_ADDRESS_BLOCK;
	return block->count ? RFC5444_OK : RFC5444_EMPTY_ADDRESS_BLOCK;
}

static enum rfc5444_error parse_block(struct rfc5444_blocks *blocks, struct rfc5444_block *block)
{
	struct cursor cursor = {.rest = blocks->rest};
	enum rfc5444_error error;

	*block = (struct rfc5444_block){.address_length = blocks->address_length};
	error = parse_addresses(&cursor, block);
	if (error)
		return error;
	for (size_t i = 0; i < block->prefix_lengths.length; i++)
		if (block->prefix_lengths.data[i] > 8 * block->address_length)
			return RFC5444_BAD_PREFIX_LENGTH;
	error = parse_tlv_block(&cursor, block->count, &block->tlvs);
	if (!error)
		blocks->rest = cursor.rest;
	return error;
}

static size_t message_position(const struct rfc5444_message *message, const struct cursor *cursor)
{
	return message->raw.length - cursor->rest.length;
}

static void parse_message_header(struct cursor *cursor, struct rfc5444_message *message)
{
	struct rfc5444_message_header *header = &message->header;
	uint8_t flags;

	header->type = take8(cursor);
	flags = take8(cursor);
	take16(cursor);
	header->address_length = (flags & MESSAGE_ADDRESS_LENGTH) + 1;
	header->has_originator = flags & MESSAGE_HAS_ORIGINATOR;
	header->has_hop_limit = flags & MESSAGE_HAS_HOP_LIMIT;
	header->has_hop_count = flags & MESSAGE_HAS_HOP_COUNT;
	header->has_seq = flags & MESSAGE_HAS_SEQ;
	if (header->has_originator)
		for (size_t i = 0; i < header->address_length; i++)
			header->originator[i] = take8(cursor);
	if (header->has_hop_limit) {
		message->hop_limit_offset = message_position(message, cursor);
		header->hop_limit = take8(cursor);
	}
	if (header->has_hop_count) {
		message->hop_count_offset = message_position(message, cursor);
		header->hop_count = take8(cursor);
	}
	if (header->has_seq)
		header->seq = take16(cursor);
}

static enum rfc5444_error parse_message(struct rfc5444_message *message)
{
	struct cursor cursor = {.rest = message->raw};
	struct rfc5444_blocks walk;
	struct rfc5444_block block;
	enum rfc5444_error error;

	parse_message_header(&cursor, message);
	if (cursor.overrun)
		return RFC5444_TRUNCATED_MESSAGE_HEADER;
	message->tlvs_offset = message_position(message, &cursor);
	error = parse_tlv_block(&cursor, 0, &message->tlvs);
	message->blocks_offset = message_position(message, &cursor);
	message->blocks = (struct rfc5444_blocks){cursor.rest, message->header.address_length};
	walk = message->blocks;
	while (!error && walk.rest.length)
		error = parse_block(&walk, &block);
	return error;
}

/* Takes the bytes of one message, going by its size field alone. */
static enum rfc5444_error take_message(struct cursor *cursor, struct rfc5444_span *raw)
{
	struct cursor ahead = *cursor;
	uint16_t size;

	take(&ahead, MESSAGE_SIZE_OFFSET);
	size = take16(&ahead);
	if (ahead.overrun)
		return RFC5444_TRUNCATED_MESSAGE;
	if (size < MESSAGE_FIXED_SIZE)
		return RFC5444_BAD_MESSAGE_SIZE;
	*raw = take(cursor, size);
	return cursor->overrun ? RFC5444_TRUNCATED_MESSAGE : RFC5444_OK;
}

enum rfc5444_error rfc5444_read_packet(struct rfc5444_packet *packet, const void *data,
				       size_t length)
{
	struct cursor cursor = {.rest = {data, length}};
	enum rfc5444_error error = RFC5444_OK;
	struct rfc5444_span messages;
	struct rfc5444_span message;
	uint8_t flags;

	*packet = (struct rfc5444_packet){.raw = cursor.rest};
	flags = take8(&cursor);
	if (flags >> 4)
		return RFC5444_BAD_VERSION;
	packet->header.has_seq = flags & PACKET_HAS_SEQ;
	packet->header.has_tlvs = flags & PACKET_HAS_TLVS;
	if (packet->header.has_seq)
		packet->header.seq = take16(&cursor);
	if (cursor.overrun)
		return RFC5444_TRUNCATED_PACKET;
	packet->tlvs_offset = length - cursor.rest.length;
	if (packet->header.has_tlvs)
		error = parse_tlv_block(&cursor, 0, &packet->tlvs);
	packet->messages_offset = length - cursor.rest.length;

	/* RFC 8245 section 4.4.2: the division into messages is verified with the header. */
	messages = cursor.rest;
	while (!error && cursor.rest.length)
		error = take_message(&cursor, &message);
	if (!error)
		packet->rest = messages;
	return error;
}

enum rfc5444_error rfc5444_read_message(struct rfc5444_message *message, const void *data,
					size_t length)
{
	struct cursor cursor = {.rest = {data, length}};

	*message = (struct rfc5444_message){0};
	message->error = take_message(&cursor, &message->raw);
	if (!message->error)
		message->error = parse_message(message);
	return message->error;
}

bool rfc5444_next_message(struct rfc5444_packet *packet, struct rfc5444_message *message)
{
	if (!packet->rest.length)
		return false;
	rfc5444_read_message(message, packet->rest.data, packet->rest.length);
	message->offset = packet->raw.length - packet->rest.length;
	packet->rest.data += message->raw.length;
	packet->rest.length -= message->raw.length;
	return true;
}

bool rfc5444_next_tlv(struct rfc5444_tlvs *tlvs, struct rfc5444_tlv *tlv)
{
	return parse_tlv(tlvs, tlv) == RFC5444_OK;
}

bool rfc5444_find(struct rfc5444_tlvs *tlvs, uint8_t type, uint8_t ext, struct rfc5444_span *value)
{
	struct rfc5444_tlv tlv;

	while (rfc5444_next_tlv(tlvs, &tlv)) {
		if (tlv.type != type || tlv.ext != ext || tlvs->index < tlv.first ||
		    tlvs->index > tlv.last)
			continue;
		if (value)
			*value = rfc5444_tlv_value(&tlv, tlvs->index);
		return true;
	}
	return false;
}

struct rfc5444_span rfc5444_tlv_value(const struct rfc5444_tlv *tlv, unsigned int index)
{
	size_t length;

	if (!tlv->multivalue)
		return tlv->value;
	length = tlv->value.length / (tlv->last - tlv->first + 1U);
	return (struct rfc5444_span){tlv->value.data + length * (index - tlv->first), length};
}

uint32_t rfc5444_value_number(struct rfc5444_span value, size_t width)
{
	uint32_t number = 0;

	for (size_t i = 0; i < width; i++)
		number = number << 8 | (i < value.length ? value.data[i] : 0);
	return number;
}

bool rfc5444_next_block(struct rfc5444_blocks *blocks, struct rfc5444_block *block)
{
	return parse_block(blocks, block) == RFC5444_OK;
}

void rfc5444_block_address(const struct rfc5444_block *block, unsigned int index,
			   struct rfc5444_address *address)
{
	size_t mid_length = block->address_length - block->head_length - block->tail_length;
	struct rfc5444_span prefixes = block->prefix_lengths;
	uint8_t *mid = address->bytes + block->head_length;

	*address = (struct rfc5444_address){
		.prefix_length = 8 * block->address_length,
		.tlvs = block->tlvs,
	};
	address->tlvs.index = (uint8_t)index;
	if (block->head)
		memcpy(address->bytes, block->head, block->head_length);
	if (block->mids)
		memcpy(mid, block->mids + index * mid_length, mid_length);
	if (block->tail)
		memcpy(mid + mid_length, block->tail, block->tail_length);
	if (prefixes.length)
		address->prefix_length = prefixes.data[prefixes.length > 1 ? index : 0];
}

struct rfc5444_addresses rfc5444_addresses(const struct rfc5444_message *message)
{
	return (struct rfc5444_addresses){.blocks = message->blocks};
}

bool rfc5444_next_address(struct rfc5444_addresses *walk, struct rfc5444_address *address)
{
	if (walk->index >= walk->block.count) {
		if (!rfc5444_next_block(&walk->blocks, &walk->block))
			return false;
		walk->index = 0;
	}
	rfc5444_block_address(&walk->block, walk->index++, address);
	return true;
}
