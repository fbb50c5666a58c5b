/* The host of each node: its clock, its kernel's unicast routes, and its power switch. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/lib/ip.h"
#include "common/lib/util.h"
#include "support/net_private.h"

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

void net_init_host(struct net *net, size_t index)
{
	struct net_node *self = &net->nodes[index];

	*self = (struct net_node){.net = net, .index = index};
	memset(self->next_hop, -1, sizeof(self->next_hop));
	timer_init(&self->wake, &net->events, wake);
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

/* What a kernel does with a unicast packet. */
void net_route_packet(struct net_node *self, struct frame *frame, const struct ip_packet *ip)
{
	int destination = net_index_of_addr(&ip->destination);
	struct mac next;

	if (destination == (int)self->index) {
		net_deliver(self, 0, frame->data, frame->length);
	} else if (destination < 0 || self->next_hop[destination] < 0) {
		node_unrouted(self->node, frame);
	} else {
		next = net_mac_of((size_t)self->next_hop[destination], 0);
		self->route_used_at[destination] = self->net->now;
		net_transmit(self, 0, &next, frame->data, frame->length);
	}
}

void net_arrive(struct net_node *self, struct frame *frame)
{
	struct ip_packet ip;

	if (self->guest)
		self->guest->receive(self->guest, frame, frame->from.bytes[5] - 1U);
	if (!self->node || node_receive(self->node, frame) ||
	    !ip_parse(frame->data, frame->length, &ip))
		return;
	if (addr_is_unicast(&ip.destination))
		net_route_packet(self, frame, &ip);
	else
		node_data(self->node, frame);
}

static void set_route(void *context, const struct addr *destination, const struct hop *next)
{
	struct net_node *self = context;
	int target = net_index_of_addr(destination), at = (int)self->index;
	size_t steps = 0;

	if (target < 0)
		return;
	self->next_hop[target] = next ? net_index_of_addr(&next->addr) : -1;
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
	return net_index_of_addr(destination) < 0
		       ? 0
		       : ((struct net_node *)context)
				 ->route_used_at[net_index_of_addr(destination)];
}

static void start_node(struct net_node *self)
{
	const struct net *net = self->net;
	size_t index = self->index;
	struct host host = {.context = self,
			    .now = host_now,
			    .wake_at = wake_at,
			    .random = host_random,
			    .transmit = net_transmit,
			    .deliver = net_deliver,
			    .log = getenv("ROAMCAST_TRACE") ? host_log : NULL,
			    .set_route = set_route,
			    .route_used_at = route_used_at};

	net_radio_equip(&host);
	self->node = node_new(&host, self->config ? self->config : net->config);
	for (uint8_t radio = 0; radio < net->radios; radio++)
		node_set_link(
			self->node, radio,
			&(struct link_info){
				.index = radio + 1U,
				.mtu = net->mtu,
				.has_mac = true,
				.mac = net_mac_of(index, radio),
				.addr_count = 3,
				.addrs = {{net_address_of(index, FAMILY_IPV4), 24},
					  {net_address_of(index, FAMILY_IPV6), 64},
					  {{{0xfe, 0x80, [15] = (uint8_t)(index + 1)}}, 64}}});
}

bool net_is_on(const struct net *net, size_t index)
{
	return net->nodes[index].node || net->nodes[index].guest;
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
			net_set_membership(self, &self->joined[i], true);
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
