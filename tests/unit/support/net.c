#include "support/net.h"

#include <check.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/control/control.h"
#include "common/lib/util.h"
#include "common/node/membership.h"
#include "conf/strategies.h"

#define FIRST_ADDRESS 0x0a4d0001U
#define LATENCY MSEC(1)
#define LONG_DELAY MSEC(150)
#define ICMP 1
#define DATA_END ((const uint8_t[]){0xda, 0x7a, 0xda, 0x7a})

struct flight {
	struct timer timer;
	struct net *net;
	size_t to;
	struct frame frame;
	struct flight *prev, *next;
	uint8_t data[];
};

struct addr net_addr(const char *text)
{
	struct addr addr;

	ck_assert_msg(addr_parse(text, &addr), "%s is no address", text);
	return addr;
}

struct addr net_address_of(size_t index, enum family family)
{
	if (family == FAMILY_IPV4)
		return addr_from_ipv4(FIRST_ADDRESS + (uint32_t)index);
	return (struct addr){{0xfd, 0x77, [15] = (uint8_t)(index + 1)}};
}

static int index_of(const struct addr *addr)
{
	return addr_is_unicast(addr) && addr->bytes[15] <= NET_NODES_MAX ? addr->bytes[15] - 1 : -1;
}

int net_index_of(const char *address)
{
	struct addr addr;

	return addr_parse(address, &addr) ? index_of(&addr) : -1;
}

static struct mac mac_of(size_t index, uint8_t radio)
{
	return (struct mac){{2, 0, 0, 0, radio, (uint8_t)(index + 1)}};
}

static usec_t host_now(void *context)
{
	return ((struct net_node *)context)->net->now;
}

static void wake_at(void *context, usec_t when)
{
	struct net_node *self = context;

	timer_stop(&self->wake);
	if (when != TIME_NEVER)
		timer_start_at(&self->wake, MAX(when, self->net->now));
}

static void wake(struct timer *timer)
{
	node_run_timers(CONTAINER_OF(timer, struct net_node, wake)->node);
}

static uint32_t host_random(void *context)
{
	struct net *net = ((struct net_node *)context)->net;

	if (net->draws_high && prng_chance(&net->prng, 0.5))
		return UINT32_MAX - (prng_below(&net->prng, 4) << 16 * prng_below(&net->prng, 2));
	return prng_next(&net->prng);
}

static void host_log(void *context, enum log_level level, const char *text)
{
	const struct net_node *self = context;

	(void)level;
	fprintf(stderr, "%10.4f %3zu  %s\n", (double)self->net->now / 1e6, self->index + 1, text);
}

static bool deliver(void *context, uint8_t iface, const uint8_t *packet, size_t length)
{
	struct net_node *self = context;
	struct udp_datagram udp;
	struct ip_packet ip;
	struct reader payload;
	uint32_t number;

	(void)iface;
	if (!ip_parse(packet, length, &ip))
		return true;
	self->icmp_received += ip.protocol == ICMP;
	if (!udp_parse(&ip, true, &udp) || udp.destination_port != NET_PORT)
		return true;
	payload = reader_of(udp.payload, udp.payload_length);
	number = read_u32(&payload);
	if (number < self->net->datagrams)
		self->net->copies[number][self->index]++;
	return true;
}

static bool transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		     size_t length);

/* What a kernel does with a unicast packet. */
static void route_packet(struct net_node *self, struct frame *frame, const struct ip_packet *ip)
{
	int destination = index_of(&ip->destination);
	struct mac next;

	if (destination == (int)self->index) {
		deliver(self, 0, frame->data, frame->length);
	} else if (destination < 0 || self->next_hop[destination] < 0) {
		node_unrouted(self->node, frame);
	} else {
		next = mac_of((size_t)self->next_hop[destination], 0);
		self->route_used_at[destination] = self->net->now;
		transmit(self, 0, &next, frame->data, frame->length);
	}
}

static void arrive(struct net_node *self, struct frame *frame)
{
	struct ip_packet ip;

	if (self->guest)
		self->guest->receive(self->guest, frame, frame->from.bytes[5] - 1U);
	if (!self->node || node_receive(self->node, frame) ||
	    !ip_parse(frame->data, frame->length, &ip))
		return;
	if (addr_is_unicast(&ip.destination))
		route_packet(self, frame, &ip);
	else
		node_data(self->node, frame);
}

