/*
 * Sends datagrams from one namespace and receives them in another, and prints the rate of delivery
 * and the median latency as JSON.
 *
 * usage: blast SENDER-NETNS RECEIVER-NETNS ADDRESS SIZE RATE SECONDS
 *
 * With a rate of 0 it keeps a window of datagrams under way, so a relay that is slower than the
 * sender spends its time on datagrams that arrive.
 */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define PORT 5002
#define WINDOW 64
#define LATENCIES_MAX 1000000
#define LOSS_WAIT_MS 20

static double latencies[LATENCIES_MAX];

static double now_s(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static int open_in(const char *namespace, const struct sockaddr_in *address, int receives)
{
	int entry = open(namespace, O_RDONLY), ttl = 32, fd;
	struct ip_mreqn request = {.imr_multiaddr = address->sin_addr};

	if (entry < 0 || setns(entry, CLONE_NEWNET))
		err(1, "%s", namespace);
	close(entry);
	fd = socket(AF_INET, SOCK_DGRAM, 0);
	request.imr_ifindex = (int)if_nametoindex("wlan0");
	setsockopt(fd, IPPROTO_IP, IP_MULTICAST_TTL, &ttl, sizeof(ttl));
	setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof(request));
	if (receives && IN_MULTICAST(ntohl(address->sin_addr.s_addr)))
		setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP, &request, sizeof(request));
	if (receives && bind(fd, (const struct sockaddr *)address, sizeof(*address)))
		err(1, "bind");
	return fd;
}

static int by_value(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

int main(int argc, char **argv)
{
	struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(PORT)};
	double payload[256] = {0}, rate, seconds, start;
	size_t size, sent = 0, received = 0, lost = 0, kept = 0;
	struct pollfd in = {.events = POLLIN};
	int out;

	if (argc != 7 || inet_pton(AF_INET, argv[3], &address.sin_addr) != 1)
		errx(2, "usage: blast SENDER-NETNS RECEIVER-NETNS ADDRESS SIZE RATE SECONDS");
	size = strtoul(argv[4], NULL, 10) % sizeof(payload);
	rate = strtod(argv[5], NULL);
	seconds = strtod(argv[6], NULL);
	out = open_in(argv[1], &address, 0);
	in.fd = open_in(argv[2], &address, 1);
	for (start = now_s(); now_s() < start + seconds;) {
		double wait = rate > 0 ? start + (double)sent / rate - now_s()
			      : sent < received + lost + WINDOW ? 0
								: LOSS_WAIT_MS / 1e3;

		if (wait <= 0) {
			payload[0] = now_s();
			sendto(out, payload, size, 0, (struct sockaddr *)&address, sizeof(address));
			sent++;
		} else if (!ppoll(&in, 1, &(struct timespec){0, (long)(wait * 1e9)}, NULL)) {
			lost = sent > received ? sent - received : 0;
		}
		for (; recv(in.fd, payload, sizeof(payload), MSG_DONTWAIT) > 0; received++)
			if (kept < LATENCIES_MAX)
				latencies[kept++] = now_s() - payload[0];
	}
	qsort(latencies, kept, sizeof(*latencies), by_value);
	printf("{\"sent\": %zu, \"received\": %zu, \"rate\": %.0f, \"latency_us\": %.1f}\n", sent,
	       received, (double)received / seconds, latencies[kept / 2] * 1e6);
	return 0;
}
