/* The engine's index of the packet cache, by name and in order of arrival. */
#include "common/link/link.h"
#include "common/node/private.h"
#include "common/repair/private.h"

/* A cache that turns over faster than this loses its packets before a neighbor can ask for them. */
#define TURNOVER_LEAST MSEC(150)
#define SHUT_OUT_TIME SEC(3)

struct kept *kept_at(const struct repair *repair, uint32_t serial)
{
	return serial && repair->kept && repair->newest - serial < repair->size
		       ? &repair->kept[serial % repair->size]
		       : NULL;
}

struct kept *kept_find(const struct repair *repair, uint32_t name)
{
	uint32_t serial = repair->kept ? repair->chains[name % repair->size] : 0;
	struct kept *kept;

	/* Serial numbers fall along a chain. One that does not is from before they wrapped. */
	while ((kept = kept_at(repair, serial)) && kept->packet.name != name) {
		if (serial_diff(kept->older, serial, 32) >= 0)
			return NULL;
		serial = kept->older;
	}
	return kept;
}

uint32_t kept_since(const struct repair *repair, usec_t since)
{
	uint32_t serial = repair->newest;
	const struct kept *kept;

	while ((kept = kept_at(repair, serial)) && kept->packet.at >= since && kept->packet.at)
		serial--;
	return serial + 1;
}

static void keep(struct repair *repair, const struct cached_packet *packet)
{
	struct flow *flow = packet->stats < repair->node->config->limits.flows
				    ? repair->flows[packet->stats]
				    : NULL;
	uint32_t *chain;
	struct kept *kept;

	if (!repair->kept) {
		repair->kept = mem_zalloc(repair->size * sizeof(*repair->kept));
		repair->chains = mem_zalloc(repair->size * sizeof(*repair->chains));
	}
	repair->newest += repair->newest == UINT32_MAX ? 2 : 1;
	chain = &repair->chains[packet->name % repair->size];
	kept = &repair->kept[repair->newest % repair->size];
	repair->known_since = MAX(repair->known_since, kept->packet.at);
	*kept = (struct kept){*packet, flow, .born = packet->at, .older = *chain};
	*chain = repair->newest;
	if (!flow || !(flow->repair.offers || flow->repair.horizon))
		return;
	repair->earned++;
	repair->bytes_since_summary += packet->length;
	link_keep_reporting(repair->node, addr_family(&flow->key.group));
	if (repair->wants)
		want_satisfy(repair, kept);
}

void kept_shut_out_fast_flows(struct repair *repair)
{
	usec_t now = repair->node->now;

	for (struct flow *flow = repair->node->flows; flow; flow = flow->hh.next) {
		uint64_t packets =
			shared_count_read(&flow->stats->packets) - flow->meter.all_packets;

		if (packets * TURNOVER_LEAST * 2 >
			    repair->size *
				    (uint64_t)(now - MAX(flow->meter.read_at, flow->created_at)) &&
		    packets > repair->size / 8) {
			flow->repair.too_fast_until = now + SHUT_OUT_TIME;
			flow_refresh(flow);
		}
	}
}

void kept_update(struct repair *repair)
{
	struct node *node = repair->node;
	uint32_t pending = packet_cache_pending(node, repair->cursor);
	usec_t elapsed = MAX(node->now - repair->read_at, TURNOVER_LEAST / 4);
	struct cached_packet packet;

	repair->read_at = node->now;
	if (pending > repair->size || pending * TURNOVER_LEAST > repair->size * elapsed) {
		node->counters[COUNT_REPAIR_TOO_FAST] += pending;
		repair->cursor += pending;
		repair->known_since = node->now;
		repair->overrun = true;
		return;
	}
	while (pending-- && packet_cache_next(node, &repair->cursor, &packet))
		keep(repair, &packet);
}