static void land(struct timer *timer)
{
	struct flight *flight = CONTAINER_OF(timer, struct flight, timer);

	DL_DELETE(flight->net->flights, flight);
	arrive(&flight->net->nodes[flight->to], &flight->frame);
	free(flight);
}

static void launch(struct net *net, const struct net_frame *frame, size_t to)
{
	struct flight *flight = mem_zalloc(sizeof(*flight) + frame->length);
	usec_t latency = LATENCY;

	if (prng_chance(&net->prng, net->delay))
		latency += prng_below(&net->prng, LONG_DELAY);
	flight->net = net;
	flight->to = to;
	flight->frame = (struct frame){.data = memcpy(flight->data, frame->packet, frame->length),
				       .length = frame->length,
				       .iface = frame->radio,
				       .from = mac_of(frame->from, frame->radio),
				       .unicast = frame->to >= 0};
	timer_init(&flight->timer, &net->events, land);
	timer_start_at(&flight->timer, net->now + latency);
	DL_APPEND(net->flights, flight);
}

/* Data ends with the filler that net_send() gives it. */
static bool is_control(const uint8_t *packet, size_t length)
{
	return memcmp(packet + length - 4, DATA_END, sizeof(DATA_END)) != 0;
}

static bool is_lost(struct net *net, const struct net_frame *frame, size_t hearer)
{
	double everywhere = frame->to < 0 ? net->group_loss : net->unicast_loss;
	double here = frame->to < 0 ? net->link_loss[frame->from][hearer].group
				    : net->link_loss[frame->from][hearer].unicast;

	return prng_chance(&net->prng, 1 - (1 - everywhere) * (1 - here));
}

static bool transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		     size_t length)
{
	struct net_node *self = context;
	struct net *net = self->net;
	struct net_frame frame = {self->index, to->bytes[0] & 1 ? -1 : to->bytes[5] - 1,
				  iface,       packet,
				  length,      is_control(packet, length)};

	if (length > net->mtu)
		return false;
	if (self->mute || (net->tap && !net->tap(net, &frame)))
		return true;
	net->control_frames += frame.is_control;
	net->data_frames += !frame.is_control;
	for (size_t i = 0; i < net->count; i++) {
		if (!(net->reach[self->index][i] >> iface & 1) ||
		    (frame.to >= 0 && frame.to != (int)i) || is_lost(net, &frame, i))
			continue;
		launch(net, &frame, i);
		if (prng_chance(&net->prng, net->repeat))
			launch(net, &frame, i);
	}
	return true;
}

bool net_is_on(const struct net *net, size_t index)
{
	return net->nodes[index].node || net->nodes[index].guest;
}

bool net_guest_transmit(struct net_node *self, int to, const uint8_t *packet, size_t length)
{
	const struct net *net = self->net;
	struct mac mac =
		to < 0 ? (struct mac){{255, 255, 255, 255, 255, 255}} : mac_of((size_t)to, 0);

	transmit(self, 0, &mac, packet, length);
	return to >= 0 && net_is_on(net, (size_t)to) &&
	       net->reach[self->index][to] & net->reach[to][self->index] & 1;
}

void net_guest_deliver(struct net_node *self, const uint8_t *packet, size_t length)
{
	deliver(self, 0, packet, length);
}

static void set_route(void *context, const struct addr *destination, const struct hop *next)
{
	struct net_node *self = context;
	int target = index_of(destination), at = (int)self->index;
	size_t steps = 0;

	if (target < 0)
		return;
	self->next_hop[target] = next ? index_of(&next->addr) : -1;
	while (at >= 0 && at != target && steps++ <= self->net->count)
		at = self->net->nodes[at].next_hop[target];
	self->net->routes_looped |= steps > self->net->count;
	if (getenv("ROAMCAST_TRACE"))
		fprintf(stderr, "%10.4f %3zu  route to %d by %d%s\n", (double)self->net->now / 1e6,
			self->index + 1, target + 1, self->next_hop[target] + 1,
			steps > self->net->count ? " loops" : "");
}

static usec_t route_used_at(void *context, const struct addr *destination)
{
	return index_of(destination) < 0
		       ? 0
		       : ((struct net_node *)context)->route_used_at[index_of(destination)];
}

