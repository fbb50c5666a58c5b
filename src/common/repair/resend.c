/* Answers a neighbor's request with the datagrams that it names. */
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/repair/private.h"

static bool may_resend(const struct repair *repair, const struct kept *kept)
{
	return kept && kept->flow && kept->packet.ttl &&
	       repair->node->now - kept->packet.born < repair_time(kept->flow) &&
	       packet_cache_holds(repair->node, &kept->packet);
}

/*
 * Over a weak Wi-Fi link, the retries of a unicast frame would hold up the radio for longer than
 * a group frame takes. A group frame may also reach the asker by way of its neighbors.
 */
static usec_t choose_frame(const struct node *node, const struct hop *asker,
			   const struct kept *kept, struct flow_hop *to)
{
	usec_t group = link_group_airtime(node, asker->iface, kept->packet.length);
	usec_t waits = link_retry_waits(node, asker);

	if (waits <= group && link_flow_hop(node, asker, to))
		return link_unicast_airtime(node, asker, kept->packet.length) + waits;
	*to = (struct flow_hop){mac_for_group(&kept->flow->key.group), asker->iface,
				.flags = HOP_BROADCAST};
	return group;
}

/* False if a budget is spent. */
static bool resend(struct repair *repair, const struct hop *asker, const struct kept *kept)
{
	struct node *node = repair->node;
	uint32_t room = load_room(repair->node, asker->iface);
	struct flow_hop to;

	if (!budget_spend_time(repair, asker->iface, choose_frame(node, asker, kept, &to), room) ||
	    !budget_spend(repair, &neighbor_find(node, asker)->resends, RESEND_LINK_SHARE, room) ||
	    !budget_spend(repair, &repair->resends, RESEND_NODE_SHARE, room))
		return false;
	if (!packet_cache_resend(kept->flow, &kept->packet, &to)) {
		node->counters[COUNT_REPAIR_GONE]++;
		return true;
	}
	node->counters[COUNT_REPAIR_RESENT]++;
	kept->flow->repair->resent++;
	return true;
}

void resend_requested(struct repair *repair, const struct hop *from, struct reader names)
{
	struct node *node = repair->node;
	uint64_t before = node->counters[COUNT_REPAIR_RESENT];

	if (names.left % sizeof(uint32_t)) {
		node->counters[COUNT_REPAIR_MALFORMED]++;
		return;
	}
	kept_update(repair);
	while (names.left) {
		const struct kept *kept = kept_find(repair, read_u32(&names));

		if (!may_resend(repair, kept)) {
			node->counters[COUNT_REPAIR_GONE]++;
		} else if (!resend(repair, from, kept)) {
			node->counters[COUNT_REPAIR_BUDGET] += 1 + names.left / sizeof(uint32_t);
			break;
		}
	}
	if (node->counters[COUNT_REPAIR_RESENT] > before)
		summary_earn(repair);
}
