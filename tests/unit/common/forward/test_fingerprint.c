/* The fingerprint is a wire format. The vectors were computed from its description in docs/. */
#include <stdlib.h>

#include "common/lib/util.h"
#include "plain_path.h"
#include "support/hex.h"
#include "support/suite.h"

#define ADDRESSES6 "fd000000000000000000000000000001 ff150000000000000000000000000007"
#define PACKET_MAX 1500

static const struct vector {
	const char *start;
	size_t counting; /* the bytes that follow: 0, 1, 2 and so on */
	uint64_t print;
} vectors[] = {
	{"45b8 0021 1234 4000 2011 abcd 0a4d0001 ef010203 1388 1388 000d 5a5a 68656c6c6f", 0,
	 0x12ed50619856f70f},
	{"4500 0014 0000 0000 01fd 0000 0a4d0001 ef010203", 0, 0x34e43ef3e4943932},
	{"4600 05dc 0001 2000 4011 0000 0a4d0001 ef010203 94040000 1388 1388 0fa8 1111", 1468,
	 0x16db8b5f8039d31d},
	{"4500 0054 0001 00b9 4011 0000 0a4d0001 ef010203", 64, 0x70c064e66ae77f66},
	{"6b812345 00d0 1140 " ADDRESSES6 " 1388 1388 00d0 2222", 200, 0x21a4421a4307fbbb},
	{"60000000 0011 00ff " ADDRESSES6 " 1100 0804 80000001 1388 1388 0009 3333", 1,
	 0xf6bba6573dc84caf},
};

/* For each vector, the bits of the first 64 bytes that may change on the way. */
static const uint8_t mutable_bits[][64] = {
	{[1] = 255, [8] = 255, [10] = 255, 255, [26] = 255, 255},
	{[1] = 255, [8] = 255, [10] = 255, 255},
	{[1] = 255, [8] = 255, [10] = 255, 255, [20] = 255, 255, 255, 255, [30] = 255, 255},
	{[1] = 255, [8] = 255, [10] = 255, 255},
	{0x0f, 0xf0, [7] = 255, [46] = 255, 255},
	{0x0f, 0xf0, [7] = 255, [54] = 255, 255},
};

static size_t spell(const struct vector *vector, uint8_t *packet)
{
	size_t length;
	uint8_t *start = hex_parse(vector->start, &length);

	memcpy(packet, start, length);
	free(start);
	for (size_t i = 0; i < vector->counting; i++)
		packet[length++] = (uint8_t)i;
	return length;
}

START_TEST(fingerprint_matches_its_vector_at_any_alignment)
{
	uint8_t room[PACKET_MAX + 4];

	for (size_t shift = 0; shift < 4; shift++) {
		size_t length = spell(&vectors[_i], room + shift);

		ck_assert_uint_eq(fingerprint_of(room + shift, length), vectors[_i].print);
	}
	ck_assert_uint_eq(packet_name(vectors[_i].print), vectors[_i].print >> 32);
}
END_TEST

START_TEST(every_bit_counts_but_those_that_change_on_the_way)
{
	uint8_t packet[PACKET_MAX];
	size_t length = spell(&vectors[_i], packet);

	for (size_t bit = 0; bit < 8 * length; bit++) {
		uint8_t mask = 1U << bit % 8;
		bool ignored = bit / 8 < 64 && mutable_bits[_i][bit / 8] & mask;

		packet[bit / 8] ^= mask;
		if (ignored !=
		    (packet_name(fingerprint_of(packet, length)) == packet_name(vectors[_i].print)))
			ck_abort_msg("byte %zu, bit %zu", bit / 8, bit % 8);
		packet[bit / 8] ^= mask;
	}
}
END_TEST

static int by_value(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	       (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Two counters at various places. Random names would collide 0.5 times among 2^16 packets. */
START_TEST(similar_packets_get_names_as_good_as_random)
{
	static const size_t places[][2] = {{48, 49}, {48, 52},	{51, 59},
					   {48, 56}, {48, 112}, {3, 247}};
	static uint64_t prints[1 << 16];
	uint8_t packet[PACKET_MAX];
	size_t length = spell(&vectors[4], packet), equal_prints = 0, equal_names = 0;

	for (size_t i = 0; i < ARRAY_SIZE(prints); i++) {
		packet[places[_i][0]] = (uint8_t)i;
		packet[places[_i][1]] = (uint8_t)(i >> 8);
		prints[i] = fingerprint_of(packet, length);
	}
	qsort(prints, ARRAY_SIZE(prints), sizeof(*prints), by_value);
	for (size_t i = 1; i < ARRAY_SIZE(prints); i++) {
		equal_prints += prints[i] == prints[i - 1];
		equal_names += packet_name(prints[i]) == packet_name(prints[i - 1]);
	}
	ck_assert_uint_eq(equal_prints, 0);
	ck_assert_uint_le(equal_names, 4);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, fingerprint_matches_its_vector_at_any_alignment, 0,
			    ARRAY_SIZE(vectors));
	tcase_add_loop_test(tests, every_bit_counts_but_those_that_change_on_the_way, 0,
			    ARRAY_SIZE(vectors));
	tcase_add_loop_test(tests, similar_packets_get_names_as_good_as_random, 0, 6);
}