struct config *net_config(void)
{
	struct config *config = config_new(roamcast_strategies);

	config_add_iface(config, "wlan0");
	config_add_iface(config, "wlan1");
	config->duplicate_entries = 4096;
	config->limits.flows = 256;
	return config;
}

void net_set(struct config *config, const char *section, const char *key, uint32_t value)
{
	void *values;
	const struct setting *setting = config_find_setting(config, section, key, &values);

	ck_assert_msg(setting, "there is no setting %s.%s", section, key);
	if (setting->type == SETTING_BOOL)
		*((bool *)values + setting->offset) = value;
	else
		memcpy((char *)values + setting->offset, &value, sizeof(value));
}

struct rule *net_rule(struct config *config, const char *prefix, const char *protocol)
{
	struct prefix parsed;

	ck_assert(prefix_parse(prefix, &parsed));
	ck_assert(config_find_strategy(config, protocol) || !strcmp(protocol, "none"));
	return config_add_rule(config, &parsed, config_find_strategy(config, protocol));
}

struct net *net_new(size_t count, uint64_t seed)
{
	struct net *net = mem_zalloc(sizeof(*net));

	net->prng.state = seed;
	net->config = net_config();
	net->now = SEC(1);
	net->count = count;
	net->radios = 1;
	net->mtu = 1500;
	for (size_t i = 0; i < NET_NODES_MAX; i++) {
		net->nodes[i] = (struct net_node){.net = net, .index = i};
		memset(net->nodes[i].next_hop, -1, sizeof(net->nodes[i].next_hop));
		timer_init(&net->nodes[i].wake, &net->events, wake);
	}
	return net;
}

void net_free(struct net *net)
{
	struct flight *flight, *next;

	for (size_t i = 0; i < net->count; i++)
		net_crash(net, i);
	DL_FOREACH_SAFE(net->flights, flight, next)
		free(flight);
	config_free(net->config);
	free(net->copies);
	free(net);
}

static void set_membership(struct net_node *self, const struct addr *group, bool joins)
{
	if (self->guest)
		self->guest->set_member(self->guest, group, joins);
	if (!self->node)
		return;
	node_enter(self->node);
	membership_set(
		self->node,
		&(struct interest){.group = *group, .kind = LISTENER_PROGRAM, .exclude = joins});
	node_leave(self->node);
}

static void start_node(struct net_node *self)
{
	const struct net *net = self->net;
	size_t index = self->index;
	struct host host = {.context = self,
			    .now = host_now,
			    .wake_at = wake_at,
			    .random = host_random,
			    .transmit = transmit,
			    .deliver = deliver,
			    .log = getenv("ROAMCAST_TRACE") ? host_log : NULL,
			    .set_route = set_route,
			    .route_used_at = route_used_at};

	self->node = node_new(&host, self->config ? self->config : net->config);
	for (uint8_t radio = 0; radio < net->radios; radio++)
		node_set_link(
			self->node, radio,
			&(struct link_info){
				.index = radio + 1U,
				.mtu = net->mtu,
				.has_mac = true,
				.mac = mac_of(index, radio),
				.addr_count = 3,
				.addrs = {{net_address_of(index, FAMILY_IPV4), 24},
					  {net_address_of(index, FAMILY_IPV6), 64},
					  {{{0xfe, 0x80, [15] = (uint8_t)(index + 1)}}, 64}}});
}

void net_start(struct net *net, size_t index)
{
	struct net_node *self = &net->nodes[index];

	self->mute = false;
	if (self->start_guest)
		self->guest = self->start_guest(self);
	else
		start_node(self);
	for (size_t i = 0; i < NET_GROUPS_MAX; i++)
		if (addr_is_set(&self->joined[i]))
			set_membership(self, &self->joined[i], true);
}

void net_start_all(struct net *net)
{
	for (size_t i = 0; i < net->count; i++)
		if (!net_is_on(net, i))
			net_start(net, i);
}

void net_stop(struct net *net, size_t index)
{
	if (net->nodes[index].guest)
		net->nodes[index].guest->stop(net->nodes[index].guest);
	net->nodes[index].guest = NULL;
	node_free(net->nodes[index].node);
	net->nodes[index].node = NULL;
}

