/*
 * Chooses the frames in which a flow leaves on one interface. Wi-Fi retries a unicast frame and
 * sends it fast, but each next hop needs its own (RFC 6085). One group frame serves them all, and
 * others overhear it, but it is slow and never retried (RFC 9119).
 *
 * Each choice has a price: its airtime, plus the worth of the datagrams that it loses. The cheapest
 * wins: unicast frames for all, or a group frame and unicast frames for the hops that would miss
 * too many. Where retries would jam the radio, a second group frame can stand in for them. The
 * worth of a datagram falls as the channel fills, since retries then choke it.
 */
#include "common/config/tuning.h"
#include "common/forward/private.h"
#include "common/link/link.h"
#include "common/load/load.h"
#include "common/node/group.h"
#include "common/node/private.h"

struct prices {
	usec_t apart;	   /* of unicast frames for all */
	usec_t together;   /* of what a group frame leaves to be lost or sent apart */
	usec_t again;	   /* what a second group frame would save of that */
	uint32_t all_miss; /* the chance that no hop hears a group frame */
	uint32_t count;
	uint32_t weak; /* a bit for each hop that is worth its own frame beside the group frame */
	bool jams;     /* unicast frames to some hop would hold up the queue too long */
};

static void price_hop(const struct flow *flow, const struct hop *hop, size_t length, usec_t worth,
		      uint32_t bit, struct prices *prices)
{
	const struct node *node = flow->group->node;
	struct link_quality quality = link_quality(node, hop);
	usec_t own = link_unicast_airtime(node, hop, length) +
		     worth * (SHARE_ALL - quality.unicast_out) / SHARE_ALL;
	usec_t shared = worth * (SHARE_ALL - quality.out) / SHARE_ALL;
	usec_t waiting = link_retry_waits(node, hop);
	bool jams = waiting && (uint64_t)waiting * flow->group->rate >
				       (uint64_t)SEC(1) * RETRY_WAITS_MOST / SHARE_ALL;

	prices->jams |= jams;
	prices->weak |= own < shared && !jams ? bit : 0;
	prices->apart += own;
	prices->together += jams ? shared : MIN(own, shared);
	prices->again += jams ? shared * quality.out / SHARE_ALL : 0;
	prices->all_miss = prices->all_miss * (SHARE_ALL - quality.out) / SHARE_ALL;
	prices->count++;
}

/*
 * Whether one group frame costs less than unicast frames for all. Both prices are sums over all
 * hops, though only `sent` of them get each datagram.
 */
static bool is_cheaper_together(const struct prices *prices, usec_t group_frame, uint32_t sent)
{
	return (prices->apart - prices->together) * sent > group_frame * prices->count;
}

void frames_choose(const struct flow *flow, const struct route *route,
		   const struct route_hop *const *hops, uint8_t iface, struct flow_entry *entry)
{
	const struct node *node = flow->group->node;
	size_t length =
		flow->meter.packets ? flow->meter.bytes / flow->meter.packets : LENGTH_GUESSED;
	usec_t group = link_group_airtime(node, iface, length);
	usec_t worth = link_group_airtime(node, iface, MAX(length, WORTH_LENGTH_LEAST)) *
		       DATAGRAM_WORTH * load_slack(node, iface) / SHARE_ALL;
	/* A packet never goes back to the hop that brought it. */
	bool one_brings_it = !flow->local && route->two_way;
	struct prices prices = {.all_miss = SHARE_ALL};
	uint32_t unicast, sent;

	for (uint32_t i = 0; i < entry->hop_count; i++) {
		one_brings_it &= hops[i]->receives;
		if (hops[i]->receives && entry->hops[i].iface == iface)
			price_hop(flow, &hops[i]->hop, length, worth, 1U << i, &prices);
	}
	sent = prices.count - (one_brings_it && prices.count > 1);
	if (!node->ifaces[iface].link.has_mac || sent > node->config->unicast_frames)
		unicast = 0;
	else if (entry->broadcast & IFACE_BIT(iface) || prices.jams ||
		 is_cheaper_together(&prices, group, sent))
		unicast = prices.weak;
	else
		unicast = UINT32_MAX;
	/* A hop that jams has no unicast frame to fall back on, so its losses count double. */
	if (2 * prices.again > group)
		entry->twice |= IFACE_BIT(iface);
	/* A datagram that no neighbor of its source hears is lost for everybody. */
	if (flow->local && !unicast && prices.count && prices.all_miss > SOURCE_MISS_MOST)
		entry->twice |= IFACE_BIT(iface);
	for (uint32_t i = 0; i < entry->hop_count; i++)
		if (hops[i]->receives && entry->hops[i].iface == iface)
			entry->hops[i].flags = unicast >> i & 1 ? HOP_UNICAST : HOP_BROADCAST;
}
