#include "linux/static_joins.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "linux/logger.h"

static bool join(int fd, const struct static_join *wanted)
{
	struct ip_mreqn ipv4 = {.imr_ifindex = (int)wanted->index};
	struct ipv6_mreq ipv6 = {.ipv6mr_interface = wanted->index};

	if (addr_family(&wanted->group) == FAMILY_IPV6) {
		memcpy(&ipv6.ipv6mr_multiaddr, &wanted->group, sizeof(wanted->group));
		return setsockopt(fd, IPPROTO_IPV6, IPV6_JOIN_GROUP, &ipv6, sizeof(ipv6)) == 0;
	}
	ipv4.imr_multiaddr.s_addr = htonl(addr_to_ipv4(&wanted->group));
	return setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP, &ipv4, sizeof(ipv4)) == 0;
}

/* A socket takes only igmp_max_memberships groups, so a full one is followed by another. */
static void join_all(struct static_joins *held)
{
	int current[FAMILY_COUNT] = {-1, -1};

	held->sockets = mem_zalloc(held->count * sizeof(*held->sockets));
	for (const struct static_join *each = held->joins; each < held->joins + held->count;
	     each++) {
		enum family family = addr_family(&each->group);

		if (join(current[family], each))
			continue;
		current[family] = socket(family == FAMILY_IPV4 ? AF_INET : AF_INET6,
					 SOCK_DGRAM | SOCK_CLOEXEC, 0);
		if (current[family] >= 0)
			held->sockets[held->socket_count++] = current[family];
		if (!join(current[family], each))
			say(LEVEL_WARNING, "cannot report %s on a LAN: %s",
			    addr_text(&each->group).text, strerror(errno));
	}
}

void static_joins_set(struct static_joins *held, struct static_join *joins, size_t count)
{
	struct static_joins old = *held;

	if (count && count == old.count && memcmp(joins, old.joins, count * sizeof(*joins)) == 0) {
		free(joins);
		return;
	}
	*held = (struct static_joins){0};
	if (count) {
		*held = (struct static_joins){joins, .count = count};
		join_all(held);
	} else {
		free(joins);
	}
	for (size_t i = 0; i < old.socket_count; i++)
		close(old.sockets[i]);
	free(old.sockets);
	free(old.joins);
}
