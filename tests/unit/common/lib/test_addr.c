/* Addresses and prefixes against a model: strings of '0' and '1', as long as the family's bits. */
#include <stdio.h>
#include <string.h>

#include "common/lib/addr.h"
#include "common/lib/util.h"
#include "support/prng.h"
#include "support/suite.h"

#define ROUNDS 300

struct bits {
	char text[129];
};

static bool is_ipv4(const struct bits *bits)
{
	return strlen(bits->text) == 32;
}

static bool begins(const struct bits *bits, const char *start)
{
	return strncmp(bits->text, start, strlen(start)) == 0;
}

static unsigned number_at(const struct bits *bits, size_t first, size_t count)
{
	unsigned value = 0;

	for (size_t i = first; i < first + count; i++)
		value = 2 * value + (bits->text[i] == '1');
	return value;
}

static struct addr addr_of(const struct bits *bits)
{
	uint8_t bytes[16] = {0};

	for (size_t i = 0; i < strlen(bits->text) / 8; i++)
		bytes[i] = (uint8_t)number_at(bits, 8 * i, 8);
	return addr_from_bytes(is_ipv4(bits) ? FAMILY_IPV4 : FAMILY_IPV6, bytes);
}

static void flip_one(struct prng *prng, struct bits *bits)
{
	bits->text[prng_below(prng, (uint32_t)strlen(bits->text))] ^= '0' ^ '1';
}

/* Mostly in, or one bit away from, a range that has a meaning. */
static struct bits any_bits(struct prng *prng)
{
	static const char *const starts[] = {
		"",	    "1110",	  "111000000000000000000000", "01111111",
		"11111111", "1111111010", "11111111000000",
	};
	static const double densities[] = {0, 0, 0.5, 0.5, 1};
	const char *start = starts[prng_below(prng, ARRAY_SIZE(starts))];
	double density = densities[prng_below(prng, ARRAY_SIZE(densities))];
	size_t length = prng_chance(prng, 0.5) ? 32 : 128;
	struct bits bits = {{0}};

	for (size_t i = 0; i < length; i++)
		bits.text[i] = prng_chance(prng, density) ? '1' : '0';
	memcpy(bits.text, start, strlen(start));
	if (prng_chance(prng, 0.4))
		flip_one(prng, &bits);
	else if (prng_chance(prng, 0.3))
		bits.text[length - 1] = '1';
	return bits;
}

static bool model_is_multicast(const struct bits *bits)
{
	return begins(bits, is_ipv4(bits) ? "1110" : "11111111");
}

static bool model_is_unicast(const struct bits *bits)
{
	if (!strchr(bits->text, '1') || model_is_multicast(bits))
		return false;
	if (is_ipv4(bits))
		return !begins(bits, "01111111") && strchr(bits->text, '0');
	return strspn(bits->text, "0") != 127;
}

static bool model_is_link_scoped(const struct bits *bits)
{
	if (is_ipv4(bits))
		return begins(bits, "111000000000000000000000");
	return model_is_multicast(bits) ? number_at(bits, 12, 4) < 3 : begins(bits, "1111111010");
}

/* RFC 1112 maps the last 23 bits of a group, and RFC 2464 the last 32. */
static struct addr_text model_mac(const struct bits *bits)
{
	struct addr_text out = {"ff:ff:ff:ff:ff:ff"};

	if (model_is_multicast(bits) && is_ipv4(bits))
		snprintf(out.text, sizeof(out.text), "01:00:5e:%02x:%02x:%02x",
			 number_at(bits, 9, 7), number_at(bits, 16, 8), number_at(bits, 24, 8));
	else if (model_is_multicast(bits))
		snprintf(out.text, sizeof(out.text), "33:33:%02x:%02x:%02x:%02x",
			 number_at(bits, 96, 8), number_at(bits, 104, 8), number_at(bits, 112, 8),
			 number_at(bits, 120, 8));
	return out;
}

/* IPv6 is written in full, in capitals, unlike what addr_text() gives. */
static struct addr_text model_text(const struct bits *bits, unsigned length)
{
	size_t width = is_ipv4(bits) ? 8 : 16, used = 0;
	struct addr_text out;

	for (size_t i = 0; bits->text[i]; i += width)
		used += (size_t)snprintf(
			out.text + used, sizeof(out.text) - used,
			is_ipv4(bits) ? "%u." : "%04X:", number_at(bits, i, width));
	snprintf(out.text + used - 1, sizeof(out.text) - used, "/%u", length);
	return out;
}

