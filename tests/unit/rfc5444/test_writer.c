#include <stdlib.h>

#include "rfc5444/reader.h"
#include "rfc5444/writer.h"
#include "support/hex.h"
#include "support/prng.h"
#include "support/suite.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define MOST 3 /* messages in a packet, blocks in a message, TLVs in a block */
#define EMPTY_MESSAGE_SIZE 6
#define VALUES_TYPE 200 /* random TLVs keep below it */

struct model_tlvs {
	size_t count;
	struct rfc5444_tlv tlvs[MOST];
	uint8_t values[MOST][2 * RFC5444_BLOCK_MAX];
};

struct model_block {
	size_t count;
	uint8_t addresses[RFC5444_BLOCK_MAX][RFC5444_ADDRESS_MAX];
	uint8_t prefix_lengths[RFC5444_BLOCK_MAX];
	int values[RFC5444_BLOCK_MAX];
	struct model_tlvs tlvs;
};

struct model_message {
	struct rfc5444_message_header header;
	struct model_tlvs tlvs;
	size_t block_count;
	struct model_block blocks[MOST];
};

struct model {
	struct rfc5444_packet_header header;
	struct model_tlvs tlvs;
	size_t message_count;
	struct model_message messages[MOST];
};

static bool toss(struct prng *prng)
{
	return prng_chance(prng, 0.5);
}

static void invent_tlvs(struct prng *prng, struct model_tlvs *model, size_t address_count)
{
	model->count = prng_below(prng, MOST + 1);
	for (size_t i = 0; i < model->count; i++) {
		struct rfc5444_tlv *tlv = &model->tlvs[i];
		size_t length = prng_below(prng, toss(prng) ? 4 : sizeof(model->values[i]));

		tlv->type = prng_below(prng, VALUES_TYPE);
		tlv->has_ext = toss(prng);
		tlv->ext = tlv->has_ext && toss(prng) ? prng_next(prng) : 0;
		tlv->last = address_count ? address_count - 1 : 0;
		tlv->has_index = address_count && toss(prng);
		if (tlv->has_index) {
			tlv->last = prng_below(prng, address_count);
			tlv->first = prng_below(prng, tlv->last + 1);
		}
		if (prng_chance(prng, 0.2))
			continue;
		tlv->multivalue = address_count && toss(prng);
		if (tlv->multivalue)
			length = (size_t)prng_below(prng, 3) * (tlv->last - tlv->first + 1);
		prng_fill(prng, model->values[i], length);
		tlv->value = (struct rfc5444_span){model->values[i], length};
	}
}

static void invent_block(struct prng *prng, struct model_block *block, size_t length)
{
	size_t head = prng_below(prng, length + 1);
	size_t mid = prng_below(prng, length - head + 1);
	uint8_t prefix_length = toss(prng) ? 8 * length : prng_below(prng, 8 * length);
	double change = prng_unit(prng);
	bool mixed_prefixes = toss(prng);
	uint8_t common[RFC5444_ADDRESS_MAX] = {0};
	int value = RFC5444_NO_VALUE;

	prng_fill(prng, common, toss(prng) ? length : head);
	block->count = 1 + prng_below(prng, prng_chance(prng, 0.1) ? RFC5444_BLOCK_MAX : 8);
	for (size_t i = 0; i < block->count; i++) {
		memcpy(block->addresses[i], common, length);
		prng_fill(prng, block->addresses[i] + head, mid);
		block->prefix_lengths[i] =
			mixed_prefixes ? prng_below(prng, 8 * length + 1) : prefix_length;
		if (prng_chance(prng, change))
			value = prng_chance(prng, 0.2) ? RFC5444_NO_VALUE
						       : (int)prng_below(prng, 256);
		block->values[i] = value;
	}
	invent_tlvs(prng, &block->tlvs, block->count);
}

