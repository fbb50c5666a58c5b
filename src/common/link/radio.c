/* What a Wi-Fi driver tells of its links, and what frames cost on them. */
#include "common/link/private.h"
#include "common/node/private.h"

/* What 802.11 adds to a packet: a header and a checksum, a preamble, and an acknowledgement. */
#define LINK_HEADER_SIZE 36
#define ACK_SIZE 14
#define DSSS_PREAMBLE_US 192
#define OFDM_PREAMBLE_US 26
#define OFDM_LEAST_KBPS 6000
#define RADIO_TRIES 7
/* The mean wait before a first retry, which doubles with each further one: 31 long slots, halved.
 */
#define FIRST_BACKOFF_US 310

static usec_t frame_time(uint32_t kbps, size_t length)
{
	return (kbps < OFDM_LEAST_KBPS ? DSSS_PREAMBLE_US : OFDM_PREAMBLE_US) +
	       (usec_t)length * 8000 / kbps;
}

/* A link that is slower than the radio's best costs up to twice as much. */
uint32_t link_cost_at_rate(const struct node *node, const struct link *link, uint32_t cost)
{
	uint32_t best_kbps = node->links->radios[link->key.iface].best_kbps;
	usec_t own, best;

	if (!link->kbps || link->kbps >= best_kbps)
		return cost;
	own = frame_time(link->kbps, LENGTH_GUESSED);
	best = frame_time(best_kbps, LENGTH_GUESSED);
	return (uint32_t)MIN(cost * (3 * best + own) / (4 * best), 2 * (usec_t)cost);
}

/* No driver tells the group rate. It cannot be above that of the best link. */
static uint32_t group_kbps(const struct node *node, uint8_t iface)
{
	uint32_t best_kbps = node->links->radios[iface].best_kbps;

	return MIN(node->config->link.group_rate_kbps, best_kbps ? best_kbps : UINT32_MAX);
}

bool link_knows_group_rate(const struct node *node, uint8_t iface)
{
	return node->links->radios[iface].is_wireless ||
	       node->config->link.group_rate_kbps != GROUP_RATE_USUAL_KBPS;
}

usec_t link_group_airtime(const struct node *node, uint8_t iface, size_t length)
{
	return frame_time(group_kbps(node, iface), LINK_HEADER_SIZE + length);
}

/* The chance that one transmission is acknowledged. Long frames can fail where short ones pass. */
static uint32_t success_of(const struct node *node, const struct link *link)
{
	struct link_quality quality = link_judge(node, link);
	uint32_t success = quality.in * quality.out / SHARE_ALL;

	if (link && estimate_frames(&link->attempts) >= UNICAST_FRAMES_LEAST)
		return estimate_share(&link->attempts, success, 0);
	return success;
}

usec_t link_unicast_airtime(const struct node *node, const struct hop *hop, size_t length)
{
	const struct link *link = link_of(node, hop);
	uint32_t kbps = link && link->kbps ? link->kbps : node->links->radios[hop->iface].best_kbps;
	usec_t once;

	if (!kbps)
		kbps = UNICAST_SPEEDUP_GUESSED * group_kbps(node, hop->iface);
	once = frame_time(kbps, LINK_HEADER_SIZE + length) +
	       frame_time(group_kbps(node, hop->iface), ACK_SIZE);
	if (!node->links->radios[hop->iface].is_wireless)
		return once;
	return once * SHARE_ALL / MAX(success_of(node, link), SHARE_ALL / RADIO_TRIES);
}

bool link_is_wireless(const struct node *node, uint8_t iface)
{
	return node->links->radios[iface].is_wireless;
}

bool link_is_congested(const struct node *node, uint8_t iface)
{
	return node->links->radios[iface].best_kbps == group_kbps(node, iface) &&
	       load_level(node, iface) != LOAD_LIGHT;
}

usec_t link_retry_waits(const struct node *node, const struct hop *hop)
{
	uint32_t fails = SHARE_ALL - success_of(node, link_of(node, hop));
	usec_t wait = FIRST_BACKOFF_US / 2, all = 0;

	for (int retry = 1; node->links->radios[hop->iface].is_wireless && retry < RADIO_TRIES;
	     retry++) {
		wait = 2 * wait * fails / SHARE_ALL;
		all += wait;
	}
	return load_stretch(node, hop->iface, all);
}

static void read_station(struct node *node, struct link *link)
{
	const struct host *host = &node->host;
	struct station_reading station = {0};

	if (!host->read_station ||
	    !host->read_station(host->context, link->key.iface, &link->key.mac, &station))
		return;
	/* Rate control tries other rates now and then, so one reading says little. */
	link->kbps = link->kbps ? (uint32_t)(((uint64_t)link->kbps * 3 + station.kbps) / 4)
				: station.kbps;
	estimate_count(&link->attempts, station.frames + station.retries,
		       station.frames - station.failures, node->now);
	estimate_count(&link->acknowledged, station.frames, station.frames - station.failures,
		       node->now);
}

void links_read_driver(struct node *node)
{
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH)) {
		node->links->radios[slot].is_wireless =
			node->host.is_wireless && node->host.is_wireless(node->host.context, slot);
		node->links->radios[slot].best_kbps = 0;
	}
	for (struct link *link = node->links->table; link; link = link->hh.next) {
		struct radio *radio = &node->links->radios[link->key.iface];

		if (link_carries_unicast(node, link))
			read_station(node, link);
		else
			link->attempts = link->acknowledged = (struct estimate){0};
		radio->best_kbps = MAX(radio->best_kbps, link->kbps);
	}
}