START_TEST(kind_of_an_address_follows_from_its_bits)
{
	struct prng prng = {(uint64_t)_i};

	for (int round = 0; round < ROUNDS; round++) {
		struct bits bits = any_bits(&prng);
		struct addr addr = addr_of(&bits);
		struct mac mac = mac_for_group(&addr);

		ck_assert_msg((addr_family(&addr) == FAMILY_IPV4) == is_ipv4(&bits) &&
				      addr_is_set(&addr) == (strchr(bits.text, '1') != NULL) &&
				      addr_is_multicast(&addr) == model_is_multicast(&bits) &&
				      addr_is_unicast(&addr) == model_is_unicast(&bits) &&
				      addr_is_link_scoped(&addr) == model_is_link_scoped(&bits) &&
				      !strcmp(mac_text(&mac).text, model_mac(&bits).text),
			      "%s is misjudged", addr_text(&addr).text);
		if (is_ipv4(&bits)) {
			struct addr again = addr_from_ipv4(number_at(&bits, 0, 32));

			ck_assert(addr_equal(&again, &addr) &&
				  addr_to_ipv4(&addr) == number_at(&bits, 0, 32));
		}
	}
}
END_TEST

START_TEST(prefix_holds_the_addresses_that_begin_as_it_does)
{
	struct prng prng = {(uint64_t)_i};

	for (int round = 0; round < ROUNDS; round++) {
		struct bits bits = any_bits(&prng);
		struct bits other = prng_chance(&prng, 0.7) ? bits : any_bits(&prng);
		size_t size = strlen(bits.text), length = prng_below(&prng, (uint32_t)size + 1);
		struct prefix prefix = {addr_of(&bits), (uint8_t)length};
		struct prefix network = prefix_network(&prefix);
		bool alike = is_ipv4(&bits) == is_ipv4(&other);
		struct addr addr;

		if (prng_chance(&prng, 0.8))
			flip_one(&prng, &other);
		addr = addr_of(&other);
		ck_assert_int_eq(prefix_contains(&prefix, &addr),
				 alike && !strncmp(bits.text, other.text, length));
		ck_assert_int_eq(addr_equal(&prefix.addr, &addr), !strcmp(bits.text, other.text));
		ck_assert(!alike || (addr_compare(&prefix.addr, &addr) < 0) ==
					    (strcmp(bits.text, other.text) < 0));
		ck_assert_int_eq(prefix_is_host(&prefix), length == size);
		memset(bits.text + length, '0', size - length);
		addr = addr_of(&bits);
		ck_assert(addr_equal(&network.addr, &addr) && network.length == length);
	}
}
END_TEST

START_TEST(text_reads_back_unless_the_length_is_too_great)
{
	struct prng prng = {(uint64_t)_i};

	for (int round = 0; round < ROUNDS; round++) {
		struct bits bits = any_bits(&prng);
		unsigned size = (unsigned)strlen(bits.text), length = prng_below(&prng, size + 4);
		struct prefix expected = {addr_of(&bits), (uint8_t)length}, read, again;

		ck_assert_int_eq(prefix_parse(model_text(&bits, length).text, &read),
				 length <= size);
		if (length > size)
			continue;
		ck_assert(addr_equal(&read.addr, &expected.addr) && read.length == length);
		ck_assert(prefix_parse(prefix_text(&read).text, &again));
		ck_assert(addr_equal(&again.addr, &expected.addr) && again.length == length);
		ck_assert_int_eq(!strchr(prefix_text(&read).text, '/'), length == size);
	}
}
END_TEST

START_TEST(malformed_text_is_refused)
{
	static const char *const texts[] = {
		"",
		"/8",
		"239.1.2",
		"239.1.2.256",
		"239.1.2.3/",
		"239.1.2.3/-1",
		"239.1.2.3/+8",
		"239.1.2.3/8 ",
		"239.1.2.3/8/8",
		"239.1.2.3/264",
		"239.1.2.3/4294967304",
		"ff15::1::2",
		"ff02::1%wlan0",
		"0000:0000:0000:0000:0000:0000:0000:0000:0000:0000:0000:0001",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		ck_assert_msg(!prefix_parse(texts[i], &(struct prefix){0}), "\"%s\"", texts[i]);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, kind_of_an_address_follows_from_its_bits, 10);
	suite_add_seeded(tests, prefix_holds_the_addresses_that_begin_as_it_does, 10);
	suite_add_seeded(tests, text_reads_back_unless_the_length_is_too_great, 10);
	tcase_add_test(tests, malformed_text_is_refused);
}
