#include <glob.h>
#include <limits.h>
#include <stdlib.h>

#include "rfc5444/printer.h"
#include "rfc5444/reader.h"
#include "rfc5444/timecode.h"
#include "rfc5444/writer.h"
#include "support/hex.h"
#include "support/prng.h"
#include "support/suite.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define SOUND_MESSAGE "07 03 0006 0000"
#define INTEROP_PACKETS 37

/* Every optional element, a zero tail, prefix lengths and a multivalue. */
#define FULL_PACKET                                                                                \
	"0c 0102 0003 058009"                                                                      \
	"e0 f3 0030 0a000001 ff 02 3039 0004 0110015c"                                             \
	"03 a8 01 0a 01 0001 0002 0003 18 18 10 000e 03340102 02 aabb 04d0 07 00 02 ccdd"

struct malformed {
	const char *hex;
	const char *error;
};

static const struct malformed bad_packets[] = {
	{"", "truncated_packet"},
	{"08 00", "truncated_packet"},
	{"10" SOUND_MESSAGE, "bad_version"},
	{"04 00", "truncated_tlv_block"},
	{"04 00ff" SOUND_MESSAGE, "truncated_tlv_block"},
	{"04 0003 011001" SOUND_MESSAGE, "truncated_tlv"},
	{"04 0003 014000" SOUND_MESSAGE, "bad_tlv_flags"},
	{"00" SOUND_MESSAGE "01", "truncated_message"},
	{"00" SOUND_MESSAGE "01 03 0007 0000", "truncated_message"},
	{"00" SOUND_MESSAGE "01 03 0000", "bad_message_size"},
	{"00 01 03 0003" SOUND_MESSAGE, "bad_message_size"},
};

static const struct malformed bad_messages[] = {
	{"01 83 0007 0a0000", "truncated_message_header"},
	{"01 13 0005 00", "truncated_message_header"},
	{"01 03 0004", "truncated_tlv_block"},
	{"01 03 0008 0003 0100", "truncated_tlv_block"},
	{"01 03 000c 0000 0100 0a000001", "truncated_tlv_block"},
	{"01 03 0007 0001 01", "truncated_tlv"},
	{"01 03 000b 0005 0118 0002 aa", "truncated_tlv"},
	{"01 03 0008 0002 0108", "bad_tlv_flags"},
	{"01 03 000a 0004 0120 0000", "bad_tlv_flags"},
	{"01 03 000a 0004 0114 01aa", "bad_tlv_flags"},
	{"01 00 0010 0000 0200 0102 0004 0160 0001", "bad_tlv_flags"},
	{"01 00 0010 0000 0200 0102 0004 0124 0001", "bad_tlv_flags"},
	{"01 00 0011 0000 0200 0102 0005 0154 00 01aa", "bad_tlv_flags"},
	{"01 00 000f 0000 0200 0102 0003 0140 02", "bad_tlv_index"},
	{"01 00 0010 0000 0200 0102 0004 0120 0100", "bad_tlv_index"},
	{"01 00 0012 0000 0200 0102 0006 0114 03 aabbcc", "bad_multivalue_length"},
	{"01 03 0007 0000 01", "truncated_address_block"},
	{"01 03 000e 0000 0200 0a000001 0000", "truncated_address_block"},
	{"01 03 000a 0000 0000 0000", "empty_address_block"},
	{"01 03 000e 0000 0160 01 0a0000 0000", "bad_address_flags"},
	{"01 03 000f 0000 0118 0a000001 20 0000", "bad_address_flags"},
	{"01 03 000f 0000 01a0 03 0a0000 02 0000", "bad_head_tail_length"},
	{"01 03 000f 0000 0110 0a000001 21 0000", "bad_prefix_length"},
	{"01 00 000e 0000 0208 0102 0809 0000", "bad_prefix_length"},
};

