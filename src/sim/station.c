#include "sim/station.h"

#include <stdio.h>

#include "common/lib/ip.h"

/* The engine's instants are above 0. */
#define EPOCH SEC(1)

uint64_t sim_random(uint64_t *state)
{
	uint64_t mixed = *state += 0x9e3779b97f4a7c15ULL;

	mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9ULL;
	mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebULL;
	return mixed ^ mixed >> 31;
}

double sim_share(uint64_t *state)
{
	return (double)(sim_random(state) >> 11) / (double)(1ULL << 53);
}

struct addr station_address(size_t index)
{
	return addr_from_ipv4(0x0a4d0001U + (uint32_t)index);
}

static usec_t now(void *context)
{
	(void)context;
	return EPOCH + radio_now();
}

/* A wake-up that was moved still comes, and finds nothing due. */
static void wake(void *context)
{
	struct station *station = context;

	if (station->wake_at > now(station))
		return;
	station->wake_at = TIME_NEVER;
	node_run_timers(station->node);
}

static void wake_at(void *context, usec_t when)
{
	((struct station *)context)->wake_at = when;
	if (when != TIME_NEVER)
		radio_schedule(when - EPOCH, wake, context);
}

static uint32_t random_number(void *context)
{
	return (uint32_t)(sim_random(&((struct station *)context)->random) >> 32);
}

static bool transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		     size_t length)
{
	struct station *station = context;

	(void)iface;
	if (station->asleep)
		return false;
	if (station->sent)
		station->sent(station, packet, length);
	radio_send(&(struct radio_frame){station->index, *to, .ether_type = ETHER_TYPE_IPV4,
					 .data = (uint8_t *)packet, .length = length});
	return true;
}

static bool deliver(void *context, uint8_t iface, const uint8_t *packet, size_t length)
{
	struct station *station = context;

	(void)iface;
	station->delivered(station, packet, length);
	return true;
}

static void print_log(void *context, enum log_level level, const char *text)
{
	struct addr own = station_address(((struct station *)context)->index);

	(void)level;
	fprintf(stderr, "%9.3f %-12s %s\n", (double)radio_now() / 1e6, addr_text(&own).text, text);
}

static int signal_dbm(void *context, uint8_t iface, const struct mac *neighbor)
{
	(void)iface;
	return radio_signal_dbm(((struct station *)context)->index, neighbor);
}

static bool read_station(void *context, uint8_t iface, const struct mac *neighbor,
			 struct station_reading *reading)
{
	struct radio_station known;

	(void)iface;
	if (!radio_read_station(((struct station *)context)->index, neighbor, &known))
		return false;
	*reading = (struct station_reading){.kbps = known.kbps,
					    .frames = known.frames,
					    .retries = known.retries,
					    .failures = known.failures};
	return true;
}

/* A survey counts whole milliseconds. */
static bool read_channel(void *context, uint8_t iface, struct channel_reading *reading)
{
	(void)iface;
	reading->active = MSEC(radio_now() / MSEC(1));
	reading->busy = MSEC(radio_busy_time(((struct station *)context)->index) / MSEC(1));
	return true;
}

static bool is_wireless(void *context, uint8_t iface)
{
	(void)context;
	(void)iface;
	return true;
}

struct host station_host(struct station *station)
{
	return (struct host){.context = station,
			     .now = now,
			     .wake_at = wake_at,
			     .random = random_number,
			     .transmit = transmit,
			     .deliver = deliver,
			     .is_wireless = is_wireless,
			     .log = station->verbose ? print_log : NULL,
			     .signal_dbm = station->no_driver ? NULL : signal_dbm,
			     .read_station = station->no_driver ? NULL : read_station,
			     .read_channel = station->no_driver ? NULL : read_channel};
}

void station_start(struct station *station, const struct host *host, const struct config *config)
{
	station->node = node_new(host, config);
	node_set_link(station->node, 0,
		      &(struct link_info){.index = 1,
					  .mtu = 1500,
					  .has_mac = true,
					  .mac = radio_mac(station->index),
					  .addr_count = 1,
					  .addrs = {{station_address(station->index), 16}}});
}

bool station_receive(struct station *station, struct radio_frame *arrival)
{
	struct frame frame = {.data = arrival->data,
			      .length = arrival->length,
			      .from = arrival->peer,
			      .unicast = arrival->unicast};
	struct ip_packet ip;

	if (!station->node || node_receive(station->node, &frame))
		return true;
	if (!ip_parse(frame.data, frame.length, &ip) || !addr_is_multicast(&ip.destination))
		return false;
	node_data(station->node, &frame);
	return true;
}
