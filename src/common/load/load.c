#include "common/load/private.h"

#include <stdlib.h>

#include "common/config/tuning.h"
#include "common/node/private.h"

struct load {
	struct channel_reading channel;
	uint32_t share;
	usec_t delay, delay_at;
};

void loads_start(struct node *node)
{
	node->loads = mem_zalloc(IFACES_MAX * sizeof(*node->loads));
}

void loads_stop(struct node *node)
{
	free(node->loads);
}

void load_update(struct node *node, uint8_t iface, uint32_t traffic)
{
	const struct host *host = &node->host;
	struct load *load = &node->loads[iface];
	struct channel_reading channel = {0};
	usec_t active, busy;

	if (!host->read_channel || !host->read_channel(host->context, iface, &channel)) {
		load->share = traffic;
		return;
	}
	active = channel.active - load->channel.active;
	busy = channel.busy - load->channel.busy;
	if (load->channel.active && active > 0 && busy >= 0)
		load->share =
			(load->share + (uint32_t)(MIN(busy, active) * SHARE_ALL / active)) / 2;
	load->channel = channel;
}

usec_t load_delay(const struct node *node, uint8_t iface)
{
	const struct load *load = &node->loads[iface];

	return load->delay * MAX(load->delay_at + DELAY_MEMORY - node->now, 0) / DELAY_MEMORY;
}

/* One answer, however late, may come from a neighbor that has stalled, and so counts for little. */
void load_note_delay(struct node *node, uint8_t iface, usec_t delay)
{
	usec_t before = load_delay(node, iface);

	node->loads[iface].delay =
		before + (MIN(delay, 2 * LOAD_FULL_DELAY) - before) / DELAYS_SMOOTHED;
	node->loads[iface].delay_at = node->now;
}

static uint32_t load_of(const struct node *node, uint8_t iface)
{
	usec_t delay = MIN(load_delay(node, iface), LOAD_FULL_DELAY);
	uint32_t queued = 0;

	if (delay > LOAD_BUSY_DELAY)
		queued = LOAD_BUSY_SHARE + (uint32_t)((delay - LOAD_BUSY_DELAY) *
						      (LOAD_FULL_SHARE - LOAD_BUSY_SHARE) /
						      (LOAD_FULL_DELAY - LOAD_BUSY_DELAY));
	return MAX(node->loads[iface].share, queued);
}

enum load_level load_level(const struct node *node, uint8_t iface)
{
	uint32_t load = load_of(node, iface);

	return load >= LOAD_FULL_SHARE	? LOAD_FULL
	       : load > LOAD_BUSY_SHARE ? LOAD_BUSY
					: LOAD_LIGHT;
}

uint32_t load_room(const struct node *node, uint8_t iface)
{
	uint32_t load = MIN(MAX(load_of(node, iface), LOAD_BUSY_SHARE), LOAD_FULL_SHARE);

	return (LOAD_FULL_SHARE - load) * SHARE_ALL / (LOAD_FULL_SHARE - LOAD_BUSY_SHARE);
}

uint32_t load_slack(const struct node *node, uint8_t iface)
{
	uint32_t left = SHARE_ALL -
			MIN(load_of(node, iface), LOAD_FULL_SHARE) * SHARE_ALL / LOAD_FULL_SHARE;

	return left * left / SHARE_ALL;
}

/* A radio counts its waits down only while the channel is idle. */
usec_t load_stretch(const struct node *node, uint8_t iface, usec_t time)
{
	uint32_t idle = MAX(SHARE_ALL - MAX(load_of(node, iface), LOAD_BUSY_SHARE), IDLE_LEAST);

	return time * (SHARE_ALL - LOAD_BUSY_SHARE) / idle;
}
