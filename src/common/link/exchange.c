/* How often to ask across a link, how long to wait, and whom to stop asking. */
#include "common/link/private.h"
#include "common/node/private.h"

#define MILLION 1000000

/* How many tries, each of which succeeds by `share`, leave at most `failure` in a million. */
static uint32_t tries_for(uint32_t share, uint32_t failure, uint32_t most)
{
	uint32_t tries = 0;

	for (uint32_t left = MILLION; left > failure && tries < most; tries++)
		left = left * (SHARE_ALL - share) / SHARE_ALL;
	return tries;
}

/*
 * A Wi-Fi radio retries each frame itself. A question that gets no answer
 * then holds up its queue for long, and a few are enough. On other links unicast frames count as
 * group frames do, until they are measured.
 */
uint32_t link_tries(const struct node *node, const struct hop *hop, uint32_t least)
{
	const struct link *link = link_of(node, hop);
	struct link_quality quality = link_judge(node, link);
	bool retries = node->links->radios[hop->iface].is_wireless;
	bool knows_out = retries || (link && link->unicast_out != SHARE_UNKNOWN);
	bool knows_in =
		retries || (link && estimate_frames(&link->unicast_in) >= UNICAST_FRAMES_LEAST);
	uint32_t both_ways = (knows_out ? quality.unicast_out : quality.out) *
			     (knows_in ? quality.unicast_in : quality.in) / SHARE_ALL;
	uint32_t tries =
		tries_for(both_ways, FALSE_SILENCE, retries ? TRIES_MOST_RETRIED : TRIES_MOST);

	return retries ? MAX(tries, MIN(least, TRIES_MOST_RETRIED)) : MAX(tries, least);
}

usec_t link_patience(const struct node *node, const struct hop *hop, usec_t least)
{
	const struct link *link = link_of(node, hop);

	least = load_stretch(node, hop->iface, least);
	return MAX(least, link ? MIN(2 * link->slowest_answer, PATIENCE_MOST) : 0);
}

void link_time_answer(struct node *node, const struct hop *hop, usec_t asked_at)
{
	struct link *link = link_of(node, hop);

	if (!link)
		return;
	if (asked_at) {
		link->slowest_answer =
			MAX(MIN(node->now - asked_at, PATIENCE_MOST),
			    link->slowest_answer - link->slowest_answer / ANSWERS_REMEMBERED);
		load_note_delay(node, hop->iface, node->now - asked_at);
	}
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

bool link_is_confirmed(const struct node *node, const struct hop *hop, usec_t since)
{
	const struct link *link = link_of(node, hop);

	return link && link->reported_at > since && link->out != SHARE_UNKNOWN &&
	       link->out >= SHARE_USABLE;
}

bool link_is_reliable(const struct node *node, const struct hop *hop)
{
	const struct link *link = link_of(node, hop);

	if (!link || link->out == SHARE_UNKNOWN)
		return false;
	return node->links->radios[hop->iface].is_wireless || link_tries(node, hop, 1) == 1;
}

/* A report from just after the failed test still tells of the time before it. */
bool link_is_blacklisted(const struct node *node, const struct hop *hop)
{
	const struct link *link = link_of(node, hop);

	return link && link->blacklisted_until > node->now &&
	       !link_is_confirmed(node, hop, link->blacklisted_at + link->report_interval);
}

uint32_t link_group_loss(const struct node *node)
{
	uint32_t least = UINT32_MAX;

	/* All flows ask at once. */
	if (node->links->group_loss_at == node->now)
		return node->links->group_loss;
	for (const struct link *link = node->links->table; link; link = link->hh.next) {
		struct link_quality quality = link_judge(node, link);

		if (quality.measured && quality.out >= SHARE_USABLE)
			least = MIN(least, quality.out);
	}
	node->links->group_loss_at = node->now;
	node->links->group_loss = SHARE_ALL - (least == UINT32_MAX ? SHARE_GUESSED : least);
	return node->links->group_loss;
}

uint32_t link_flood_tries(const struct node *node)
{
	uint32_t measured = 0, unmeasured = 0, tries = 1;

	for (const struct link *link = node->links->table; link; link = link->hh.next) {
		struct link_quality quality = link_judge(node, link);

		if (load_level(node, link->key.iface) != LOAD_LIGHT)
			return 1;
		measured += quality.measured;
		unmeasured += !quality.measured;
		if (quality.measured && quality.out >= SHARE_FAINT &&
		    link->good_links < GOOD_LINKS_ENOUGH)
			tries = MAX(tries, tries_for(quality.out, MISSED_FLOOD, FLOOD_TRIES_MOST));
	}
	return (unmeasured || !measured) && measured + unmeasured < NEIGHBORS_ENOUGH ? MAX(tries, 2)
										     : tries;
}
