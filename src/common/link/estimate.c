#include "common/link/estimate.h"

#include "common/config/tuning.h"
#include "common/lib/util.h"
#include "common/link/link.h"

#define FRAME 16U
/* A greater step in a running count means that the other end has started again. */
#define STEP_MOST (1U << 24)

static void add(struct window *window, struct window more, usec_t elapsed, usec_t memory)
{
	window->sent = (uint32_t)(window->sent * memory / (memory + elapsed)) + more.sent;
	window->heard = (uint32_t)(window->heard * memory / (memory + elapsed)) + more.heard;
}

static uint32_t share_of(uint64_t heard, uint64_t sent)
{
	return sent ? (uint32_t)MIN((heard * SHARE_ALL + sent / 2) / sent, SHARE_ALL) : 0;
}

/* The variance of a share p among n frames is p(1 - p) / n. It is never taken as less than at 0.9.
 */
static bool has_changed(const struct estimate *estimate)
{
	int64_t slow = share_of(estimate->slow.heard, estimate->slow.sent);
	int64_t change = share_of(estimate->quick.heard, estimate->quick.sent) - slow;
	int64_t spread = MAX(slow * (SHARE_ALL - slow), 900 * 100);

	return change * change * estimate->quick.sent >
	       spread * (change < 0 ? CHANCE_SQUARED_FALLING : CHANCE_SQUARED) * FRAME;
}

void estimate_count(struct estimate *estimate, uint32_t sent, uint32_t heard, usec_t now)
{
	uint32_t more_sent = sent - estimate->sent,
		 more_heard = (uint32_t)MAX(serial_diff(heard, estimate->heard, 32), 0);
	usec_t elapsed = now - estimate->counted_at;

	/* A count that was overtaken on its way adds nothing. */
	if (estimate->has_counts && estimate->sent - sent < STEP_MOST && elapsed < QUICK_MEMORY)
		return;
	if (estimate->has_counts && more_sent && more_sent < STEP_MOST) {
		uint32_t weight = MIN(more_sent, FRAMES_IN_A_COUNT) * FRAME;
		/* Frames that overtook the count are missing from the next, so a surplus is kept.
		 */
		struct window more = {
			weight,
			(uint32_t)((uint64_t)weight * MIN(more_heard, 2 * more_sent) / more_sent)};

		add(&estimate->quick, more, elapsed, QUICK_MEMORY);
		add(&estimate->slow, more, elapsed, SLOW_MEMORY);
		if (has_changed(estimate))
			estimate->slow = estimate->quick;
	}
	estimate->has_counts = true;
	estimate->sent = sent;
	estimate->heard = heard;
	estimate->counted_at = now;
}

uint32_t estimate_frames(const struct estimate *estimate)
{
	return estimate->slow.sent / FRAME;
}

uint32_t estimate_share(const struct estimate *estimate, uint32_t guess, uint32_t missed)
{
	uint32_t sent = estimate->slow.sent + missed * FRAME;
	uint32_t ends = GUESS_ENDS_AT * FRAME;
	uint32_t weight = (ends - MIN(sent, ends)) * GUESS_FRAMES / GUESS_ENDS_AT;

	return share_of((uint64_t)estimate->slow.heard * SHARE_ALL + (uint64_t)weight * guess,
			(uint64_t)(sent + weight) * SHARE_ALL);
}
