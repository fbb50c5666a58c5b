/*
 * Chooses the frames in which a flow leaves on one interface. Wi-Fi retries a unicast frame and
 * sends it fast, but each next hop needs its own (RFC 6085). One group frame serves them all, and
 * others overhear it, but it is slow and never retried (RFC 9119).
 *
 * Each choice has a price: its airtime, plus the worth of the datagrams that it loses. The cheapest
 * wins: unicast frames for all, or a group frame and unicast frames for the hops that would miss
 * too many. The worth of a datagram falls as the channel fills, since retries then choke it. Where
 * retries would jam the radio, repeats of the group frame stand in for them.
 */
#include "common/config/tuning.h"
#include "common/forward/private.h"
#include "common/link/link.h"
#include "common/load/load.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

/* Of the hops on one interface that a flow's datagrams usually go to. */
struct prices {
	usec_t apart;	   /* of unicast frames for all */
	usec_t together;   /* of a group frame, and of what it leaves to be lost or sent apart */
	uint32_t all_miss; /* the chance that no hop hears a group frame */
	uint32_t jam_miss; /* the same for the worst hop that jams; 0 if none does */
	uint32_t count;
	uint32_t weak; /* a bit for each hop that is worth its own frame beside the group frame */
};

/* Whether the waits between retries to the hop would hold up the radio's queue too long. */
static bool jams(const struct flow *flow, const struct hop *hop)
{
	return (uint64_t)link_retry_waits(flow->group->node, hop) * flow->group->rate >
	       (uint64_t)SEC(1) * RETRY_WAITS_MOST / SHARE_ALL;
}

static void price_hop(const struct flow *flow, const struct hop *hop, size_t length, uint32_t bit,
		      struct prices *prices)
{
	const struct node *node = flow->group->node;
	struct link_quality quality = link_quality(node, hop);
	usec_t worth = link_group_airtime(node, hop->iface, MAX(length, WORTH_LENGTH_LEAST)) *
		       DATAGRAM_WORTH * load_slack(node, hop->iface) / SHARE_ALL;
	usec_t own = link_unicast_airtime(node, hop, length) +
		     worth * (SHARE_ALL - quality.unicast_out) / SHARE_ALL;
	uint32_t miss = SHARE_ALL - quality.out;
	usec_t shared = worth * miss / SHARE_ALL;

	if (jams(flow, hop))
		prices->jam_miss = MAX(prices->jam_miss, MAX(miss, 1));
	else if (own < shared)
		prices->weak |= bit;
	prices->apart += own;
	prices->together += MIN(own, shared);
	prices->all_miss = prices->all_miss * miss / SHARE_ALL;
	prices->count++;
}

/* How often to repeat a group frame that is missed by this chance. */
static uint8_t repeats_for(uint32_t miss, enum load_level load)
{
	uint8_t most = load == LOAD_LIGHT ? REPEATS_MOST : 1, repeats = 0;

	for (uint32_t left = miss; left > REPEATS_MISSED && repeats < most; repeats++)
		left = left * miss / SHARE_ALL;
	return repeats;
}

void frames_choose(const struct flow *flow, const struct route_hop *const *hops, uint8_t iface,
		   struct flow_entry *entry)
{
	const struct node *node = flow->group->node;
	size_t length =
		flow->meter.packets ? flow->meter.bytes / flow->meter.packets : LENGTH_GUESSED;
	/* A packet never goes back to the hop that brings it. */
	const struct neighbor *bringer = flow_usual_neighbor(flow);
	struct prices prices = {.together = link_group_airtime(node, iface, length),
				.all_miss = SHARE_ALL};
	uint32_t unicast = UINT32_MAX, miss;
	uint8_t repeats;

	for (uint32_t i = 0; i < entry->hop_count; i++)
		if (hops[i]->receives && entry->hops[i].iface == iface &&
		    !(bringer && hop_equal(&bringer->hop, &hops[i]->hop)))
			price_hop(flow, &hops[i]->hop, length, 1U << i, &prices);
	if (!node->ifaces[iface].link.has_mac || prices.count > node->config->unicast_frames ||
	    !node->config->unicast_frames)
		unicast = 0;
	else if (entry->broadcast & IFACE_BIT(iface) || prices.jam_miss ||
		 prices.together < prices.apart)
		unicast = prices.weak;
	miss = link_is_congested(node, iface) ? 0 : prices.jam_miss;
	/* A datagram that no neighbor of its source hears is lost for everybody. */
	if (flow->local && !unicast && prices.count)
		miss = MAX(miss, prices.all_miss);
	repeats = repeats_for(miss, load_level(node, iface));
	if (repeats) {
		entry->repeats = entry->repeated ? MIN(entry->repeats, repeats) : repeats;
		entry->repeated |= IFACE_BIT(iface);
	}
	for (uint32_t i = 0; i < entry->hop_count; i++)
		if (hops[i]->receives && entry->hops[i].iface == iface)
			entry->hops[i].flags = unicast >> i & 1 ? HOP_UNICAST : HOP_BROADCAST;
}
