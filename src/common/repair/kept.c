/* The engine's index of the packet cache, by name and in order of arrival. */
#include "common/node/private.h"
#include "common/repair/private.h"

struct kept *kept_at(const struct repair *repair, uint32_t serial)
{
	return serial && repair->kept && repair->newest - serial < repair->size
		       ? &repair->kept[serial & (repair->size - 1)]
		       : NULL;
}

struct kept *kept_find(const struct repair *repair, uint32_t name)
{
	uint32_t serial = repair->kept ? repair->chains[name & (repair->size - 1)] : 0;
	struct kept *kept;

	/* Serial numbers fall along a chain. One that does not is from before they wrapped. */
	while ((kept = kept_at(repair, serial)) && kept->packet.name != name) {
		if (serial_diff(kept->older, serial, 32) >= 0)
			return NULL;
		serial = kept->older;
	}
	/* Once the duplicate filter has forgotten a packet, the same name means a new one. */
	return kept && repair->node->now - kept->packet.at <
				       MSEC(repair->node->config->duplicate_hold_ms)
		       ? kept
		       : NULL;
}

/*
 * A late packet has been relayed like a timely one. Where its trailer did not go with it, its age
 * must follow in summaries, or each node further on would allow it the whole of repair_ms again.
 */
void kept_note_born(struct kept *kept, usec_t born)
{
	if (born < kept->packet.born - 2 * AGE_UNIT) {
		kept->is_late = true;
		kept->listings = 0;
	}
	kept->packet.born = MIN(kept->packet.born, born);
}

/* Binary search for the oldest packet that is still recent. */
static uint32_t first_recent(const struct repair *repair, usec_t since, bool must_be_held)
{
	uint32_t recent = 0;

	for (uint32_t step = repair->size; step; step /= 2) {
		const struct kept *kept = kept_at(repair, repair->newest + 1 - recent - step);

		if (kept && kept->packet.at >= MAX(since, 1) &&
		    (!must_be_held || packet_cache_holds(repair->node, &kept->packet)))
			recent += step;
	}
	return repair->newest + 1 - recent;
}

uint32_t kept_since(const struct repair *repair, usec_t since)
{
	return first_recent(repair, since, false);
}

uint32_t kept_held_since(const struct repair *repair, usec_t since)
{
	return first_recent(repair, since, true);
}

static void keep(struct repair *repair, const struct cached_packet *packet)
{
	struct flow *flow = packet->stats < repair->node->config->limits.flows
				    ? repair->flows[packet->stats]
				    : NULL;
	uint32_t *chain;
	usec_t age;
	struct kept *kept;

	if (!repair->kept) {
		repair->kept = mem_zalloc(repair->size * sizeof(*repair->kept));
		repair->chains = mem_zalloc(repair->size * sizeof(*repair->chains));
	}
	repair->newest += repair->newest == UINT32_MAX ? 2 : 1;
	chain = &repair->chains[packet->name & (repair->size - 1)];
	kept = &repair->kept[repair->newest & (repair->size - 1)];
	repair->known_since = MAX(repair->known_since, kept->packet.at);
	*kept = (struct kept){*packet, flow, .is_late = packet->born < packet->at, .older = *chain};
	*chain = repair->newest;
	if (!flow || !(flow->repair->offers || flow->repair->horizon))
		return;
	repair->earned++;
	repair->bytes_since_summary += packet->length;
	link_keep_reporting(repair->node, addr_family(&flow->key.group));
	if (repair->wants)
		want_satisfy(repair, kept);
	/* What has little of its time left cannot wait for a summary that is earned as usual. */
	age = packet->at - kept->packet.born;
	if (flow->repair->offers && age > repair_time(flow) / 4 && age < repair_time(flow))
		summary_earn(repair);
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
			flow->repair->too_fast_until = now + SHUT_OUT_TIME;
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
