/* The nodes' programs, which join groups, send datagrams and count what arrives. */
#include <stdlib.h>
#include <string.h>

#include "common/lib/ip.h"
#include "common/lib/util.h"
#include "common/node/membership.h"
#include "support/net_private.h"

#define ICMP 1
#define USUAL_SIZE 32
#define DATA_END ((const uint8_t[]){0xda, 0x7a, 0xda, 0x7a})

void net_set_membership(struct net_node *self, const struct addr *group, bool joins)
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
	net_set_membership(&net->nodes[index], &addr, true);
}

void net_leave(struct net *net, size_t index, const char *group)
{
	struct addr addr = net_addr(group);

	if (find_join(net, index, &addr))
		*find_join(net, index, &addr) = (struct addr){{0}};
	net_set_membership(&net->nodes[index], &addr, false);
}

static void send_datagram(struct net *net, size_t index, const char *destination, size_t size,
			  uint8_t ttl, size_t datagram)
{
	struct ip_packet ip = {
		.destination = net_addr(destination), .ttl = ttl, .id = (uint16_t)(datagram + 1)};
	uint8_t payload[2000] = {0}, packet[2100];
	struct writer body = writer_of(payload, sizeof(payload)),
		      out = writer_of(packet, sizeof(packet));
	struct frame frame = {.data = packet, .outgoing = true};

	net->sent_at[datagram] = net->now;
	write_u32(&body, (uint32_t)datagram);
	memcpy(payload + size - 4, DATA_END, sizeof(DATA_END));
	ip.source = net_address_of(index, addr_family(&ip.destination));
	udp_write(&out, &ip, &(struct udp_datagram){NET_PORT, NET_PORT, payload, size});
	frame.length = out.length;
	if (net->nodes[index].guest)
		net->nodes[index].guest->receive(net->nodes[index].guest, &frame, index);
	else if (net->nodes[index].node && addr_is_unicast(&ip.destination))
		net_route_packet(&net->nodes[index], &frame, &ip);
	else if (net->nodes[index].node)
		node_data(net->nodes[index].node, &frame);
}

size_t net_send_sized(struct net *net, size_t index, const char *destination, size_t size,
		      uint8_t ttl)
{
	size_t datagram = net->datagrams++;

	if (datagram % 256 == 0) {
		net->copies = realloc(net->copies, (datagram + 256) * sizeof(*net->copies));
		net->sent_at = realloc(net->sent_at, (datagram + 256) * sizeof(*net->sent_at));
	}
	memset(net->copies[datagram], 0, sizeof(*net->copies));
	send_datagram(net, index, destination, size, ttl, datagram);
	return datagram;
}

size_t net_send(struct net *net, size_t index, const char *destination)
{
	return net_send_sized(net, index, destination, USUAL_SIZE, UINT8_MAX);
}

void net_send_again(struct net *net, size_t index, const char *destination, size_t datagram)
{
	send_datagram(net, index, destination, USUAL_SIZE, UINT8_MAX, datagram);
}

/* Data ends with the filler that net_send() gives it. */
bool net_is_control(const uint8_t *packet, size_t length)
{
	struct ip_packet ip;

	if (ip_parse(packet, length, &ip))
		length = (size_t)(ip.payload - packet) + ip.payload_length;
	return memcmp(packet + length - 4, DATA_END, sizeof(DATA_END)) != 0;
}

bool net_deliver(void *context, uint8_t iface, const uint8_t *packet, size_t length)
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
	if (number >= self->net->datagrams)
		return true;
	self->net->copies[number][self->index]++;
	if (number >= self->net->first_timed)
		self->longest_delay =
			MAX(self->longest_delay, self->net->now - self->net->sent_at[number]);
	return true;
}

void net_guest_deliver(struct net_node *self, const uint8_t *packet, size_t length)
{
	net_deliver(self, 0, packet, length);
}

void net_time_from_now(struct net *net)
{
	net->first_timed = net->datagrams;
	for (size_t i = 0; i < net->count; i++)
		net->nodes[i].longest_delay = 0;
}

unsigned net_copies(const struct net *net, size_t datagram, size_t index)
{
	return net->copies[datagram][index];
}