static void invent_message(struct prng *prng, struct model_message *message)
{
	struct rfc5444_message_header *header = &message->header;

	header->type = prng_next(prng);
	header->address_length = 1 + prng_below(prng, RFC5444_ADDRESS_MAX);
	header->has_originator = toss(prng);
	header->has_hop_limit = toss(prng);
	header->has_hop_count = toss(prng);
	header->has_seq = toss(prng);
	prng_fill(prng, header->originator, header->has_originator ? header->address_length : 0);
	header->hop_limit = header->has_hop_limit ? prng_next(prng) : 0;
	header->hop_count = header->has_hop_count ? prng_next(prng) : 0;
	header->seq = header->has_seq ? prng_next(prng) : 0;
	invent_tlvs(prng, &message->tlvs, 0);
	message->block_count = prng_below(prng, MOST + 1);
	for (size_t i = 0; i < message->block_count; i++)
		invent_block(prng, &message->blocks[i], header->address_length);
}

/* The caller frees it. */
static struct model *invent_packet(struct prng *prng)
{
	struct model *model = calloc(1, sizeof(*model));

	ck_assert_ptr_nonnull(model);
	model->header.has_seq = toss(prng);
	model->header.seq = model->header.has_seq ? prng_next(prng) : 0;
	model->header.has_tlvs = toss(prng);
	if (model->header.has_tlvs)
		invent_tlvs(prng, &model->tlvs, 0);
	model->message_count = prng_below(prng, MOST + 1);
	for (size_t i = 0; i < model->message_count; i++)
		invent_message(prng, &model->messages[i]);
	return model;
}

static void write_tlvs(struct rfc5444_writer *writer, const struct model_tlvs *model)
{
	for (size_t i = 0; i < model->count; i++)
		rfc5444_write_tlv(writer, &model->tlvs[i]);
}

static struct rfc5444_writer write_packet(const struct model *model, void *buffer, size_t size)
{
	struct rfc5444_writer writer = rfc5444_writer(buffer, size);

	rfc5444_write_packet(&writer, &model->header);
	write_tlvs(&writer, &model->tlvs);
	for (size_t i = 0; i < model->message_count; i++) {
		const struct model_message *message = &model->messages[i];

		rfc5444_write_message(&writer, &message->header);
		write_tlvs(&writer, &message->tlvs);
		for (size_t j = 0; j < message->block_count; j++) {
			const struct model_block *block = &message->blocks[j];

			rfc5444_write_addresses(&writer, block->addresses, RFC5444_ADDRESS_MAX,
						block->prefix_lengths, block->count);
			write_tlvs(&writer, &block->tlvs);
			rfc5444_write_values(&writer, VALUES_TYPE, 0, block->values);
		}
	}
	return writer;
}

static void expect_tlvs(struct rfc5444_tlvs tlvs, const struct model_tlvs *model)
{
	struct rfc5444_tlv tlv;

	for (size_t i = 0; i < model->count; i++) {
		const struct rfc5444_tlv *written = &model->tlvs[i];

		ck_assert(rfc5444_next_tlv(&tlvs, &tlv));
		ck_assert(tlv.type == written->type && tlv.ext == written->ext &&
			  tlv.has_ext == written->has_ext);
		ck_assert(tlv.first == written->first && tlv.last == written->last);
		ck_assert(tlv.multivalue == (written->multivalue && tlv.first != tlv.last));
		ck_assert(!tlv.value.data == !written->value.data);
		ck_assert_uint_eq(tlv.value.length, written->value.length);
		if (tlv.value.data)
			ck_assert_mem_eq(tlv.value.data, model->values[i], tlv.value.length);
	}
	while (rfc5444_next_tlv(&tlvs, &tlv))
		ck_assert_uint_eq(tlv.type, VALUES_TYPE);
}

