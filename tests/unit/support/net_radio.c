/*
 * The nodes' Wi-Fi drivers, which count what the medium does with each frame: its tries, its rate
 * and its time on the channel. They only count. No frame waits for another or collides with it.
 */
#include "common/lib/util.h"
#include "support/net_private.h"

#define TRIES_MOST 7
#define GROUP_KBPS 6000
#define PREAMBLE_US 26
#define LINK_HEADER_SIZE 36
#define ACK_SIZE 14
/* Frames beyond a full channel keep it busy for this long at most, as a radio's queue would. */
#define BACKLOG_MOST MSEC(100)

static usec_t airtime(uint32_t kbps, size_t length)
{
	return PREAMBLE_US + (usec_t)length * 8000 / kbps;
}

/* Rate control settles on a slower rate the more a link loses. */
static uint32_t kbps_for(double loss)
{
	if (loss < 0.1)
		return 54000;
	if (loss < 0.3)
		return 24000;
	return loss < 0.6 ? 12000 : GROUP_KBPS;
}

static bool reaches(const struct net *net, size_t from, size_t to, uint8_t radio)
{
	return net->reach[from][to] >> radio & 1;
}

/* The sender's own channel is busy too. */
static void occupy_channel(struct net *net, size_t sender, uint8_t slot, usec_t time)
{
	for (size_t i = 0; i < net->count; i++) {
		struct net_radio *radio = &net->nodes[i].radios[slot];
		usec_t start = MAX(radio->busy_until, net->now);

		if (i != sender && !reaches(net, sender, i, slot))
			continue;
		radio->busy_until = MIN(start + time, net->now + BACKLOG_MOST);
		radio->airtime += radio->busy_until - start;
	}
}

/*
 * A try fails if the frame or its acknowledgement is lost, each as often as a group frame. Over a
 * one-way link the frame arrives, and its sender still gives it up.
 */
static void note_unicast(struct net *net, const struct net_frame *frame, bool arrives)
{
	size_t from = frame->from, to = (size_t)frame->to;
	struct station_reading *station = &net->nodes[from].radios[frame->radio].stations[to];
	bool acknowledged = arrives && reaches(net, to, from, frame->radio);
	double loss = net_group_loss(net, from, to);
	double success = acknowledged ? (1 - loss) * (1 - net_group_loss(net, to, from)) : 0;
	uint32_t tries = 1;

	while (tries < TRIES_MOST && !prng_chance(&net->tries, success))
		tries++;
	station->kbps = kbps_for(acknowledged ? loss : 1);
	station->frames++;
	station->retries += tries - 1;
	station->failures += !acknowledged;
	occupy_channel(net, from, frame->radio,
		       tries * airtime(station->kbps, LINK_HEADER_SIZE + frame->length));
	if (arrives)
		occupy_channel(net, to, frame->radio, airtime(GROUP_KBPS, ACK_SIZE));
}

void net_radio_note(struct net *net, const struct net_frame *frame, bool arrives)
{
	if (net->medium != NET_WIFI)
		return;
	if (frame->to < 0)
		occupy_channel(net, frame->from, frame->radio,
			       airtime(GROUP_KBPS, LINK_HEADER_SIZE + frame->length));
	else if (frame->to < NET_NODES_MAX)
		note_unicast(net, frame, arrives);
}

static bool is_wireless(void *context, uint8_t iface)
{
	(void)iface;
	return ((const struct net_node *)context)->net->medium != NET_WIRE;
}

/* A driver knows a station once it has sent it a frame. */
static bool read_station(void *context, uint8_t iface, const struct mac *neighbor,
			 struct station_reading *reading)
{
	const struct net_node *self = context;
	size_t index = neighbor->bytes[5] - 1U;

	if (self->net->medium != NET_WIFI || index >= NET_NODES_MAX ||
	    !self->radios[iface].stations[index].frames)
		return false;
	*reading = self->radios[iface].stations[index];
	return true;
}

static bool read_channel(void *context, uint8_t iface, struct channel_reading *reading)
{
	const struct net_node *self = context;
	const struct net_radio *radio = &self->radios[iface];

	if (self->net->medium != NET_WIFI)
		return false;
	reading->active = self->net->now;
	reading->busy = radio->airtime - MAX(radio->busy_until - self->net->now, 0);
	return true;
}

void net_radio_equip(struct host *host)
{
	host->is_wireless = is_wireless;
	host->read_station = read_station;
	host->read_channel = read_channel;
}
