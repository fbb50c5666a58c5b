/* Turns what is counted of a link, and what the radio's driver tells, into shares and costs. */
#include <stdio.h>

#include "common/link/private.h"
#include "common/node/private.h"

/* A report that is overdue stands for at least this many frames that were lost. */
#define FRAMES_IN_AN_INTERVAL 2
#define OVERDUE_MOST 100

/* What 802.11 adds to a packet: a header and a checksum, a preamble, and an acknowledgement. */
#define LINK_HEADER_SIZE 36
#define ACK_SIZE 14
#define DSSS_PREAMBLE_US 192
#define OFDM_PREAMBLE_US 26
#define OFDM_LEAST_KBPS 6000
#define RADIO_TRIES 7
#define USUAL_LENGTH 500
/* Where the driver is mute, unicast frames are taken to go this many times the group rate. */
#define UNICAST_SPEEDUP_GUESSED 3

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

static usec_t frame_time(uint32_t kbps, size_t length)
{
	return (kbps < OFDM_LEAST_KBPS ? DSSS_PREAMBLE_US : OFDM_PREAMBLE_US) +
	       (usec_t)length * 8000 / kbps;
}

/* The expected transmissions of a frame that is repeated until it is acknowledged, in sixteenths.
 */
static uint32_t transmissions(const struct link_quality *quality)
{
	uint32_t both_ways = MAX(quality->in * quality->out, 1);

	return MIN((COST_PERFECT * SHARE_ALL * SHARE_ALL + both_ways / 2) / both_ways, COST_WORST);
}

/* A link that is slower than the radio's best costs up to twice as much. */
static uint32_t with_bit_rate(const struct node *node, const struct link *link, uint32_t cost)
{
	uint32_t best_kbps = node->links->radios[link->key.iface].best_kbps;
	usec_t own, best;

	if (!link->station.kbps || link->station.kbps >= best_kbps)
		return cost;
	own = frame_time(link->station.kbps, USUAL_LENGTH);
	best = frame_time(best_kbps, USUAL_LENGTH);
	return (uint32_t)MIN(cost * (3 * best + own) / (4 * best), 2 * (usec_t)cost);
}

struct link_quality link_judge(const struct node *node, const struct link *link)
{
	struct link_quality quality = {.in = SHARE_GUESSED, .out = SHARE_GUESSED};
	uint32_t delivered;

	if (link) {
		uint32_t steady = MAX(estimate_share(&link->in, SHARE_GUESSED, 0), 1);

		quality.measured = estimate_frames(&link->in) > 0;
		quality.in = estimate_share(&link->in, SHARE_GUESSED, frames_overdue(node, link));
		quality.out =
			link->out == SHARE_UNKNOWN ? quality.in : link->out * quality.in / steady;
		quality.out = MIN(quality.out, SHARE_ALL);
	}
	quality.unicast_in = with_retries(quality.in);
	quality.unicast_out = with_retries(quality.out);
	quality.cost = transmissions(&quality);
	if (!link)
		return quality;
	if (estimate_frames(&link->unicast_in) >= UNICAST_FRAMES_LEAST)
		quality.unicast_in = estimate_share(&link->unicast_in, quality.unicast_in, 0);
	if (link->unicast_out != SHARE_UNKNOWN)
		quality.unicast_out = link->unicast_out;
	else if (estimate_frames(&link->acknowledged) >= UNICAST_FRAMES_LEAST)
		quality.unicast_out = estimate_share(&link->acknowledged, quality.unicast_out, 0);
	/* Long data frames can fail where short control frames pass. The worse measure counts. */
	delivered = MAX(quality.unicast_in * quality.unicast_out, 1);
	quality.cost = MAX(quality.cost,
			   MIN(COST_PERFECT * SHARE_ALL * SHARE_ALL / delivered, COST_WORST));
	quality.cost = MIN(with_bit_rate(node, link, quality.cost), COST_WORST);
	return quality;
}

struct link_quality link_quality(const struct node *node, const struct hop *hop)
{
	return link_judge(node, link_of(node, hop));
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
	tolerated = 2 * transmissions(&(struct link_quality){.in = share, .out = share});
	return cost > tolerated ? cost - tolerated : 0;
}

/* No driver tells the group rate. It cannot be above that of the best link. */
static uint32_t group_kbps(const struct node *node, uint8_t iface)
{
	uint32_t best_kbps = node->links->radios[iface].best_kbps;

	return MIN(node->config->link.group_rate_kbps, best_kbps ? best_kbps : UINT32_MAX);
}

usec_t link_group_airtime(const struct node *node, uint8_t iface, size_t length)
{
	return frame_time(group_kbps(node, iface), LINK_HEADER_SIZE + length);
}

usec_t link_unicast_airtime(const struct node *node, const struct hop *hop, size_t length)
{
	const struct link *link = link_of(node, hop);
	struct link_quality quality = link_judge(node, link);
	uint32_t kbps = link && link->station.kbps ? link->station.kbps
						   : node->links->radios[hop->iface].best_kbps;
	usec_t once;

	if (!kbps)
		kbps = UNICAST_SPEEDUP_GUESSED * group_kbps(node, hop->iface);
	once = frame_time(kbps, LINK_HEADER_SIZE + length) +
	       frame_time(group_kbps(node, hop->iface), ACK_SIZE);
	return once * MIN(transmissions(&quality), RADIO_TRIES * COST_PERFECT) / COST_PERFECT;
}

uint32_t link_load(const struct node *node, uint8_t iface)
{
	return node->links->radios[iface].load;
}

static void read_channel(struct node *node, uint8_t iface)
{
	struct radio *radio = &node->links->radios[iface];
	struct channel_reading now = {0};
	usec_t active, busy;

	if (!node->host.read_channel || !node->host.read_channel(node->host.context, iface, &now)) {
		radio->load = 0;
		return;
	}
	active = now.active - radio->channel.active;
	busy = now.busy - radio->channel.busy;
	if (radio->channel.active && active > 0 && busy >= 0)
		radio->load =
			(radio->load + (uint32_t)(MIN(busy, active) * SHARE_ALL / active)) / 2;
	radio->channel = now;
}

void links_read_driver(struct node *node)
{
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH)) {
		read_channel(node, slot);
		node->links->radios[slot].best_kbps = 0;
	}
	for (struct link *link = node->links->table; link; link = link->hh.next) {
		struct radio *radio = &node->links->radios[link->key.iface];
		struct station_reading *station = &link->station;

		if (!link_carries_unicast(node, link))
			link->acknowledged = (struct estimate){0};
		else if (node->host.read_station &&
			 node->host.read_station(node->host.context, link->key.iface,
						 &link->key.mac, station))
			estimate_count(&link->acknowledged, station->frames,
				       station->frames - station->failures, node->now);
		radio->best_kbps = MAX(radio->best_kbps, station->kbps);
	}
}

static void report_fraction(json_object *row, const char *key, uint32_t part, uint32_t whole)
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
		report_fraction(row, "quality_in", quality.in, SHARE_ALL);
	if (quality.measured && link->out != SHARE_UNKNOWN)
		report_fraction(row, "quality_out", quality.out, SHARE_ALL);
	report_fraction(row, "cost", quality.cost, COST_PERFECT);
}
