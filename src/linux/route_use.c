/*
 * A packet socket gets the headers of packets that leave. Once a destination has been seen, the
 * socket's filter leaves it out for the rest of the round, so a busy route costs two wake-ups a
 * second and cannot hide a quiet one.
 */
#include "linux/route_use.h"

#include <event2/event.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <unistd.h>
#include <uthash.h>

#include "linux/backend/relay.h"
#include "linux/classic.h"
#include "linux/packets.h"

#define ROUND_US 500000
#define SEEN_MAX 128
#define HEADER_SIZE 20
#define DESTINATION_AT 16

struct destination {
	struct addr addr;
	usec_t used_at;
	UT_hash_handle hh;
};

struct route_use {
	struct event_base *base;
	usec_t (*now)(void);
	struct prefix prefix;
	struct event *packets, *round;
	struct inbox *inbox;
	struct destination *destinations;
	struct addr seen[SEEN_MAX];
	size_t seen_count;
};

static struct destination *find(const struct route_use *use, const struct addr *addr)
{
	struct destination *destination;

	HASH_FIND(hh, use->destinations, addr, sizeof(*addr), destination);
	return destination;
}

static void set_filter(const struct route_use *use)
{
	struct classic filter = {0};
	struct classic_test leaves = {TEST_FACT, SKF_AD_PKTTYPE, PACKET_OUTGOING, 0};
	struct classic_test ipv4 = {TEST_FACT, SKF_AD_PROTOCOL, ETH_P_IP, 0};

	CLASSIC_WHEN(&filter, 0, {TEST_FACT, SKF_AD_MARK, MARK_DECIDED, 0});
	for (size_t i = 0; i < use->seen_count; i++)
		CLASSIC_WHEN(&filter, 0,
			     {TEST_WORD, DESTINATION_AT, addr_to_ipv4(&use->seen[i]), 0});
	CLASSIC_WHEN(&filter, HEADER_SIZE, leaves, ipv4,
		     {TEST_WORD, DESTINATION_AT, addr_to_ipv4(&use->prefix.addr),
		      UINT32_MAX >> use->prefix.length});
	classic_finish(&filter, 0);
	classic_attach(&filter, event_get_fd(use->packets));
}

static void note_packet(void *context, struct arrival *arrival)
{
	struct route_use *use = context;
	struct addr addr = addr_from_bytes(FAMILY_IPV4, arrival->data + DESTINATION_AT);
	struct destination *destination = arrival->length == HEADER_SIZE ? find(use, &addr) : NULL;

	if (!destination)
		return;
	destination->used_at = use->now();
	for (size_t i = 0; i < use->seen_count; i++)
		if (addr_equal(&use->seen[i], &addr))
			return;
	if (use->seen_count < SEEN_MAX)
		use->seen[use->seen_count++] = addr;
}

static void readable(evutil_socket_t fd, short what, void *context)
{
	struct route_use *use = context;
	size_t before = use->seen_count;

	(void)what;
	inbox_read(use->inbox, fd, note_packet, use);
	if (use->seen_count == before)
		return;
	set_filter(use);
	if (!before)
		event_add(use->round, &(struct timeval){.tv_usec = ROUND_US});
}

static void round_ended(evutil_socket_t fd, short what, void *context)
{
	struct route_use *use = context;

	(void)fd;
	(void)what;
	use->seen_count = 0;
	if (use->packets)
		set_filter(use);
}

struct route_use *route_use_new(struct event_base *base, usec_t (*now)(void))
{
	struct route_use *use = mem_zalloc(sizeof(*use));

	use->base = base;
	use->now = now;
	use->round = evtimer_new(base, round_ended, use);
	use->inbox = inbox_new();
	return use;
}

bool route_use_watch(struct route_use *use, const struct prefix *prefix, struct error *error)
{
	int fd = use->packets ? event_get_fd(use->packets) : -1;

	if (!prefix && use->packets) {
		event_free(use->packets);
		use->packets = NULL;
		close(fd);
	}
	if (!prefix)
		return true;
	if (!use->packets) {
		fd = packets_open(SOCK_DGRAM, error);
		if (fd < 0)
			return false;
		use->packets = event_new(use->base, fd, EV_READ | EV_PERSIST, readable, use);
		event_add(use->packets, NULL);
	}
	use->prefix = *prefix;
	set_filter(use);
	packets_bind(fd, ETH_P_ALL, 0);
	return true;
}

void route_use_free(struct route_use *use)
{
	route_use_watch(use, NULL, NULL);
	HASH_FREE_ALL(use->destinations);
	event_free(use->round);
	inbox_free(use->inbox);
	free(use);
}

void route_use_track(struct route_use *use, const struct addr *destination, bool tracked)
{
	struct destination *known = find(use, destination);

	if (known && !tracked) {
		HASH_REMOVE(use->destinations, known);
		free(known);
	} else if (!known && tracked) {
		known = mem_zalloc(sizeof(*known));
		known->addr = *destination;
		HASH_ADD(hh, use->destinations, addr, sizeof(known->addr), known);
	}
}

usec_t route_use_last(const struct route_use *use, const struct addr *destination)
{
	const struct destination *known = find(use, destination);

	return known ? known->used_at : 0;
}
