/*
 * Writes the syntax of RFC 5444 section 5, as briefly as RFC 8245 section 6 suggests.
 *
 * Every byte that is added also counts towards the open message's size and the open TLV block's
 * length. The buffer therefore holds a well-formed packet after each call, and nothing has to be
 * closed. The writer refuses what the reader would refuse.
 */
#include "rfc5444/writer.h"

#include <string.h>

#include "rfc5444/wire.h"

struct address_list {
	const uint8_t *first;
	size_t stride;
	size_t count;
	size_t length; /* of one address */
};

struct compression {
	size_t head;
	size_t tail;
	bool zero_tail;
};

static void fail(struct rfc5444_writer *writer, enum rfc5444_error error)
{
	if (!writer->error)
		writer->error = error;
}

static void grow(struct rfc5444_writer *writer, uint8_t *field, size_t by)
{
	size_t sum;

	if (!field)
		return;
	sum = ((size_t)field[0] << 8 | field[1]) + by;
	if (sum > UINT16_MAX)
		fail(writer, RFC5444_NO_ROOM);
	field[0] = (uint8_t)(sum >> 8);
	field[1] = (uint8_t)sum;
}

/* Returns where the bytes went, or NULL after an error. */
static uint8_t *put(struct rfc5444_writer *writer, const void *bytes, size_t length)
{
	uint8_t *at;

	if (length > writer->capacity - writer->length)
		fail(writer, RFC5444_NO_ROOM);
	if (writer->error)
		return NULL;
	at = memcpy(writer->data + writer->length, bytes, length);
	writer->length += length;
	grow(writer, writer->message_size, length);
	grow(writer, writer->tlvs_length, length);
	return at;
}

static void put8(struct rfc5444_writer *writer, size_t number)
{
	put(writer, &(uint8_t){(uint8_t)number}, 1);
}

static uint8_t *put16(struct rfc5444_writer *writer, size_t number)
{
	return put(writer, (uint8_t[]){(uint8_t)(number >> 8), (uint8_t)number}, 2);
}

static unsigned int flag_if(bool condition, unsigned int flag)
{
	return condition ? flag : 0;
}

struct rfc5444_writer rfc5444_writer(void *buffer, size_t capacity)
{
	return (struct rfc5444_writer){.data = buffer, .capacity = capacity};
}

void rfc5444_write_packet(struct rfc5444_writer *writer, const struct rfc5444_packet_header *header)
{
	if (writer->length)
		fail(writer, RFC5444_MISUSE);
	put8(writer,
	     flag_if(header->has_seq, PACKET_HAS_SEQ) | flag_if(header->has_tlvs, PACKET_HAS_TLVS));
	if (header->has_seq)
		put16(writer, header->seq);
	if (header->has_tlvs)
		writer->tlvs_length = put16(writer, 0);
}

void rfc5444_write_message(struct rfc5444_writer *writer,
			   const struct rfc5444_message_header *header)
{
	if (header->address_length < 1 || header->address_length > RFC5444_ADDRESS_MAX)
		fail(writer, RFC5444_MISUSE);
	writer->message_size = NULL;
	writer->tlvs_length = NULL;
	writer->address_length = header->address_length;
	writer->address_count = 0;

	put8(writer, header->type);
	put8(writer, flag_if(header->has_originator, MESSAGE_HAS_ORIGINATOR) |
			     flag_if(header->has_hop_limit, MESSAGE_HAS_HOP_LIMIT) |
			     flag_if(header->has_hop_count, MESSAGE_HAS_HOP_COUNT) |
			     flag_if(header->has_seq, MESSAGE_HAS_SEQ) |
			     (header->address_length - 1U));
	writer->message_size = put16(writer, MESSAGE_FIXED_SIZE);
	if (header->has_originator)
		put(writer, header->originator, header->address_length);
	if (header->has_hop_limit)
		put8(writer, header->hop_limit);
	if (header->has_hop_count)
		put8(writer, header->hop_count);
	if (header->has_seq)
		put16(writer, header->seq);
	writer->tlvs_length = put16(writer, 0);
}

