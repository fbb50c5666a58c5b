/*
 * Control messages are read from packet sockets, which tell the neighbor's link address and need
 * no route. They are bound to a protocol, so data that the hooks relay never reaches their filters.
 */
#include "linux/channels.h"

#include <errno.h>
#include <event2/event.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "linux/classic.h"

#define SINKS_MAX 32
#define IPV6_HOP_BY_HOP 0

/* Where the filters look in IP and UDP headers. */
#define IPV4_FLAGS_AT 6
#define IPV4_FLAGS 0xe000 /* the fragment offset has the other bits */
#define IPV4_PROTOCOL_AT 9
#define IPV4_DESTINATION_AT 16
#define IPV6_NEXT_HEADER_AT 6
#define IPV6_PAYLOAD_AT 40
#define UDP_DESTINATION_AT 2

/* A socket that only keeps the host's stack from answering a channel's packets with ICMP. */
struct sink {
	uint8_t ip_protocol;
	uint16_t port;
	int fds[FAMILY_COUNT];
};

struct channel_sockets {
	struct channel_reader reader;
	struct inbox *inbox;
	struct event *events[FAMILY_COUNT];
	uint32_t indexes[IFACES_MAX];
	struct sink sinks[SINKS_MAX];
	size_t sink_count;
};

static void readable(evutil_socket_t fd, short what, void *context)
{
	struct channel_sockets *sockets = context;
	const struct channel_reader *reader = &sockets->reader;

	(void)what;
	reader->begin(reader->context);
	inbox_read(sockets->inbox, fd, reader->each, reader->context);
	reader->end(reader->context, packets_lost(fd));
}

struct channel_sockets *channel_sockets_new(struct event_base *base,
					    const struct channel_reader *reader,
					    struct error *error)
{
	struct channel_sockets *sockets = mem_zalloc(sizeof(*sockets));

	sockets->reader = *reader;
	sockets->inbox = inbox_new();
	for (int family = 0; family < FAMILY_COUNT; family++) {
		int fd = packets_open(SOCK_DGRAM, error);

		if (fd < 0) {
			channel_sockets_free(sockets);
			return NULL;
		}
		classic_silence(fd);
		packets_bind(fd, family == FAMILY_IPV4 ? ETH_P_IP : ETH_P_IPV6, 0);
		sockets->events[family] =
			event_new(base, fd, EV_READ | EV_PERSIST, readable, sockets);
		event_add(sockets->events[family], NULL);
	}
	return sockets;
}

void channel_sockets_free(struct channel_sockets *sockets)
{
	if (!sockets)
		return;
	for (int family = 0; family < FAMILY_COUNT; family++) {
		for (size_t i = 0; i < sockets->sink_count; i++)
			if (sockets->sinks[i].fds[family] >= 0)
				close(sockets->sinks[i].fds[family]);
		if (sockets->events[family]) {
			int fd = event_get_fd(sockets->events[family]);

			event_free(sockets->events[family]);
			close(fd);
		}
	}
	inbox_free(sockets->inbox);
	free(sockets);
}

/* Opens a sink. A failure to bind is harmless: a program that has the port prevents ICMP too. */
static int open_sink(const struct channel *channel, enum family family)
{
	bool udp = channel->ip_protocol == IP_PROTOCOL_UDP;
	struct sockaddr_in any4 = {.sin_family = AF_INET, .sin_port = htons(channel->port)};
	struct sockaddr_in6 any6 = {.sin6_family = AF_INET6, .sin6_port = htons(channel->port)};
	int fd = socket(family == FAMILY_IPV4 ? AF_INET : AF_INET6,
			(udp ? SOCK_DGRAM : SOCK_RAW) | SOCK_CLOEXEC, channel->ip_protocol);
	int on = 1;

	if (fd < 0 || !classic_silence(fd) || !udp)
		return fd;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (family == FAMILY_IPV4) {
		(void)bind(fd, (struct sockaddr *)&any4, sizeof(any4));
	} else {
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on));
		(void)bind(fd, (struct sockaddr *)&any6, sizeof(any6));
	}
	return fd;
}