/* The caller frees the text. */
static char *print(const void *data, size_t length, enum rfc5444_error *error)
{
	char *printed = NULL;
	size_t size;
	FILE *file = open_memstream(&printed, &size);
	struct rfc5444_text text = rfc5444_text(file);

	*error = rfc5444_print(&text.output, data, length);
	fclose(file);
	return printed;
}

START_TEST(malformed_header_or_framing_drops_the_whole_packet)
{
	struct rfc5444_message message;
	struct rfc5444_packet packet;
	size_t length;
	uint8_t *data = hex_parse(bad_packets[_i].hex, &length);

	ck_assert_str_eq(rfc5444_error_name(rfc5444_read_packet(&packet, data, length)),
			 bad_packets[_i].error);
	ck_assert(!rfc5444_next_message(&packet, &message));
	free(data);
}
END_TEST

START_TEST(malformed_message_spares_those_around_it)
{
	const char *expected[] = {"ok", bad_messages[_i].error, "ok"};
	struct rfc5444_message message;
	struct rfc5444_packet packet;
	char hex[256];
	size_t length;
	uint8_t *data;

	snprintf(hex, sizeof(hex), "00" SOUND_MESSAGE "%s" SOUND_MESSAGE, bad_messages[_i].hex);
	data = hex_parse(hex, &length);
	ck_assert_int_eq(rfc5444_read_packet(&packet, data, length), RFC5444_OK);
	for (size_t i = 0; i < COUNT(expected); i++) {
		ck_assert(rfc5444_next_message(&packet, &message));
		ck_assert_str_eq(rfc5444_error_name(message.error), expected[i]);
	}
	ck_assert(!rfc5444_next_message(&packet, &message));
	free(data);
}
END_TEST

START_TEST(reserved_flags_and_an_empty_mid_are_accepted)
{
	enum rfc5444_error error;
	size_t length;
	uint8_t *data = hex_parse("03 01 03 0011 0002 0903 0187 04 0a000001 0000", &length);
	char *text = print(data, length, &error);

	ck_assert_int_eq(error, RFC5444_OK);
	ck_assert_ptr_nonnull(strstr(text, "address value=10.0.0.1 "));
	free(text);
	free(data);
}
END_TEST

START_TEST(printer_shows_every_element)
{
	enum rfc5444_error error;
	size_t length;
	uint8_t *data =
		hex_parse(FULL_PACKET "02 05 000c 0000 0120 05 0a 0000 09 03 0004", &length);
	char *text = print(data, length, &error);

	ck_assert_str_eq(text, "rfc5444 size=72 seq=258\n"
			       "  tlv type=5 ext=9\n"
			       "  message type=224 size=48 address_length=4 originator=10.0.0.1"
			       " hop_limit=255 hop_count=2 seq=12345\n"
			       "    tlv type=1 value=5c\n"
			       "    block head_length=1 tail_length=1\n"
			       "      address value=10.0.1.0 prefix_length=24\n"
			       "      address value=10.0.2.0 prefix_length=24\n"
			       "      address value=10.0.3.0 prefix_length=16\n"
			       "      tlv type=3 first=1 last=2 multivalue value=aabb\n"
			       "      tlv type=4 ext=7 first=0 last=0 value=ccdd\n"
			       "  message type=2 size=12 address_length=6\n"
			       "    block head_length=0 tail_length=5\n"
			       "      address value=0a:00:00:00:00:00 prefix_length=48\n"
			       "  message type=9 size=4 error=truncated_tlv_block\n");
	ck_assert_int_eq(error, RFC5444_TRUNCATED_TLV_BLOCK);
	free(text);
	free(data);
}
END_TEST

START_TEST(offsets_locate_what_a_signature_covers)
{
	struct rfc5444_message message;
	struct rfc5444_packet packet;
	size_t length;
	uint8_t *data = hex_parse(FULL_PACKET, &length);

	ck_assert_int_eq(rfc5444_read_packet(&packet, data, length), RFC5444_OK);
	ck_assert_uint_eq(packet.tlvs_offset, 3);
	ck_assert_uint_eq(packet.messages_offset, 8);
	ck_assert(rfc5444_next_message(&packet, &message));
	ck_assert_uint_eq(message.offset, 8);
	ck_assert_ptr_eq(message.raw.data, data + 8);
	ck_assert_uint_eq(message.hop_limit_offset, 8);
	ck_assert_uint_eq(message.hop_count_offset, 9);
	hex_expect(message.raw.data + message.tlvs_offset,
		   message.blocks_offset - message.tlvs_offset, "0004 0110015c");
	free(data);
}
END_TEST

