#include "support/hex.h"

#include <check.h>
#include <stdlib.h>

#define LONGEST 1024

uint8_t *hex_parse(const char *hex, size_t *length)
{
	uint8_t bytes[LONGEST];
	uint8_t *copy;

	for (*length = 0; *hex; hex++) {
		if (*hex == ' ')
			continue;
		ck_assert(hex[1] && *length < sizeof(bytes));
		bytes[(*length)++] = (uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16);
		hex++;
	}
	copy = malloc(*length ? *length : 1);
	ck_assert_ptr_nonnull(copy);
	return memcpy(copy, bytes, *length);
}

void hex_expect(const void *data, size_t length, const char *hex)
{
	size_t expected_length;
	uint8_t *expected = hex_parse(hex, &expected_length);

	ck_assert_uint_eq(length, expected_length);
	ck_assert_mem_eq(data, expected, length);
	free(expected);
}
