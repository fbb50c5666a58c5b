/* The air between the nodes, which loses, repeats and delays frames. */
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/control/control.h"
#include "common/lib/util.h"
#include "support/net_private.h"

#define LATENCY MSEC(1)
#define LONG_DELAY MSEC(150)

struct flight {
	struct timer timer;
	struct net *net;
	size_t to;
	struct frame frame;
	struct flight *prev, *next;
	uint8_t data[];
};

static void land(struct timer *timer)
{
	struct flight *flight = CONTAINER_OF(timer, struct flight, timer);

	DL_DELETE(flight->net->flights, flight);
	net_arrive(&flight->net->nodes[flight->to], &flight->frame);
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
				       .from = net_mac_of(frame->from, frame->radio),
				       .unicast = frame->to >= 0};
	timer_init(&flight->timer, &net->events, land);
	timer_start_at(&flight->timer, net->now + latency);
	DL_APPEND(net->flights, flight);
}

void net_drop_flights(struct net *net)
{
	struct flight *flight, *next;

	DL_FOREACH_SAFE(net->flights, flight, next)
		free(flight);
	net->flights = NULL;
}

static double either(double chance, double other)
{
	return 1 - (1 - chance) * (1 - other);
}

double net_group_loss(const struct net *net, size_t from, size_t hearer)
{
	return either(net->group_loss, net->link_loss[from][hearer].group);
}

static bool is_lost(struct net *net, const struct net_frame *frame, size_t hearer)
{
	double unicast_loss =
		either(net->unicast_loss, net->link_loss[frame->from][hearer].unicast);

	return prng_chance(&net->prng,
			   frame->to < 0 ? net_group_loss(net, frame->from, hearer) : unicast_loss);
}

/* Returns whether any node will hear the frame. */
static bool spread(struct net *net, const struct net_frame *frame)
{
	bool is_heard = false;

	net->control_frames += frame->is_control;
	net->data_frames += !frame->is_control;
	for (size_t i = 0; i < net->count; i++) {
		if (!(net->reach[frame->from][i] >> frame->radio & 1) ||
		    (frame->to >= 0 && frame->to != (int)i) || is_lost(net, frame, i))
			continue;
		launch(net, frame, i);
		if (prng_chance(&net->prng, net->repeat))
			launch(net, frame, i);
		is_heard |= net_is_on(net, i);
	}
	return is_heard;
}

bool net_transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		  size_t length)
{
	struct net_node *self = context;
	struct net *net = self->net;
	struct net_frame frame = {self->index, to->bytes[0] & 1 ? -1 : to->bytes[5] - 1,
				  iface,       packet,
				  length,      net_is_control(packet, length)};

	if (length > net->mtu)
		return false;
	if (!self->mute)
		net_radio_note(net, &frame,
			       (!net->tap || net->tap(net, &frame)) && spread(net, &frame));
	return true;
}

bool net_guest_transmit(struct net_node *self, int to, const uint8_t *packet, size_t length)
{
	const struct net *net = self->net;
	struct mac mac =
		to < 0 ? (struct mac){{255, 255, 255, 255, 255, 255}} : net_mac_of((size_t)to, 0);

	net_transmit(self, 0, &mac, packet, length);
	return to >= 0 && net_is_on(net, (size_t)to) &&
	       net->reach[self->index][to] & net->reach[to][self->index] & 1;
}

void net_inject(struct net *net, size_t to, size_t from, bool unicast, const uint8_t *packet,
		size_t length)
{
	struct frame frame = {.data = mem_copy(packet, length),
			      .length = length,
			      .from = net_mac_of(from, 0),
			      .unicast = unicast};

	net_arrive(&net->nodes[to], &frame);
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