START_TEST(values_of_another_length_are_cut_or_padded)
{
	const uint8_t bytes[] = {1, 2, 3};

	ck_assert_uint_eq(rfc5444_value_number((struct rfc5444_span){bytes, 3}, 2), 0x0102);
	ck_assert_uint_eq(rfc5444_value_number((struct rfc5444_span){bytes, 1}, 2), 0x0100);
	ck_assert_uint_eq(rfc5444_value_number((struct rfc5444_span){0}, 1), 0);
}
END_TEST

START_TEST(damaged_packets_are_read_within_their_bounds)
{
	struct prng prng = {_i};
	unsigned int refused = 0;
	const unsigned int rounds = 500;

	for (unsigned int round = 0; round < rounds; round++) {
		enum rfc5444_error error;
		size_t length;
		uint8_t *data = hex_parse(FULL_PACKET, &length);
		char *text;

		for (uint32_t flips = 1 + prng_below(&prng, 3); flips; flips--)
			data[prng_below(&prng, length)] ^= 1U << prng_below(&prng, 8);
		text = print(data, length, &error);
		ck_assert_int_eq(error != RFC5444_OK, strstr(text, " error=") != NULL);
		refused += error != RFC5444_OK;
		free(text);
		free(data);
	}
	ck_assert(refused > 0 && refused < rounds);
}
END_TEST

START_TEST(time_code_is_the_least_that_suffices)
{
	ck_assert_uint_eq(rfc5444_time_encode(0), 0);
	ck_assert_uint_eq(rfc5444_time_encode(2000), 0x58);
	ck_assert_uint_eq(rfc5444_time_encode(6000), 0x64);
	ck_assert_uint_eq(rfc5444_time_decode(255), 15ULL * (1 << 18) * 1000);
	ck_assert_uint_eq(rfc5444_time_encode(UINT64_MAX), 255);
	for (uint64_t ms = 1; ms < rfc5444_time_decode(255); ms += 1 + ms / 50) {
		uint8_t code = rfc5444_time_encode(ms);

		ck_assert_uint_ge(rfc5444_time_decode(code), ms);
		ck_assert_uint_lt(rfc5444_time_decode(code - 1), ms);
	}
}
END_TEST

START_TEST(time_depends_on_the_hop_count)
{
	const uint8_t times[] = {0x50, 1, 0x58, 3, 0x60};
	const uint64_t expected[] = {1000, 1000, 2000, 2000, 4000};
	uint64_t ms;

	for (unsigned int hops = 0; hops < COUNT(expected); hops++) {
		ck_assert(rfc5444_time_value((struct rfc5444_span){times, 5}, hops, &ms));
		ck_assert_uint_eq(ms, expected[hops]);
	}
	ck_assert(!rfc5444_time_value((struct rfc5444_span){times, 4}, 1, &ms));
	ck_assert(!rfc5444_time_value((struct rfc5444_span){0}, 1, &ms));
	ck_assert(
		!rfc5444_time_value((struct rfc5444_span){(uint8_t[]){1, 3, 2, 3, 4}, 5}, 1, &ms));
	ck_assert(!rfc5444_time_value((struct rfc5444_span){(uint8_t[]){1, 255, 2}, 3}, 1, &ms));
}
END_TEST

static bool find_interop_packets(glob_t *found)
{
	const char *data = getenv("ROAMCAST_DATA");
	char pattern[PATH_MAX];

	snprintf(pattern, sizeof(pattern), "%s/rfc5444-interop2010/*.bin", data ? data : ".");
	return glob(pattern, 0, NULL, found) == 0;
}

