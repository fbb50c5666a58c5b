/* What the node asks of Linux, and the ways by which packets reach it. */
#include <event2/event.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <sys/random.h>

#include "linux/channels.h"
#include "linux/kernel_clock.h"
#include "linux/logger.h"
#include "linux/sensors.h"
#include "roamcastd/battery.h"
#include "roamcastd/daemon.h"
#include "roamcastd/server.h"
#include "roamcastd/unicast_host.h"

/* Lets a burst of joins cost one reading. */
#define JOINS_DELAY_US 2000

static usec_t host_now(void *context)
{
	(void)context;
	return kernel_clock_now();
}

static void wake_at(void *context, usec_t when)
{
	struct event *wake = ((struct daemon *)context)->events[EVENT_WAKE];
	usec_t delay = MAX(when - kernel_clock_now(), 0);

	if (when == TIME_NEVER)
		event_del(wake);
	else
		event_add(wake, &(struct timeval){delay / SEC(1), delay % SEC(1)});
}

static uint32_t host_random(void *context)
{
	uint32_t number;

	(void)context;
	while (getrandom(&number, sizeof(number), 0) != sizeof(number))
		continue;
	return number;
}

static bool transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		     size_t length)
{
	struct daemon *daemon = context;

	return outbox_send(daemon->outbox, daemon->devices[iface].index, to, packet, length);
}

static bool deliver(void *context, uint8_t iface, const uint8_t *packet, size_t length)
{
	struct daemon *daemon = context;
	bool ipv6 = packet[0] >> 4 == 6;
	/* The destination is at byte 24 of an IPv6 header, and at byte 16 of an IPv4 header. */
	struct addr destination =
		addr_from_bytes(ipv6 ? FAMILY_IPV6 : FAMILY_IPV4, packet + (ipv6 ? 24 : 16));
	struct mac to = node_owns(daemon->node, &destination) ? daemon->devices[iface].link.mac
							      : mac_for_group(&destination);

	return daemon->backend->ops->deliver(daemon->backend, iface, &to, packet, length);
}

static void host_log(void *context, enum log_level level, const char *text)
{
	(void)context;
	say(level, "%s", text);
}

static void announce(void *context, const char *name, const struct addr *group, const char *text)
{
	struct daemon *daemon = context;

	if (daemon->server)
		server_announce(daemon->server, name, group, text);
}

static void set_flow(void *context, const struct flow_key *key, const struct flow_entry *entry)
{
	struct backend *backend = ((struct daemon *)context)->backend;

	if (backend->ops->set_flow)
		backend->ops->set_flow(backend, key, entry);
}

static void set_route(void *context, const struct addr *destination, const struct hop *next)
{
	unicast_host_set_route(((struct daemon *)context)->unicast, destination, next);
}

static usec_t route_used_at(void *context, const struct addr *destination)
{
	return unicast_host_used_at(((struct daemon *)context)->unicast, destination);
}

static int signal_dbm(void *context, uint8_t iface, const struct mac *neighbor)
{
	struct device *device = &((struct daemon *)context)->devices[iface];

	return sensors_signal_dbm(&device->sensor, device->radio_index, neighbor);
}

static bool read_station(void *context, uint8_t iface, const struct mac *neighbor,
			 struct station_reading *reading)
{
	struct device *device = &((struct daemon *)context)->devices[iface];

	return sensors_read_station(&device->sensor, device->radio_index, neighbor, reading);
}

static bool is_wireless(void *context, uint8_t iface)
{
	struct device *device = &((struct daemon *)context)->devices[iface];

	return sensors_is_wireless(&device->sensor, device->index);
}

static bool read_channel(void *context, uint8_t iface, struct channel_reading *reading)
{
	struct device *device = &((struct daemon *)context)->devices[iface];

	return sensors_read_channel(&device->sensor, device->radio_index, reading);
}

static int battery_percent(void *context)
{
	return battery_poll(((struct daemon *)context)->battery);
}

struct host daemon_host(struct daemon *daemon)
{
	return (struct host){
		.context = daemon,
		.now = host_now,
		.wake_at = wake_at,
		.random = host_random,
		.transmit = transmit,
		.deliver = deliver,
		.log = host_log,
		.event = announce,
		.set_flow = set_flow,
		.signal_dbm = signal_dbm,
		.read_station = read_station,
		.is_wireless = is_wireless,
		.read_channel = read_channel,
		.battery_percent = battery_percent,
		.set_route = set_route,
		.route_used_at = route_used_at,
		.tables = daemon->backend->tables,
	};
}

static void take_data(void *context, struct frame *frame)
{
	struct daemon *daemon = context;

	shared_count_add(&daemon->backend->tables->state->counters[PATH_TO_DAEMON], 1);
	node_data(daemon->node, frame);
}

static void membership_hint(void *context)
{
	struct event *joins = ((struct daemon *)context)->events[EVENT_JOINS];

	if (!evtimer_pending(joins, NULL))
		event_add(joins, &(struct timeval){.tv_usec = JOINS_DELAY_US});
}

struct backend_env daemon_backend_env(struct daemon *daemon)
{
	return (struct backend_env){daemon->base, daemon->outbox, daemon, take_data,
				    membership_hint};
}

static void begin_batch(void *context)
{
	struct daemon *daemon = context;

	outbox_gather(daemon->outbox, &daemon->backend->tables->state->counters[PATH_SEND_FAILED]);
}

static void take_message(void *context, struct arrival *arrival)
{
	struct daemon *daemon = context;

	for (uint8_t slot = 0; slot < IFACES_MAX; slot++) {
		if (daemon->devices[slot].index != arrival->index)
			continue;
		node_receive(daemon->node,
			     &(struct frame){.data = arrival->data,
					     .length = arrival->length,
					     .iface = slot,
					     .from = arrival->from,
					     .unicast = arrival->type == PACKET_HOST &&
							daemon->devices[slot].link.has_mac,
					     .checksum_known = arrival->checksum_known});
		return;
	}
}

static void end_batch(void *context, uint32_t lost)
{
	struct daemon *daemon = context;

	outbox_flush(daemon->outbox);
	node_count(daemon->node, COUNT_CONTROL_OVERRUN, lost);
}

bool daemon_open_channels(struct daemon *daemon, struct error *error)
{
	struct channel_reader reader = {daemon, begin_batch, take_message, end_batch};

	daemon->channels = channel_sockets_new(daemon->base, &reader, error);
	return daemon->channels;
}
