/*
 * Estimates the share of frames that arrive, from counts of those sent and those heard.
 *
 * Two windows forget at different speeds. The slow one gives the estimate, which keeps it steady.
 * When the quick one differs by more than chance explains, the link has changed, and the slow one
 * starts again from the quick one.
 */
#ifndef COMMON_LINK_ESTIMATE_H
#define COMMON_LINK_ESTIMATE_H

#include <stdbool.h>

#include "common/lib/clock.h"

/* Both counts are in sixteenths of a frame. */
struct window {
	uint32_t sent;
	uint32_t heard;
};

/* All zeros before the first count. */
struct estimate {
	struct window quick, slow;
	bool has_counts;
	uint32_t sent, heard; /* the running counts, as last given */
	usec_t counted_at;
};

/* Takes the running counts of both ends, which wrap. After a jump it goes on from the new ones. */
void estimate_count(struct estimate *estimate, uint32_t sent, uint32_t heard, usec_t now);
/* How many frames the estimate rests on. */
uint32_t estimate_frames(const struct estimate *estimate);
/*
 * The share in thousandths, as if `missed` more frames had been sent in vain. While there are few
 * frames it leans toward `guess`.
 */
uint32_t estimate_share(const struct estimate *estimate, uint32_t guess, uint32_t missed);

#endif
