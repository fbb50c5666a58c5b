/*
 * The programs of an emulated router, which has no Python. They use the interface wlan0.
 *
 * usage: stream send GROUP | stream receive GROUP | stream torrent GROUP COUNT
 *
 * `send` sends numbered datagrams of many sizes for two minutes. `receive` waits until they flow,
 * and succeeds if the next hundred all arrive, intact and once. `torrent` sends huge datagrams as
 * fast as it can.
 */
#include <err.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define PERIOD_US 20000
#define NUMBERS 6000
#define FLOWING 10 /* datagrams in a row, which show that a route stands */
#define CHECKED 100
#define PATIENCE_S 100
#define TORRENT_SIZE 54000

static struct addrinfo *group;
static int level;

static void set_option(int fd, int at_level, int option, const void *value, size_t size)
{
	if (setsockopt(fd, at_level, option, value, (socklen_t)size) < 0)
		err(1, "socket option %d", option);
}

static int open_socket(bool joins)
{
	int fd = socket(group->ai_family, SOCK_DGRAM, 0), ttl = 9;
	struct group_req request = {.gr_interface = if_nametoindex("wlan0")};

	set_option(fd, SOL_SOCKET, SO_BINDTODEVICE, "wlan0", sizeof("wlan0"));
	set_option(fd, level, level == IPPROTO_IP ? IP_MULTICAST_TTL : IPV6_MULTICAST_HOPS, &ttl,
		   sizeof(ttl));
	memcpy(&request.gr_group, group->ai_addr, group->ai_addrlen);
	if (joins)
		set_option(fd, level, MCAST_JOIN_GROUP, &request, sizeof(request));
	if ((joins ? bind : connect)(fd, group->ai_addr, group->ai_addrlen) < 0)
		err(1, "wlan0");
	return fd;
}

/* Writes the datagram that has this number, and returns its size. */
static size_t compose(uint8_t *bytes, unsigned number)
{
	size_t size = 2 + number * 97 % 1399;

	bytes[0] = (uint8_t)(number >> 8);
	bytes[1] = (uint8_t)number;
	for (size_t i = 2; i < size; i++)
		bytes[i] = (uint8_t)(number + i * i);
	return size;
}

static void send_stream(int fd)
{
	uint8_t bytes[1500];

	for (unsigned number = 0; number < NUMBERS; number++) {
		send(fd, bytes, compose(bytes, number), 0);
		usleep(PERIOD_US);
	}
}

/* Waits for a datagram, checks it, and returns its number. */
static unsigned take(int fd, bool seen[NUMBERS], time_t end)
{
	uint8_t bytes[1500], expected[1500];
	unsigned number;
	ssize_t size;

	while (time(NULL) < end && poll(&(struct pollfd){fd, POLLIN, 0}, 1, 1000) < 1)
		continue;
	size = time(NULL) < end ? recv(fd, bytes, sizeof(bytes), 0) : -1;
	if (size < 2)
		errx(1, "datagrams are missing");
	number = (unsigned)bytes[0] << 8 | bytes[1];
	if (number >= NUMBERS || (size_t)size != compose(expected, number) ||
	    memcmp(bytes, expected, size) != 0)
		errx(1, "datagram %u is damaged", number);
	if (seen[number])
		errx(1, "datagram %u came twice", number);
	seen[number] = true;
	return number;
}

static void receive_stream(int fd)
{
	static bool seen[NUMBERS];
	time_t end = time(NULL) + PATIENCE_S;
	unsigned last = 0;

	for (unsigned run = 0; run < FLOWING;) {
		unsigned number = take(fd, seen, end);

		run = number == last + 1 ? run + 1 : 0;
		last = number;
	}
	for (unsigned number = last; number <= last + CHECKED; number++)
		while (number >= NUMBERS || !seen[number])
			take(fd, seen, end);
}

/* Without checksums, which would take an emulated processor longer than all the rest. */
static void send_torrent(int fd, long count)
{
	static const uint8_t bytes[TORRENT_SIZE];
	int on = 1, off = 0;

	set_option(fd, SOL_SOCKET, SO_NO_CHECK, &on, sizeof(on));
	set_option(fd, IPPROTO_IP, IP_MULTICAST_LOOP, &off, sizeof(off));
	while (count-- > 0)
		if (send(fd, bytes, sizeof(bytes), 0) < 0)
			err(1, "send");
}

int main(int argc, char **argv)
{
	struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM};

	if (argc < 3 || getaddrinfo(argv[2], "5000", &hints, &group))
		errx(2, "usage: stream send GROUP | stream receive GROUP | stream torrent GROUP "
			"COUNT");
	level = group->ai_family == AF_INET ? IPPROTO_IP : IPPROTO_IPV6;
	if (argc > 3)
		send_torrent(open_socket(false), strtol(argv[3], NULL, 10));
	else if (strcmp(argv[1], "send") == 0)
		send_stream(open_socket(false));
	else
		receive_stream(open_socket(true));
	return 0;
}