static void expect_block(struct rfc5444_addresses *walk, const struct model_block *block)
{
	struct rfc5444_address address;
	struct rfc5444_span value;

	for (size_t i = 0; i < block->count; i++) {
		ck_assert(rfc5444_next_address(walk, &address));
		ck_assert_mem_eq(address.bytes, block->addresses[i], sizeof(address.bytes));
		ck_assert_uint_eq(address.prefix_length, block->prefix_lengths[i]);
		if (block->values[i] != RFC5444_NO_VALUE) {
			ck_assert(rfc5444_find(&address.tlvs, VALUES_TYPE, 0, &value));
			ck_assert(value.length == 1 && value.data[0] == block->values[i]);
		}
		ck_assert(!rfc5444_find(&address.tlvs, VALUES_TYPE, 0, NULL));
	}
	expect_tlvs(walk->block.tlvs, &block->tlvs);
}

static void expect_packet(const void *data, size_t length, const struct model *model)
{
	struct rfc5444_address address;
	struct rfc5444_message message;
	struct rfc5444_packet packet;

	ck_assert_int_eq(rfc5444_read_packet(&packet, data, length), RFC5444_OK);
	ck_assert_mem_eq(&packet.header, &model->header, sizeof(packet.header));
	expect_tlvs(packet.tlvs, &model->tlvs);
	for (size_t i = 0; i < model->message_count; i++) {
		const struct model_message *written = &model->messages[i];
		struct rfc5444_addresses walk;

		ck_assert(rfc5444_next_message(&packet, &message));
		ck_assert_int_eq(message.error, RFC5444_OK);
		ck_assert_mem_eq(&message.header, &written->header, sizeof(message.header));
		expect_tlvs(message.tlvs, &written->tlvs);
		walk = rfc5444_addresses(&message);
		for (size_t j = 0; j < written->block_count; j++)
			expect_block(&walk, &written->blocks[j]);
		ck_assert(!rfc5444_next_address(&walk, &address));
	}
	ck_assert(!rfc5444_next_message(&packet, &message));
}

START_TEST(reading_gives_what_was_written)
{
	struct prng prng = {_i};
	uint8_t buffer[2 * UINT16_MAX];

	for (int round = 0; round < 20; round++) {
		struct model *model = invent_packet(&prng);
		struct rfc5444_writer writer = write_packet(model, buffer, sizeof(buffer));
		size_t too_small = prng_below(&prng, writer.length);

		ck_assert_int_eq(writer.error, RFC5444_OK);
		expect_packet(buffer, writer.length, model);

		writer = write_packet(model, buffer + sizeof(buffer) - too_small, too_small);
		ck_assert_int_eq(writer.error, RFC5444_NO_ROOM);
		ck_assert_uint_le(writer.length, too_small);
		free(model);
	}
}
END_TEST

static struct rfc5444_writer begin_message(void *buffer, size_t size)
{
	struct rfc5444_writer writer = rfc5444_writer(buffer, size);

	rfc5444_write_message(&writer, &(struct rfc5444_message_header){.address_length = 4});
	return writer;
}

/* The cases of RFC 5444 appendix C.1, where the RFC's encoding is also the only shortest one. */
static const struct {
	const char *addresses;
	uint8_t prefix_lengths[3];
	const char *block;
} compressions[] = {
	{"0a0b0c0d 0a0b0e0f 0a0b1011", {32, 32, 32}, "03 80 02 0a0b 0c0d 0e0f 1011"},
	{"0a0b1011 0c0d1011", {32, 32}, "02 40 02 1011 0a0b 0c0d"},
	{"0a0b0000 0a0c0000 0a0d0000", {32, 32, 32}, "03 a0 01 0a 02 0b 0c 0d"},
	{"0a0b0000 0c0d0000", {32, 32}, "02 20 02 0a0b 0c0d"},
	{"0a0b0000 0c0d0000", {16, 16}, "02 30 02 0a0b 0c0d 10"},
	{"0a0b0000 0c0d0000", {16, 24}, "02 28 02 0a0b 0c0d 10 18"},
};

START_TEST(addresses_are_compressed)
{
	uint8_t buffer[64];
	struct rfc5444_writer writer = begin_message(buffer, sizeof(buffer));
	size_t length;
	uint8_t *addresses = hex_parse(compressions[_i].addresses, &length);

	rfc5444_write_addresses(&writer, addresses, 4, compressions[_i].prefix_lengths, length / 4);
	hex_expect(buffer + EMPTY_MESSAGE_SIZE, writer.length - EMPTY_MESSAGE_SIZE - 2,
		   compressions[_i].block);
	free(addresses);
}
END_TEST

