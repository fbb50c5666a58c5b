/* Answers a neighbor's request with the datagrams that it names. */
#include "common/link/private.h"
#include "common/node/private.h"
#include "common/repair/private.h"

/* For each datagram that passes, one link may be resent this much, and all links together that. */
#define LINK_SHARE 600U
#define NODE_SHARE 1000U

static bool may_resend(const struct repair *repair, const struct kept *kept)
{
	return kept && kept->flow && kept->packet.ttl &&
	       repair->node->now - kept->born < repair_time(kept->flow) &&
	       packet_cache_holds(repair->node, &kept->packet);
}

void resend_requested(struct repair *repair, const struct hop *from, struct reader names)
{
	struct node *node = repair->node;
	struct link *link = link_of(node, from);
	uint32_t pace = repair_pace(repair, from->iface);
	struct flow_hop to = link_flow_hop(node, link);
	bool served = false;

	if (names.left % sizeof(uint32_t)) {
		node->counters[COUNT_REPAIR_MALFORMED]++;
		return;
	}
	kept_update(repair);
	while (names.left) {
		const struct kept *kept = kept_find(repair, read_u32(&names));

		if (!may_resend(repair, kept)) {
			node->counters[COUNT_REPAIR_GONE]++;
		} else if (!budget_spend_time(repair, from, kept->packet.length, pace) ||
			   !budget_spend(repair, &link->resends, LINK_SHARE, pace) ||
			   !budget_spend(repair, &repair->resends, NODE_SHARE, pace)) {
			node->counters[COUNT_REPAIR_BUDGET] += 1 + names.left / sizeof(uint32_t);
			break;
		} else if (packet_cache_resend(kept->flow, &kept->packet, &to)) {
			node->counters[COUNT_REPAIR_RESENT]++;
			kept->flow->repair.resent++;
			served = true;
		} else {
			node->counters[COUNT_REPAIR_GONE]++;
		}
	}
	if (served)
		summary_earn(repair);
}
