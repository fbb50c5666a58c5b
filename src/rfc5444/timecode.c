/*
 * RFC 5497 sections 5 and 6. A code holds an exponent b and a mantissa a, and stands for
 * (1 + a/8) * 2^b * C. A TLV holds one code, or several for ever greater distances.
 */
#include "rfc5444/timecode.h"

#define TICKS_PER_SECOND 8192 /* a tick is C/8, which makes every time a whole number */

uint64_t rfc5444_time_decode(uint8_t code)
{
	uint64_t ticks = (uint64_t)(8 + (code & 7)) << (code >> 3);

	return ticks * 1000 / TICKS_PER_SECOND;
}

uint8_t rfc5444_time_encode(uint64_t ms)
{
	uint8_t code = 0;

	/* Times rise with their codes, so this finds the least one, bit by bit. */
	for (unsigned int step = 128; step; step /= 2)
		if (rfc5444_time_decode((uint8_t)(code + step - 1)) < ms)
			code += step;
	return code;
}

bool rfc5444_time_value(struct rfc5444_span value, unsigned int hops, uint64_t *ms)
{
	unsigned int farther = UINT8_MAX;
	uint8_t code;

	if (value.length % 2 == 0)
		return false;
	code = value.data[value.length - 1];
	for (size_t end = value.length - 1; end > 0; end -= 2) {
		if (value.data[end - 1] >= farther)
			return false;
		farther = value.data[end - 1];
		if (hops <= farther)
			code = value.data[end - 2];
	}
	*ms = rfc5444_time_decode(code);
	return true;
}