static bool byte_is_common(const struct address_list *list, size_t position)
{
	for (size_t i = 1; i < list->count; i++)
		if (list->first[i * list->stride + position] != list->first[position])
			return false;
	return true;
}

static size_t compressed_size(const struct address_list *list, struct compression way)
{
	size_t size = list->count * (list->length - way.head - way.tail);

	if (way.head)
		size += 1 + way.head;
	if (way.tail)
		size += 1 + (way.zero_tail ? 0 : way.tail);
	return size;
}

/* Leaves a mid of at least one byte: Wireshark rejects a block without, though the RFC does not. */
static struct compression choose_compression(const struct address_list *list)
{
	struct compression best = {0};
	struct compression way = {.zero_tail = true};
	size_t common_head = 0;

	while (common_head < list->length && byte_is_common(list, common_head))
		common_head++;
	for (;; way.tail++) {
		size_t mid_end = list->length - way.tail - 1;

		for (way.head = 0; way.head <= common_head && way.head <= mid_end; way.head++)
			if (compressed_size(list, way) < compressed_size(list, best))
				best = way;
		if (mid_end == 0 || !byte_is_common(list, mid_end))
			return best;
		way.zero_tail = way.zero_tail && list->first[mid_end] == 0;
	}
}

/* How many prefix lengths have to be written: none, one or all. */
static size_t count_prefixes(struct rfc5444_writer *writer, const uint8_t *lengths, size_t count)
{
	bool equal = true;

	if (!lengths)
		return 0;
	for (size_t i = 0; i < count; i++) {
		if (lengths[i] > 8 * writer->address_length)
			fail(writer, RFC5444_BAD_PREFIX_LENGTH);
		equal = equal && lengths[i] == lengths[0];
	}
	if (!equal)
		return count;
	return lengths[0] == 8 * writer->address_length ? 0 : 1;
}

void rfc5444_write_addresses(struct rfc5444_writer *writer, const void *addresses, size_t stride,
			     const uint8_t *prefix_lengths, size_t count)
{
	struct address_list list = {addresses, stride, count, writer->address_length};
	struct compression way;
	size_t prefixes;

	if (!count)
		fail(writer, RFC5444_EMPTY_ADDRESS_BLOCK);
	if (!writer->message_size || count > RFC5444_BLOCK_MAX)
		fail(writer, RFC5444_MISUSE);
	if (writer->error)
		return;
	way = choose_compression(&list);
	prefixes = count_prefixes(writer, prefix_lengths, count);

	writer->tlvs_length = NULL;
	writer->address_count = (uint8_t)count;
	put8(writer, count);
	put8(writer,
	     flag_if(way.head, BLOCK_HAS_HEAD) |
		     flag_if(way.tail, way.zero_tail ? BLOCK_HAS_ZERO_TAIL : BLOCK_HAS_FULL_TAIL) |
		     flag_if(prefixes,
			     prefixes == 1 ? BLOCK_HAS_ONE_PREFIX : BLOCK_HAS_MANY_PREFIXES));
	if (way.head) {
		put8(writer, way.head);
		put(writer, list.first, way.head);
	}
	if (way.tail)
		put8(writer, way.tail);
	if (way.tail && !way.zero_tail)
		put(writer, list.first + list.length - way.tail, way.tail);
	for (size_t i = 0; i < count; i++)
		put(writer, list.first + i * stride + way.head, list.length - way.head - way.tail);
	if (prefixes)
		put(writer, prefix_lengths, prefixes);
	writer->tlvs_length = put16(writer, 0);
}

