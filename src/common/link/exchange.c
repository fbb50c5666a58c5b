/* How often to ask across a link, how long to wait, and whom to stop asking. */
#include "common/link/private.h"
#include "common/node/private.h"

#define TRIES_MOST 10
#define FLOOD_TRIES_MOST 3
/* The accepted chances, in millionths: that a sound link fails a test, that a flood misses one. */
#define FALSE_SILENCE 500
#define MISSED_FLOOD 30000
#define MILLION 1000000
#define PATIENCE_MOST SEC(2)
/* With this many neighbors, one that misses a flood's copy hears another's. */
#define CROWD 4
/* A link that delivers less is not worth a repeat, and its neighbor is as good as deaf. */
#define SHARE_USABLE 300

/* How many tries, each of which succeeds by `share`, leave at most `failure` in a million. */
static uint32_t tries_for(uint32_t share, uint32_t failure, uint32_t most)
{
	uint32_t tries = 0;

	for (uint32_t left = MILLION; left > failure && tries < most; tries++)
		left = left * (SHARE_ALL - share) / SHARE_ALL;
	return tries;
}

/* Not every radio retries, so until unicast frames are measured they count as group frames do. */
uint32_t link_tries(const struct node *node, const struct hop *hop, uint32_t least)
{
	const struct link *link = link_of(node, hop);
	struct link_quality quality = link_judge(node, link);
	uint32_t there =
		link && link->unicast_out != SHARE_UNKNOWN ? quality.unicast_out : quality.out;
	uint32_t back = link && estimate_frames(&link->unicast_in) >= UNICAST_FRAMES_LEAST
				? quality.unicast_in
				: quality.in;
	uint32_t tries = tries_for(there * back / SHARE_ALL, FALSE_SILENCE, TRIES_MOST);

	return MAX(tries, least);
}

usec_t link_patience(const struct node *node, const struct hop *hop, usec_t least)
{
	const struct link *link = link_of(node, hop);

	return MAX(least, link ? MIN(2 * link->slowest_answer, PATIENCE_MOST) : 0);
}

void link_note_answer(struct node *node, const struct hop *hop, usec_t asked_at)
{
	struct link *link = link_of(node, hop);

	if (!link)
		return;
	if (asked_at)
		link->slowest_answer = MAX(node->now - asked_at, link->slowest_answer * 3 / 4);
	link->answered_at = node->now;
	link->blacklisted_until = 0;
}

usec_t link_answered_at(const struct node *node, const struct hop *hop)
{
	const struct link *link = link_of(node, hop);

	return link ? link->answered_at : 0;
}

void link_blacklist(struct node *node, const struct hop *hop, usec_t duration)
{
	struct link *link = link_of(node, hop);

	if (!link)
		return;
	link->answered_at = 0;
	link->blacklisted_at = node->now;
	link->blacklisted_until = node->now + duration;
}

/* A report from just after the failed test still tells of the time before it. */
bool link_is_blacklisted(const struct node *node, const struct hop *hop)
{
	const struct link *link = link_of(node, hop);

	return link && link->blacklisted_until > node->now &&
	       !(link->reported_at > link->blacklisted_at + link->report_interval &&
		 link->out != SHARE_UNKNOWN && link->out >= SHARE_GUESSED);
}

uint32_t link_flood_tries(const struct node *node)
{
	uint32_t usable = 0, tries = 0;

	for (const struct link *link = node->links->table; link; link = link->hh.next) {
		struct link_quality quality = link_judge(node, link);
		uint32_t needed = quality.measured
					  ? tries_for(quality.out, MISSED_FLOOD, FLOOD_TRIES_MOST)
					  : 2;

		if (quality.out < SHARE_USABLE)
			continue;
		if (++usable == CROWD)
			return 1;
		tries = MAX(tries, needed);
	}
	return usable ? tries : 2;
}
