/*
 * Runs the foreign node on a Linux interface, for the end-to-end tests.
 *
 * usage: foreign-node INTERFACE ADDRESS
 *
 * This file stands in for the test network's medium and clock. Messages go through a UDP socket on
 * port 654, and data through a packet socket. Programs send and join on the device "draft0", so
 * they get only what the node delivers. Each line of input is a command, "join", "leave" or
 * "state", and is answered with the node's state in JSON. The end of the input ends the program.
 */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "maodv/draft/foreign_private.h"
#include "support/net_private.h"

#define PROGRAMS_DEVICE "draft0"
#define PACKET_MAX 2048

static struct {
	struct net net;
	struct net_node *self;
	int iface;
	int messages, frames, programs;
	struct mac macs[NET_NODES_MAX]; /* of the neighbors, or zeros */
} host;

static int must(long result, const char *what)
{
	if (result < 0)
		err(EXIT_FAILURE, "%s", what);
	return (int)result;
}

static void set_option(int level, int name, int value)
{
	must(setsockopt(host.messages, level, name, &value, sizeof(value)), "setsockopt");
}

static usec_t clock_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return SEC(now.tv_sec) + now.tv_nsec / 1000;
}

static bool is_message(const struct ip_packet *ip, struct udp_datagram *udp)
{
	return udp_parse(ip, false, udp) && udp->destination_port == AODV_PORT;
}

static struct sockaddr_in socket_address(const struct addr *addr)
{
	return (struct sockaddr_in){.sin_family = AF_INET,
				    .sin_port = htons(AODV_PORT),
				    .sin_addr.s_addr = htonl(addr_to_ipv4(addr))};
}

static void send_message(const struct ip_packet *ip, const struct udp_datagram *udp)
{
	struct sockaddr_in to = socket_address(&ip->destination);

	set_option(IPPROTO_IP, IP_TTL, ip->ttl);
	must(sendto(host.messages, udp->payload, udp->payload_length, 0, (struct sockaddr *)&to,
		    sizeof(to)),
	     "sending a message");
}

static void send_frame(int to, const uint8_t *packet, size_t length)
{
	struct sockaddr_ll link = {.sll_family = AF_PACKET,
				   .sll_protocol = htons(ETH_P_IP),
				   .sll_ifindex = host.iface,
				   .sll_halen = ETH_ALEN};

	if (to == EVERYBODY)
		memset(link.sll_addr, UINT8_MAX, ETH_ALEN);
	else
		memcpy(link.sll_addr, host.macs[to].bytes, ETH_ALEN);
	must(sendto(host.frames, packet, length, 0, (struct sockaddr *)&link, sizeof(link)),
	     "sending a frame");
}

/*
 * A message that is addressed beyond its next hop needs a frame, as the kernel has no route for it.
 * The link tells of no failure, so the node notices a break by hellos alone.
 */
bool net_guest_transmit(struct net_node *self, int to, const uint8_t *packet, size_t length)
{
	struct udp_datagram udp;
	struct ip_packet ip;

	(void)self;
	if (ip_parse(packet, length, &ip) && is_message(&ip, &udp) &&
	    (to == EVERYBODY || to == net_index_of_addr(&ip.destination)))
		send_message(&ip, &udp);
	else
		send_frame(to, packet, length);
	return to != EVERYBODY;
}

void net_guest_deliver(struct net_node *self, const uint8_t *packet, size_t length)
{
	(void)self;
	must(write(host.programs, packet, length), "delivering");
}

static void hand_over(const struct frame *frame, int from)
{
	host.self->guest->receive(host.self->guest, frame, (size_t)from);
}

static bool is_neighbor(int index)
{
	return index != NOBODY && index != (int)host.self->index;
}

/* The node reads whole IP packets, so a message gets its headers back. */
static void read_message(void)
{
	uint8_t body[PACKET_MAX], packet[2 * PACKET_MAX];
	struct writer out = writer_of(packet, sizeof(packet));
	_Alignas(struct cmsghdr) uint8_t notes[128];
	struct sockaddr_in from = {0};
	struct msghdr header = {.msg_name = &from,
				.msg_namelen = sizeof(from),
				.msg_iov = &(struct iovec){body, sizeof(body)},
				.msg_iovlen = 1,
				.msg_control = notes,
				.msg_controllen = sizeof(notes)};
	size_t length = (size_t)must(recvmsg(host.messages, &header, 0), "receiving a message");
	struct ip_packet ip = {.source = addr_from_ipv4(ntohl(from.sin_addr.s_addr))};
	struct in_pktinfo info = {0};
	int ttl = 0;

	for (struct cmsghdr *note = CMSG_FIRSTHDR(&header); note; note = CMSG_NXTHDR(&header, note))
		if (note->cmsg_type == IP_TTL)
			memcpy(&ttl, CMSG_DATA(note), sizeof(ttl));
		else if (note->cmsg_type == IP_PKTINFO)
			memcpy(&info, CMSG_DATA(note), sizeof(info));
	ip.ttl = (uint8_t)ttl;
	ip.destination = addr_from_ipv4(ntohl(info.ipi_addr.s_addr));
	udp_write(&out, &ip, &(struct udp_datagram){AODV_PORT, AODV_PORT, body, length});
	if (is_neighbor(net_index_of_addr(&ip.source)))
		hand_over(&(struct frame){.data = packet, .length = out.length},
			  net_index_of_addr(&ip.source));
}

static int neighbor_at(const struct mac *mac)
{
	for (int i = 0; i < NET_NODES_MAX; i++)
		if (!memcmp(&host.macs[i], mac, sizeof(*mac)))
			return i;
	return NOBODY;
}