void net_crash(struct net *net, size_t index)
{
	net->nodes[index].mute = true;
	net_stop(net, index);
}

void net_run(struct net *net, usec_t duration)
{
	usec_t end = net->now + duration;

	while (timer_queue_next(&net->events) <= end) {
		net->now = timer_queue_next(&net->events);
		timer_queue_run(&net->events, net->now);
	}
	net->now = end;
}

static struct addr *find_join(const struct net *net, size_t index, const struct addr *group)
{
	for (size_t i = 0; i < NET_GROUPS_MAX; i++)
		if (addr_equal(&net->nodes[index].joined[i], group))
			return (struct addr *)&net->nodes[index].joined[i];
	return NULL;
}

bool net_is_member(const struct net *net, size_t index, const char *group)
{
	struct addr addr;

	return addr_parse(group, &addr) && find_join(net, index, &addr);
}

void net_join(struct net *net, size_t index, const char *group)
{
	struct addr addr = net_addr(group);

	if (!find_join(net, index, &addr))
		*find_join(net, index, &(struct addr){{0}}) = addr;
	set_membership(&net->nodes[index], &addr, true);
}

void net_leave(struct net *net, size_t index, const char *group)
{
	struct addr addr = net_addr(group);

	if (find_join(net, index, &addr))
		*find_join(net, index, &addr) = (struct addr){{0}};
	set_membership(&net->nodes[index], &addr, false);
}

size_t net_send_sized(struct net *net, size_t index, const char *destination, size_t size,
		      uint8_t ttl)
{
	struct ip_packet ip = {.destination = net_addr(destination),
			       .ttl = ttl,
			       .id = (uint16_t)(net->datagrams + 1)};
	uint8_t payload[2000] = {0}, packet[2100];
	struct writer body = writer_of(payload, sizeof(payload)),
		      out = writer_of(packet, sizeof(packet));
	struct frame frame = {.data = packet, .outgoing = true};

	if (net->datagrams % 256 == 0)
		net->copies = realloc(net->copies, (net->datagrams + 256) * sizeof(*net->copies));
	memset(net->copies[net->datagrams], 0, sizeof(*net->copies));
	write_u32(&body, (uint32_t)net->datagrams++);
	memcpy(payload + size - 4, DATA_END, sizeof(DATA_END));
	ip.source = net_address_of(index, addr_family(&ip.destination));
	udp_write(&out, &ip, &(struct udp_datagram){NET_PORT, NET_PORT, payload, size});
	frame.length = out.length;
	if (net->nodes[index].guest)
		net->nodes[index].guest->receive(net->nodes[index].guest, &frame, index);
	else if (net->nodes[index].node && addr_is_unicast(&ip.destination))
		route_packet(&net->nodes[index], &frame, &ip);
	else if (net->nodes[index].node)
		node_data(net->nodes[index].node, &frame);
	return net->datagrams - 1;
}

size_t net_send(struct net *net, size_t index, const char *destination)
{
	return net_send_sized(net, index, destination, 32, 255);
}

unsigned net_copies(const struct net *net, size_t datagram, size_t index)
{
	return net->copies[datagram][index];
}

void net_inject(struct net *net, size_t to, size_t from, bool unicast, const uint8_t *packet,
		size_t length)
{
	struct frame frame = {.data = mem_copy(packet, length),
			      .length = length,
			      .from = mac_of(from, 0),
			      .unicast = unicast};

	arrive(&net->nodes[to], &frame);
	free(frame.data);
}

void net_inject_message(struct net *net, size_t to, size_t from, bool unicast, uint16_t port,
			const uint8_t *data, size_t length)
{
	struct ip_packet ip = {.source = net_address_of(from, FAMILY_IPV4),
			       .destination = net_address_of(to, FAMILY_IPV4),
			       .ttl = 8};
	uint8_t packet[2100];
	struct writer out = writer_of(packet, sizeof(packet));

	for (const struct channel *each = node_channels(net->nodes[to].node); each && !unicast;
	     each = each->next)
		if (each->port == port)
			ip.destination = each->everyone[FAMILY_IPV4];
	udp_write(&out, &ip, &(struct udp_datagram){port, port, data, length});
	net_inject(net, to, from, unicast, packet, out.length);
}
