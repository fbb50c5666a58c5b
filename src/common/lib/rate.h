/* A rate limit whose whole state is one time, which starts at 0. */
#ifndef COMMON_LIB_RATE_H
#define COMMON_LIB_RATE_H

#include <stdbool.h>

#include "common/lib/clock.h"

/* Allows one event for each `interval`, and `burst` of them at once after a pause. */
static inline bool rate_allow(usec_t *bucket, usec_t now, usec_t interval, uint32_t burst)
{
	usec_t paid_until = (*bucket > now ? *bucket : now) + interval;

	if (paid_until > now + interval * burst)
		return false;
	*bucket = paid_until;
	return true;
}

#endif
