/* The one type for a time, and the one comparison of sequence numbers. */
#ifndef COMMON_LIB_CLOCK_H
#define COMMON_LIB_CLOCK_H

#include <stdint.h>

/* Microseconds: a duration, or an instant on the host's monotonic clock. Instants are above 0. */
typedef int64_t usec_t;

#define MSEC(n) ((usec_t)(n)*1000)
#define SEC(n) ((usec_t)(n)*1000000)
#define TIME_NEVER INT64_MAX

/* How far `a` is ahead of `b`, for numbers of `bits` bits that wrap (RFC 1982). */
static inline int32_t serial_diff(uint32_t a, uint32_t b, unsigned bits)
{
	return (int32_t)((a - b) << (32 - bits)) >> (32 - bits);
}

#endif
