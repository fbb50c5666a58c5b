/*
 * Section 9.11, maintaining local connectivity. The draft breaks a link that has been silent for
 * RETRANSMIT_TIME, though leaves relay nothing and hellos are further apart than that. Here
 * silence only raises the question, and a unicast exchange answers it.
 */
#include <utlist.h>

#include "common/node/neighbor.h"
#include "maodv/tree/tree.h"

#define DATAGRAMS_MISSED 3
#define IDLE_WAITS 3

void connectivity_watch(struct tree *tree)
{
	usec_t now = node_now(tree->aodv->node);
	usec_t period = TIME(tree->aodv, next_hop_wait_ms);
	bool busy = now - group_heard_at(tree->group) < TIME(tree->aodv, sender_timeout_ms) ||
		    !tree_has_label(tree);

	for (const struct tree_link *child = tree->children; child; child = child->next)
		busy |= child->asks > 0;
	if (!busy)
		period *= IDLE_WAITS;
	else if (tree_is_restless(tree))
		period = MIN(period, TIME(tree->aodv, doubt_time_ms));
	/* On the same beat, so that many groups cost one wake-up. */
	timer_start_by(&tree->watch,
		       now + period - (now - node_started_at(tree->aodv->node)) % period);
}

static void measure_traffic(struct tree *tree)
{
	usec_t now = node_now(tree->aodv->node);
	usec_t longest = TIME(tree->aodv, retransmit_time_ms);
	uint64_t packets = 0, bytes = 0;

	for (const struct flow *flow = tree->group->flows; flow; flow = flow->next) {
		packets += shared_count_read(&flow->stats->packets);
		bytes += shared_count_read(&flow->stats->bytes);
	}
	if (now - tree->traffic.weighed_at >= SEC(1)) {
		if (bytes >= tree->traffic.bytes)
			tree->traffic.kbps = (bytes - tree->traffic.bytes) * 8000 /
					     (uint64_t)(now - tree->traffic.weighed_at);
		tree->traffic.bytes = bytes;
		tree->traffic.weighed_at = now;
	}
	if (packets > tree->traffic.packets) {
		usec_t sample =
			MIN((now - tree->traffic.at) / (usec_t)(packets - tree->traffic.packets),
			    longest);

		tree->traffic.interval = (tree->traffic.interval + sample) / 2;
		tree->traffic.at = now;
	}
	tree->traffic.packets = packets;
}

static usec_t hello_timeout(const struct aodv *aodv)
{
	return SETTINGS(aodv)->allowed_hello_loss * TIME(aodv, hello_interval_ms) +
	       TIME(aodv, next_hop_wait_ms);
}

/* The more datagrams a break would cost, the sooner a quiet upstream is asked. */
static usec_t patience(const struct tree *tree)
{
	const struct aodv *aodv = tree->aodv;
	usec_t heard_at = group_heard_at(tree->group);
	usec_t least = TIME(aodv, min_retransmit_time_ms) / (tree_is_restless(tree) ? 2 : 1);
	usec_t missed = DATAGRAMS_MISSED * tree->traffic.interval;

	if (!heard_at || node_now(aodv->node) - heard_at > hello_timeout(aodv))
		return hello_timeout(aodv);
	/* A lone source keeps a steadier pace than several together, so a shorter pause tells. */
	if (tree_is_restless(tree) && !tree->group->flows->next)
		return MIN(MAX(missed, least) / 2, TIME(aodv, retransmit_time_ms));
	return MIN(MAX(missed, least), TIME(aodv, retransmit_time_ms));
}

static void watch_upstream(struct tree *tree)
{
	struct aodv *aodv = tree->aodv;
	struct hop upstream = tree->upstream.hop;
	usec_t now = node_now(aodv->node);

	if (now - neighbor_heard_at(aodv->node, &upstream) >= patience(tree))
		peer_probe(aodv, &upstream);
	if (graft_is_pending(tree))
		return;
	/* If the branch had a root, its search would have ended. Nodes try at different times. */
	if (!tree_is_attached(tree) && now - tree->detached_at > search_duration(aodv) &&
	    !node_random(aodv->node, 4))
		repair_break_loop(tree);
	else if (now - tree->upstream.confirmed_at > hello_timeout(aodv))
		graft_start(tree, &upstream, false);
	else if (tree_is_attached(tree) && tree_is_restless(tree) &&
		 peer_is_doubted(aodv, &upstream))
		repair_doubt_upstream(tree);
	else if (tree_is_attached(tree))
		upstream_improve(tree);
}

static void watch_child(struct tree *tree, struct tree_link *child)
{
	struct aodv *aodv = tree->aodv;
	struct hop hop = child->hop;

	if (node_now(aodv->node) - child->confirmed_at <= hello_timeout(aodv))
		return;
	if (!child->pending && child->asks++ < SETTINGS(aodv)->next_hop_tries) {
		advert_send(tree, &hop, ADVERT_ASKS);
		return;
	}
	/* It may still hear this node. */
	tree_send_mact(aodv, &tree->group->addr, &hop, MACT_PRUNE);
	repair_lose_link(tree, &hop);
}

void connectivity_due(struct timer *timer)
{
	struct tree *tree = CONTAINER_OF(timer, struct tree, watch);
	struct tree_link *child, *next;

	measure_traffic(tree);
	LL_FOREACH_SAFE(tree->children, child, next)
		watch_child(tree, child);
	if (tree_has_upstream(tree))
		watch_upstream(tree);
	tree_settle(tree);
}
