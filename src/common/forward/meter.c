/* Each flow's traffic in the last seconds, from the data path's counts. */
#include "common/config/tuning.h"
#include "common/forward/private.h"
#include "common/link/link.h"
#include "common/node/group.h"
#include "common/node/private.h"

/* Scaled up, so that a slow flow's sums do not round to nothing. */
#define METER_SCALE 256

static void fade_and_add(uint64_t *sum, uint64_t amount)
{
	*sum = *sum * METER_EIGHTHS_KEPT / 8 + amount * METER_SCALE;
}

void flow_read_meter(struct flow *flow, usec_t now)
{
	struct flow_meter *meter = &flow->meter;
	struct flow_meter before = *meter;

	flow->group->rate -= flow_rate(flow);
	meter->all_packets = shared_count_read(&flow->stats->packets);
	meter->all_bytes = shared_count_read(&flow->stats->bytes);
	meter->all_group_copies = shared_load(&flow->stats->group_copies);
	meter->all_unicast_copies = shared_load(&flow->stats->unicast_copies);
	meter->all_frames = shared_count_read(&flow->stats->frames);
	meter->read_at = now;
	fade_and_add(&meter->frames, meter->all_frames - before.all_frames);
	fade_and_add(&meter->packets, meter->all_packets - before.all_packets);
	fade_and_add(&meter->bytes, meter->all_bytes - before.all_bytes);
	fade_and_add(&meter->group_copies, meter->all_group_copies - before.all_group_copies);
	fade_and_add(&meter->unicast_copies, meter->all_unicast_copies - before.all_unicast_copies);
	fade_and_add(&meter->time, (uint64_t)(now - MAX(before.read_at, flow->created_at)));
	flow->group->rate += flow_rate(flow);
}

uint32_t flow_rate(const struct flow *flow)
{
	return flow->meter.time ? (uint32_t)(flow->meter.packets * SEC(1) / flow->meter.time) : 0;
}

bool flow_is_crowded(const struct flow *flow)
{
	return flow->meter.group_copies > flow->meter.packets * CROWD_COPIES;
}

uint32_t flows_airtime(const struct node *node, uint8_t iface)
{
	uint64_t share = 0;

	if (!link_is_wireless(node, iface))
		return 0;
	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		const struct flow_meter *meter = &flow->meter;
		uint64_t frames = meter->group_copies * SENSED_TENTHS / 10 + meter->unicast_copies +
				  meter->frames;

		if (meter->packets && meter->time)
			share += frames * SHARE_ALL *
				 (uint64_t)link_group_airtime(node, iface,
							      meter->bytes / meter->packets) /
				 meter->time;
	}
	return (uint32_t)MIN(share, SHARE_ALL);
}
