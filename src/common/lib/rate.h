/* Limits on how often something may happen. */
#ifndef COMMON_LIB_RATE_H
#define COMMON_LIB_RATE_H

#include <stdbool.h>

#include "common/lib/clock.h"

/* An allowance of frames, which datagrams earn as they pass and time earns slowly. */
struct budget {
	int64_t credit;	 /* in thousandths of a frame */
	uint64_t earned; /* the node's count of datagrams, as of the last use */
	usec_t used_at;	 /* 0 before the first use */
};

/*
 * Allows one event for each `interval`, and `burst` of them at once after a pause. Its whole state
 * is the bucket, which starts at 0.
 */
static inline bool rate_allow(usec_t *bucket, usec_t now, usec_t interval, uint32_t burst)
{
	usec_t paid_until = (*bucket > now ? *bucket : now) + interval;

	if (paid_until > now + interval * burst)
		return false;
	*bucket = paid_until;
	return true;
}

#endif
