/* Turns what is counted of a link into shares and costs. */
#include <stdio.h>

#include "common/link/private.h"
#include "common/node/private.h"

#define OVERDUE_MOST 100

/* A neighbor that has fallen silent fades, though it can no longer say how much it has sent. */
static uint32_t frames_overdue(const struct node *node, const struct link *link)
{
	usec_t reports =
		link->report_interval ? (node->now - link->reported_at) / link->report_interval : 0;
	usec_t each = MAX(estimate_frames(&link->in) / 16, FRAMES_IN_AN_INTERVAL);

	return (uint32_t)(MIN(MAX(reports - 1, 0), OVERDUE_MOST) * each);
}

/* Until unicast frames are measured, the radio is taken to try each of them three times. */
static uint32_t with_retries(uint32_t share)
{
	uint32_t lost = SHARE_ALL - share;

	return SHARE_ALL - lost * lost / SHARE_ALL * lost / SHARE_ALL;
}

uint32_t link_transmissions(const struct link_quality *quality)
{
	uint32_t both_ways = MAX(quality->in * quality->out, 1);

	return MIN((COST_PERFECT * SHARE_ALL * SHARE_ALL + both_ways / 2) / both_ways, COST_WORST);
}

struct link_quality link_judge(const struct node *node, const struct link *link)
{
	struct link_quality quality = {.in = SHARE_GUESSED, .out = SHARE_GUESSED};
	uint32_t delivered;

	if (link) {
		uint32_t steady = MAX(estimate_share(&link->in, SHARE_GUESSED, 0), 1);

		quality.reports = link->reported_at;
		quality.measured = estimate_frames(&link->in) > 0;
		quality.in = estimate_share(&link->in, SHARE_GUESSED, frames_overdue(node, link));
		quality.out =
			link->out == SHARE_UNKNOWN ? quality.in : link->out * quality.in / steady;
		quality.out = MIN(quality.out, SHARE_ALL);
	}
	quality.unicast_in = with_retries(quality.in);
	quality.unicast_out = with_retries(quality.out);
	quality.cost = link_transmissions(&quality);
	if (!link)
		return quality;
	if (estimate_frames(&link->unicast_in) >= UNICAST_FRAMES_LEAST)
		quality.unicast_in = estimate_share(&link->unicast_in, quality.unicast_in, 0);
	if (link->unicast_out != SHARE_UNKNOWN)
		quality.unicast_out = link->unicast_out;
	if (estimate_frames(&link->acknowledged) >= UNICAST_FRAMES_LEAST) {
		uint32_t acknowledged = estimate_share(&link->acknowledged, SHARE_ALL, 0);

		quality.unicast_out = MIN(quality.unicast_out, acknowledged);
	}
	/* Long data frames can fail where short control frames pass. The worse measure counts. */
	delivered = MAX(quality.unicast_in * quality.unicast_out, 1);
	quality.cost = MAX(quality.cost,
			   MIN(COST_PERFECT * SHARE_ALL * SHARE_ALL / delivered, COST_WORST));
	quality.cost = MIN(link_cost_at_rate(node, link, quality.cost), COST_WORST);
	return quality;
}

struct link_quality link_quality(const struct node *node, const struct hop *hop)
{
	return link_judge(node, link_of(node, hop));
}

usec_t link_stretch(const struct node *node, const struct hop *hop, usec_t time)
{
	const struct link *link = link_of(node, hop);
	usec_t share = link && estimate_frames(&link->in) ? estimate_share(&link->in, SHARE_ALL, 0)
							  : SHARE_ALL;

	return MIN(time * SHARE_ALL * SHARE_ALL / MAX(share * share, 1), STRETCH_MOST * time);
}

uint32_t link_cost(const struct node *node, const struct hop *hop)
{
	return link_quality(node, hop).cost;
}

uint32_t link_usual_share(const struct node *node)
{
	uint64_t sum = 0, squares = 0;

	for (const struct link *link = node->links->table; link; link = link->hh.next) {
		struct link_quality quality = link_judge(node, link);
		uint64_t share = quality.measured ? quality.in : 0;

		sum += share;
		squares += share * share;
	}
	return sum ? (uint32_t)(squares / sum) : SHARE_GUESSED;
}

uint32_t link_excess_cost(const struct node *node, const struct hop *hop)
{
	uint32_t cost = link_cost(node, hop), share, tolerated;

	if (cost <= 2 * COST_PERFECT)
		return 0;
	share = link_usual_share(node);
	tolerated = 2 * link_transmissions(&(struct link_quality){.in = share, .out = share});
	return cost > tolerated ? cost - tolerated : 0;
}

static void show_fraction(json_object *row, const char *key, uint32_t part, uint32_t whole)
{
	uint32_t hundredths = (part * 100 + whole / 2) / whole;
	char text[24];

	snprintf(text, sizeof(text), "%u.%02u", hundredths / 100, hundredths % 100);
	json_object_object_add(row, key, json_object_new_double_s(hundredths / 100.0, text));
}

void link_describe(const struct node *node, const struct link *link, json_object *row)
{
	struct link_quality quality = link_judge(node, link);

	json_object_object_add(row, "quality_in", NULL);
	json_object_object_add(row, "quality_out", NULL);
	if (quality.measured)
		show_fraction(row, "quality_in", quality.in, SHARE_ALL);
	if (quality.measured && link->out != SHARE_UNKNOWN)
		show_fraction(row, "quality_out", quality.out, SHARE_ALL);
	show_fraction(row, "cost", quality.cost, COST_PERFECT);
}
