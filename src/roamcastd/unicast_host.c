#include "roamcastd/unicast_host.h"

#include <event2/event.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <uthash.h>

#include "common/lib/ip.h"
#include "linux/kernel_clock.h"
#include "linux/logger.h"
#include "linux/route_use.h"
#include "linux/routes.h"
#include "linux/tun.h"

#define CATCHES_MAX 64
#define PACKETS_AT_ONCE 64

struct catches {
	struct prefix prefixes[CATCHES_MAX];
	size_t count;
};

/* A route that the node wants. It is kept so that it can be put back. */
struct host_route {
	struct addr destination;
	struct hop next;
	UT_hash_handle hh;
};

struct unicast_host {
	struct daemon *daemon;
	int tun;
	struct error no_tun; /* why it is -1 */
	uint32_t tun_index;
	struct event *event;
	struct route_use *use;
	struct catches catches;
	struct host_route *routes;
	bool doubted;
};

struct unicast_host *unicast_host_new(struct daemon *daemon)
{
	struct unicast_host *host = mem_zalloc(sizeof(*host));

	host->daemon = daemon;
	host->tun = tun_reserve(&host->no_tun);
	host->use = route_use_new(daemon->base, kernel_clock_now);
	return host;
}

void unicast_host_free(struct unicast_host *host)
{
	if (!host)
		return;
	if (host->event)
		event_free(host->event);
	if (host->tun >= 0)
		close(host->tun);
	route_use_free(host->use);
	HASH_FREE_ALL(host->routes);
	free(host);
}

static void unrouted(evutil_socket_t fd, short what, void *context)
{
	struct unicast_host *host = context;
	uint8_t packet[IP_PACKET_MAX];
	ssize_t length;

	(void)what;
	for (int i = 0; i < PACKETS_AT_ONCE && (length = read(fd, packet, sizeof(packet))) > 0; i++)
		node_unrouted(host->daemon->node,
			      &(struct frame){.data = packet, .length = (size_t)length});
}

static bool open_tun(struct unicast_host *host, struct error *error)
{
	if (host->tun < 0)
		return error_set(error, "unicast: %s", host->no_tun.text);
	host->tun_index =
		tun_keep(host->tun, false,
			 MIN(host->daemon->backend->tables->state->narrowest_mtu, 1500), error);
	if (!host->tun_index || host->event)
		return host->tun_index;
	host->event =
		event_new(host->daemon->base, host->tun, EV_READ | EV_PERSIST, unrouted, host);
	event_add(host->event, NULL);
	return true;
}

/* Halves are more specific than the kernel's route to the whole subnet. */
static void add_halves(struct catches *catches, const struct prefix *whole)
{
	struct prefix half = prefix_network(whole);

	if (whole->length > 30 || catches->count + 2 > CATCHES_MAX)
		return;
	half.length++;
	catches->prefixes[catches->count++] = half;
	half.addr = addr_from_ipv4(addr_to_ipv4(&half.addr) | 1U << (32 - half.length));
	catches->prefixes[catches->count++] = half;
}

static void list_catches(const struct node *node, struct catches *catches)
{
	const struct prefix *prefix = node_unicast_prefix(node);

	add_halves(catches, prefix);
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH)) {
		const struct link_info *link = &node_iface(node, slot)->link;

		for (size_t i = 0; i < link->addr_count; i++)
			if (prefix_contains(prefix, &link->addrs[i].addr) &&
			    link->addrs[i].length > prefix->length)
				add_halves(catches, &link->addrs[i]);
	}
}

static void install(const struct unicast_host *host, const struct host_route *wanted)
{
	const struct daemon *daemon = host->daemon;
	struct kernel_route route = {{wanted->destination, 32},
				     daemon->devices[wanted->next.iface].index,
				     .source = *node_address(daemon->node, FAMILY_IPV4)};
	int cause;

	if (!addr_equal(&wanted->next.addr, &wanted->destination))
		route.via = wanted->next.addr;
	cause = routes_set(&route);
	if (cause)
		say(LEVEL_DEBUG, "cannot add a route to %s: %s",
		    addr_text(&wanted->destination).text, strerror(cause));
}

void unicast_host_doubt(struct unicast_host *host)
{
	host->doubted = true;
}

bool unicast_host_refresh(struct unicast_host *host, struct error *error)
{
	const struct node *node = host->daemon->node;
	const struct addr *source = node_address(node, FAMILY_IPV4);
	bool enabled = addr_is_set(&node_unicast_prefix(node)->addr) && addr_is_set(source);
	struct catches wanted = {0};

	if (enabled && !open_tun(host, error))
		return false;
	if (enabled)
		list_catches(node, &wanted);
	for (const struct host_route *each = host->routes; host->doubted && each;
	     each = each->hh.next)
		install(host, each);
	host->doubted = false;
	if (memcmp(&wanted.prefixes, &host->catches.prefixes, sizeof(wanted.prefixes)) != 0)
		for (size_t i = 0; i < host->catches.count; i++)
			routes_remove(&host->catches.prefixes[i]);
	host->catches = wanted;
	for (size_t i = 0; i < wanted.count; i++) {
		int cause = routes_set(&(struct kernel_route){wanted.prefixes[i], host->tun_index,
							      .source = *source});

		if (cause)
			return error_set(error, "cannot add a route to %s: %s",
					 prefix_text(&wanted.prefixes[i]).text, strerror(cause));
	}
	return route_use_watch(host->use, enabled ? node_unicast_prefix(node) : NULL, error);
}

void unicast_host_set_route(struct unicast_host *host, const struct addr *destination,
			    const struct hop *next)
{
	struct host_route *route;

	HASH_FIND(hh, host->routes, destination, sizeof(*destination), route);
	route_use_track(host->use, destination, next != NULL);
	if (!next) {
		if (route)
			HASH_REMOVE(host->routes, route);
		free(route);
		routes_remove(&(struct prefix){*destination, 32});
		return;
	}
	if (!route) {
		route = mem_zalloc(sizeof(*route));
		route->destination = *destination;
		HASH_ADD(hh, host->routes, destination, sizeof(*destination), route);
	}
	route->next = *next;
	install(host, route);
}

usec_t unicast_host_used_at(const struct unicast_host *host, const struct addr *destination)
{
	return route_use_last(host->use, destination);
}