static void add_sink(struct channel_sockets *sockets, const struct channel *channel)
{
	struct sink *sink = sockets->sinks;

	for (; sink < sockets->sinks + sockets->sink_count; sink++)
		if (sink->ip_protocol == channel->ip_protocol && sink->port == channel->port)
			return;
	if (channel->side == CHANNEL_LAN || channel_is_tunnel(channel) ||
	    sockets->sink_count == SINKS_MAX)
		return;
	sockets->sink_count++;
	*sink = (struct sink){
		channel->ip_protocol, channel->port, {open_sink(channel, FAMILY_IPV4), -1}};
	if (addr_is_set(&channel->everyone[FAMILY_IPV6]))
		sink->fds[FAMILY_IPV6] = open_sink(channel, FAMILY_IPV6);
}

static void accept_channel(struct classic *filter, const struct channel *channel,
			   enum family family)
{
	uint8_t protocol = channel->ip_protocol;

	if (family == FAMILY_IPV4 && protocol == IP_PROTOCOL_UDP)
		CLASSIC_WHEN(filter, CLASSIC_ALL, {TEST_BYTE, IPV4_PROTOCOL_AT, protocol, 0},
			     {TEST_HALF, IPV4_FLAGS_AT, 0, IPV4_FLAGS},
			     {TEST_HALF_AFTER_IPV4, UDP_DESTINATION_AT, channel->port, 0});
	else if (family == FAMILY_IPV4 && channel_is_tunnel(channel))
		CLASSIC_WHEN(filter, CLASSIC_ALL, {TEST_BYTE, IPV4_PROTOCOL_AT, protocol, 0},
			     {TEST_WORD, IPV4_DESTINATION_AT, addr_to_ipv4(channel->everyone), 0});
	else if (family == FAMILY_IPV4)
		CLASSIC_WHEN(filter, CLASSIC_ALL, {TEST_BYTE, IPV4_PROTOCOL_AT, protocol, 0});
	else if (protocol == IP_PROTOCOL_UDP)
		CLASSIC_WHEN(filter, CLASSIC_ALL, {TEST_BYTE, IPV6_NEXT_HEADER_AT, protocol, 0},
			     {TEST_HALF, IPV6_PAYLOAD_AT + UDP_DESTINATION_AT, channel->port, 0});
	else if (protocol == IPPROTO_ICMPV6) /* MLD, which always has a Router Alert */
		CLASSIC_WHEN(filter, CLASSIC_ALL,
			     {TEST_BYTE, IPV6_NEXT_HEADER_AT, IPV6_HOP_BY_HOP, 0},
			     {TEST_BYTE, IPV6_PAYLOAD_AT, protocol, 0});
}

/* A relay must hear groups that the host has not joined. The kernel undoes this with the socket. */
static void hear_all_groups(int fd, uint32_t index, int action)
{
	struct packet_mreq request = {.mr_ifindex = (int)index, .mr_type = PACKET_MR_ALLMULTI};

	if (index)
		setsockopt(fd, SOL_PACKET, action, &request, sizeof(request));
}

void channel_sockets_update(struct channel_sockets *sockets, const struct channel *channels,
			    const uint32_t indexes[IFACES_MAX])
{
	int ipv4 = event_get_fd(sockets->events[FAMILY_IPV4]);

	for (const struct channel *channel = channels; channel; channel = channel->next)
		add_sink(sockets, channel);
	for (int family = 0; family < FAMILY_COUNT; family++) {
		struct classic filter = {0};

		CLASSIC_WHEN(&filter, 0, {TEST_FACT, SKF_AD_PKTTYPE, PACKET_OTHERHOST, 0});
		for (const struct channel *channel = channels; channel; channel = channel->next)
			accept_channel(&filter, channel, family);
		classic_finish(&filter, 0);
		classic_attach(&filter, event_get_fd(sockets->events[family]));
	}
	for (size_t slot = 0; slot < IFACES_MAX; slot++) {
		if (sockets->indexes[slot] == indexes[slot])
			continue;
		hear_all_groups(ipv4, sockets->indexes[slot], PACKET_DROP_MEMBERSHIP);
		hear_all_groups(ipv4, indexes[slot], PACKET_ADD_MEMBERSHIP);
		sockets->indexes[slot] = indexes[slot];
	}
}