/* A message tells whose link address its frame has. Unless in transit, it comes by UDP as well. */
static void read_frame(void)
{
	uint8_t packet[PACKET_MAX];
	struct sockaddr_ll link = {0};
	struct frame frame = {.data = packet};
	struct udp_datagram udp;
	struct ip_packet ip;

	frame.length = (size_t)must(recvfrom(host.frames, packet, sizeof(packet), 0,
					     (struct sockaddr *)&link, &(socklen_t){sizeof(link)}),
				    "receiving a frame");
	frame.unicast = link.sll_pkttype == PACKET_HOST;
	memcpy(frame.from.bytes, link.sll_addr, ETH_ALEN);
	udp_finish_checksum(packet, frame.length);
	if (link.sll_pkttype == PACKET_OTHERHOST || !ip_parse(packet, frame.length, &ip))
		return;
	if (is_message(&ip, &udp) && is_neighbor(net_index_of_addr(&ip.source))) {
		host.macs[net_index_of_addr(&ip.source)] = frame.from;
		if (!frame.unicast || !is_neighbor(net_index_of_addr(&ip.destination)))
			return;
	}
	if (neighbor_at(&frame.from) != NOBODY)
		hand_over(&frame, neighbor_at(&frame.from));
}

/* The kernel's IGMP reports come this way too, and are no data. */
static void read_program(void)
{
	uint8_t packet[PACKET_MAX];
	struct frame frame = {.data = packet, .outgoing = true};
	struct ip_packet ip;

	frame.length = (size_t)must(read(host.programs, packet, sizeof(packet)), PROGRAMS_DEVICE);
	if (ip_parse(packet, frame.length, &ip) && ip.protocol == IP_PROTOCOL_UDP)
		hand_over(&frame, (int)host.self->index);
}

/* Nodes are named by the last byte of their address, and nobody is 0. */
static void read_command(void)
{
	struct addr group = net_addr(FOREIGN_GROUP);
	size_t index = host.self->index;
	char line[16];

	if (!fgets(line, sizeof(line), stdin))
		exit(EXIT_SUCCESS);
	if (!strcmp(line, "join\n") || !strcmp(line, "leave\n"))
		host.self->guest->set_member(host.self->guest, &group, !strcmp(line, "join\n"));
	else if (strcmp(line, "state\n") != 0)
		errx(EXIT_FAILURE, "unknown command %s", line);
	printf("{\"leader\": %d, \"upstream\": %d, \"searches\": %u}\n",
	       foreign_leader(&host.net, index) + 1, foreign_upstream(&host.net, index) + 1,
	       foreign_searches(&host.net, index));
	fflush(stdout);
}

static void open_sockets(const char *iface)
{
	struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(AODV_PORT)};
	struct sockaddr_ll link = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_IP)};

	link.sll_ifindex = host.iface = (int)if_nametoindex(iface);
	host.messages = must(socket(AF_INET, SOCK_DGRAM, 0), "UDP socket");
	must(setsockopt(host.messages, SOL_SOCKET, SO_BINDTODEVICE, iface, strlen(iface)), iface);
	set_option(SOL_SOCKET, SO_BROADCAST, 1);
	set_option(IPPROTO_IP, IP_PKTINFO, 1);
	set_option(IPPROTO_IP, IP_RECVTTL, 1);
	must(bind(host.messages, (struct sockaddr *)&any, sizeof(any)), "UDP port");
	host.frames = must(socket(AF_PACKET, SOCK_DGRAM, 0), "packet socket");
	must(bind(host.frames, (struct sockaddr *)&link, sizeof(link)), iface);
}

static void open_programs_device(void)
{
	struct ifreq request = {.ifr_name = PROGRAMS_DEVICE, .ifr_flags = IFF_TUN | IFF_NO_PI};

	host.programs = must(open("/dev/net/tun", O_RDWR), "/dev/net/tun");
	must(ioctl(host.programs, TUNSETIFF, &request), PROGRAMS_DEVICE);
	request.ifr_flags = IFF_UP | IFF_MULTICAST;
	must(ioctl(host.messages, SIOCSIFFLAGS, &request), PROGRAMS_DEVICE);
}

/* All that has arrived is read before the timers run, or a slow machine would break links. */
static void run(void)
{
	void (*const readers[])(void) = {read_message, read_frame, read_program, read_command};
	struct pollfd files[] = {{.fd = host.messages, .events = POLLIN},
				 {.fd = host.frames, .events = POLLIN},
				 {.fd = host.programs, .events = POLLIN},
				 {.fd = STDIN_FILENO, .events = POLLIN}};

	for (;;) {
		usec_t wait = MAX(timer_queue_next(&host.net.events) - clock_now(), 0);
		int ready =
			must(poll(files, ARRAY_SIZE(files), (int)((wait + 999) / 1000)), "poll");

		host.net.now = clock_now();
		for (size_t i = 0; i < ARRAY_SIZE(files); i++)
			if (files[i].revents)
				readers[i]();
		if (!ready)
			timer_queue_run(&host.net.events, host.net.now);
	}
}

int main(int argc, char **argv)
{
	int index = argc == 3 ? net_index_of(argv[2]) : NOBODY;

	if (index == NOBODY)
		errx(2, "usage: foreign-node INTERFACE 10.77.0.N");
	setvbuf(stdin, NULL, _IONBF, 0);
	open_sockets(argv[1]);
	open_programs_device();
	host.net.count = NET_NODES_MAX;
	host.net.now = clock_now();
	host.net.prng.state = (uint64_t)host.net.now;
	host.self = &host.net.nodes[index];
	*host.self = (struct net_node){.net = &host.net, .index = (size_t)index};
	foreign_install(&host.net, (size_t)index);
	host.self->guest = host.self->start_guest(host.self);
	run();
}