static void copy_tlvs(struct rfc5444_writer *writer, struct rfc5444_tlvs tlvs)
{
	struct rfc5444_tlv tlv;

	while (rfc5444_next_tlv(&tlvs, &tlv))
		rfc5444_write_tlv(writer, &tlv);
}

static void copy_message(struct rfc5444_writer *writer, struct rfc5444_message *message)
{
	struct rfc5444_address addresses[RFC5444_BLOCK_MAX];
	uint8_t prefix_lengths[RFC5444_BLOCK_MAX];
	struct rfc5444_block block;

	ck_assert_int_eq(message->error, RFC5444_OK);
	rfc5444_write_message(writer, &message->header);
	copy_tlvs(writer, message->tlvs);
	while (rfc5444_next_block(&message->blocks, &block)) {
		for (unsigned int i = 0; i < block.count; i++) {
			rfc5444_block_address(&block, i, &addresses[i]);
			prefix_lengths[i] = addresses[i].prefix_length;
		}
		rfc5444_write_addresses(writer, addresses[0].bytes, sizeof(*addresses),
					prefix_lengths, block.count);
		copy_tlvs(writer, block.tlvs);
	}
}

/* Writes again what it reads, and returns the length. */
static size_t copy_packet(uint8_t *copy, size_t capacity, const uint8_t *data, size_t length)
{
	struct rfc5444_writer writer = rfc5444_writer(copy, capacity);
	struct rfc5444_message message;
	struct rfc5444_packet packet;

	ck_assert_int_eq(rfc5444_read_packet(&packet, data, length), RFC5444_OK);
	rfc5444_write_packet(&writer, &packet.header);
	copy_tlvs(&writer, packet.tlvs);
	while (rfc5444_next_message(&packet, &message))
		copy_message(&writer, &message);
	ck_assert_int_eq(writer.error, RFC5444_OK);
	return writer.length;
}

START_TEST(interop_packet_is_read_and_rewritten_no_longer)
{
	uint8_t data[1024];
	uint8_t once[sizeof(data)];
	uint8_t twice[sizeof(data)];
	size_t length;
	glob_t found;
	FILE *file;

	ck_assert(find_interop_packets(&found));
	ck_assert_uint_eq(found.gl_pathc, INTEROP_PACKETS);
	file = fopen(found.gl_pathv[_i], "rb");
	ck_assert_ptr_nonnull(file);
	length = fread(data, 1, sizeof(data), file);
	fclose(file);
	globfree(&found);

	length = copy_packet(once, length, data, length);
	ck_assert_uint_eq(copy_packet(twice, sizeof(twice), once, length), length);
	ck_assert_mem_eq(once, twice, length);
}
END_TEST

void suite_fill(TCase *tests)
{
	glob_t found;

	tcase_add_loop_test(tests, malformed_header_or_framing_drops_the_whole_packet, 0,
			    COUNT(bad_packets));
	tcase_add_loop_test(tests, malformed_message_spares_those_around_it, 0,
			    COUNT(bad_messages));
	tcase_add_test(tests, reserved_flags_and_an_empty_mid_are_accepted);
	tcase_add_test(tests, printer_shows_every_element);
	tcase_add_test(tests, offsets_locate_what_a_signature_covers);
	tcase_add_test(tests, values_of_another_length_are_cut_or_padded);
	suite_add_seeded(tests, damaged_packets_are_read_within_their_bounds, 10);
	tcase_add_test(tests, time_code_is_the_least_that_suffices);
	tcase_add_test(tests, time_depends_on_the_hop_count);
	if (find_interop_packets(&found))
		tcase_add_loop_test(tests, interop_packet_is_read_and_rewritten_no_longer, 0,
				    INTEROP_PACKETS);
	else
		suite_skip("interop_packet_is_read_and_rewritten_no_longer",
			   "ROAMCAST_DATA has no rfc5444-interop2010");
	globfree(&found);
}