static const struct {
	int values[8];
	const char *tlvs;
} value_lists[] = {
	{{1, 1, 1, 1, 1, 1, 1, 1}, "03 10 01 01"},
	{{1, 2, 1, 2, 1, 2, 1, 2}, "03 14 08 0102010201020102"},
	{{1, 1, 1, 1, 2, 2, 2, 2}, "03 30 00 03 01 01  03 30 04 07 01 02"},
	{{-1, 5, -1, -1, 1, 2, 3, -1}, "03 50 01 01 05  03 34 04 06 03 010203"},
	{{-1, -1, -1, -1, -1, -1, -1, -1}, ""},
};

START_TEST(values_take_few_tlvs)
{
	uint8_t buffer[128];
	const uint8_t addresses[8][4] = {{0}};
	struct rfc5444_writer writer = begin_message(buffer, sizeof(buffer));
	size_t start;

	rfc5444_write_addresses(&writer, addresses, 4, NULL, 8);
	start = writer.length;
	rfc5444_write_values(&writer, 3, 0, value_lists[_i].values);
	hex_expect(buffer + start, writer.length - start, value_lists[_i].tlvs);
}
END_TEST

static enum rfc5444_error error_of(size_t count, const uint8_t *prefixes, struct rfc5444_tlv tlv)
{
	const uint8_t addresses[RFC5444_BLOCK_MAX + 1][4] = {{0}};
	uint8_t buffer[2 * UINT16_MAX];
	struct rfc5444_writer writer = begin_message(buffer, sizeof(buffer));

	rfc5444_write_addresses(&writer, addresses, 4, prefixes, count);
	rfc5444_write_tlv(&writer, &tlv);
	return writer.error;
}

START_TEST(writer_refuses_what_would_be_malformed)
{
	static const uint8_t bytes[UINT16_MAX];
	const struct rfc5444_tlv plain = {0};
	const struct rfc5444_tlv beyond = {.has_index = true, .last = 2};
	const struct rfc5444_tlv uneven = {.multivalue = true, .value = {bytes, 3}};
	const struct rfc5444_tlv huge = {.value = {bytes, sizeof(bytes)}};
	uint8_t buffer[16];
	struct rfc5444_writer writer = begin_message(buffer, sizeof(buffer));

	ck_assert_int_eq(error_of(RFC5444_BLOCK_MAX, NULL, plain), RFC5444_OK);
	ck_assert_int_eq(error_of(RFC5444_BLOCK_MAX + 1, NULL, plain), RFC5444_MISUSE);
	ck_assert_int_eq(error_of(0, NULL, plain), RFC5444_EMPTY_ADDRESS_BLOCK);
	ck_assert_int_eq(error_of(1, (uint8_t[]){33}, plain), RFC5444_BAD_PREFIX_LENGTH);
	ck_assert_int_eq(error_of(2, NULL, beyond), RFC5444_BAD_TLV_INDEX);
	ck_assert_int_eq(error_of(2, NULL, uneven), RFC5444_BAD_MULTIVALUE_LENGTH);
	ck_assert_int_eq(error_of(1, NULL, huge), RFC5444_NO_ROOM);

	rfc5444_write_tlv(&writer, &beyond);
	ck_assert_int_eq(writer.error, RFC5444_BAD_TLV_FLAGS);
	writer = rfc5444_writer(buffer, sizeof(buffer));
	rfc5444_write_tlv(&writer, &plain);
	ck_assert_int_eq(writer.error, RFC5444_MISUSE);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, reading_gives_what_was_written, 25);
	tcase_add_loop_test(tests, addresses_are_compressed, 0, COUNT(compressions));
	tcase_add_loop_test(tests, values_take_few_tlvs, 0, COUNT(value_lists));
	tcase_add_test(tests, writer_refuses_what_would_be_malformed);
}