static unsigned int coverage_flags(struct rfc5444_writer *writer, const struct rfc5444_tlv *tlv)
{
	size_t count = writer->address_count;
	size_t covered = tlv->has_index ? tlv->last - tlv->first + 1U : count;
	unsigned int multivalue = flag_if(tlv->multivalue && covered > 1, TLV_IS_MULTIVALUE);

	if ((!count && (tlv->has_index || tlv->multivalue)) || (multivalue && !tlv->value.data))
		fail(writer, RFC5444_BAD_TLV_FLAGS);
	else if (tlv->has_index && (tlv->first > tlv->last || tlv->last >= count))
		fail(writer, RFC5444_BAD_TLV_INDEX);
	else if (multivalue && tlv->value.length % covered)
		fail(writer, RFC5444_BAD_MULTIVALUE_LENGTH);

	if (covered == count)
		return multivalue;
	return multivalue | (covered == 1 ? TLV_HAS_ONE_INDEX : TLV_HAS_TWO_INDEXES);
}

void rfc5444_write_tlv(struct rfc5444_writer *writer, const struct rfc5444_tlv *tlv)
{
	unsigned int flags = coverage_flags(writer, tlv);

	if (!writer->tlvs_length)
		fail(writer, RFC5444_MISUSE);
	flags |= flag_if(tlv->has_ext || tlv->ext, TLV_HAS_EXT);
	if (tlv->value.data)
		flags |=
			TLV_HAS_VALUE | flag_if(tlv->value.length > UINT8_MAX, TLV_HAS_LONG_LENGTH);

	put8(writer, tlv->type);
	put8(writer, flags);
	if (flags & TLV_HAS_EXT)
		put8(writer, tlv->ext);
	if (flags & (TLV_HAS_ONE_INDEX | TLV_HAS_TWO_INDEXES))
		put8(writer, tlv->first);
	if (flags & TLV_HAS_TWO_INDEXES)
		put8(writer, tlv->last);
	if (!tlv->value.data)
		return;
	if (flags & TLV_HAS_LONG_LENGTH)
		put16(writer, tlv->value.length);
	else
		put8(writer, tlv->value.length);
	put(writer, tlv->value.data, tlv->value.length);
}

/* Addresses that all have a value take one multivalue TLV, or a TLV for each run of equal ones. */
static void write_stretch(struct rfc5444_writer *writer, struct rfc5444_tlv tlv, const int *values)
{
	uint8_t bytes[RFC5444_BLOCK_MAX];
	size_t last = tlv.last;
	size_t count = last - tlv.first + 1;
	/*
	 * Besides its value, a TLV takes a type, flags, two indexes, a length, and any extension.
	 */
	size_t overhead = tlv.ext ? 6 : 5;
	size_t runs = 1;

	for (size_t i = tlv.first; i <= last; i++) {
		bytes[i] = (uint8_t)values[i];
		runs += i < last && values[i] != values[i + 1];
	}
	if (overhead + count < runs * (overhead + 1)) {
		tlv.multivalue = true;
		tlv.value = (struct rfc5444_span){&bytes[tlv.first], count};
		rfc5444_write_tlv(writer, &tlv);
		return;
	}
	for (size_t i = tlv.first; i <= last; i++) {
		if (i < last && values[i] == values[i + 1])
			continue;
		tlv.last = (uint8_t)i;
		tlv.value = (struct rfc5444_span){&bytes[i], 1};
		rfc5444_write_tlv(writer, &tlv);
		tlv.first = (uint8_t)(i + 1);
	}
}

void rfc5444_write_values(struct rfc5444_writer *writer, uint8_t type, uint8_t ext,
			  const int *values)
{
	struct rfc5444_tlv tlv = {.type = type, .ext = ext, .has_index = true};
	size_t count = writer->address_count;

	if (!count)
		fail(writer, RFC5444_MISUSE);
	for (size_t i = 0; i < count && !writer->error; i++) {
		if (values[i] == RFC5444_NO_VALUE) {
			tlv.first = (uint8_t)(i + 1);
		} else if (i + 1 == count || values[i + 1] == RFC5444_NO_VALUE) {
			tlv.last = (uint8_t)i;
			write_stretch(writer, tlv, values);
		}
	}
}
