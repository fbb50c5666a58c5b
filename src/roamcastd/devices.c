/* Follows the host's devices as they come, change and go, and readies the host for each. */
#include <errno.h>
#include <net/if.h>
#include <string.h>

#include "linux/channels.h"
#include "linux/joins.h"
#include "linux/links.h"
#include "linux/logger.h"
#include "linux/routes.h"
#include "linux/undo_log.h"
#include "roamcastd/unicast_host.h"

static void list_indexes(const struct daemon *daemon, uint32_t indexes[IFACES_MAX])
{
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		indexes[slot] = daemon->devices[slot].index;
}

void devices_read_joins(struct daemon *daemon)
{
	uint32_t indexes[IFACES_MAX];
	struct joins joins;

	list_indexes(daemon, indexes);
	if (joins_read(&joins, "/proc/self/net", indexes)) {
		node_enter(daemon->node);
		membership_replace(daemon->node, LISTENER_PROGRAM, joins.interests, joins.count);
		node_leave(daemon->node);
	}
	joins_free(&joins);
}

/*
 * Sets rp_filter to 0 for "all". The kernel uses the greater of that value and a device's own, so
 * the devices that are not Roamcast's are first given the old value, and keep their filter.
 */
static bool lower_all_rp_filter(struct daemon *daemon)
{
	int all = sysctl_get("all", "rp_filter");
	struct if_nameindex *devices = all > 0 ? if_nameindex() : NULL;
	bool done = devices != NULL;

	if (all <= 0)
		return true;
	for (const struct if_nameindex *each = devices; done && each->if_name; each++)
		if (!iface_find(daemon->node, each->if_name) &&
		    sysctl_get(each->if_name, "rp_filter") < all)
			done = undo_log_sysctl(daemon->undo_log, each->if_name, "rp_filter", all);
	if (devices)
		if_freenameindex(devices);
	if (done && sysctl_get("default", "rp_filter") < all)
		done = undo_log_sysctl(daemon->undo_log, "default", "rp_filter", all);
	return done && undo_log_sysctl(daemon->undo_log, "all", "rp_filter", 0);
}

/* A source that is hops away, or behind a gateway, has no route that points to this device. */
static void relax_rp_filter(struct daemon *daemon, const char *name)
{
	if (!lower_all_rp_filter(daemon) ||
	    !undo_log_sysctl(daemon->undo_log, name, "rp_filter", 0))
		say(LEVEL_WARNING,
		    "programs will miss sources that %s has no route to; set "
		    "net.ipv4.conf.all.rp_filter "
		    "and net.ipv4.conf.%s.rp_filter to 0",
		    name, name);
}

static void release(struct daemon *daemon, uint8_t slot)
{
	struct device *device = &daemon->devices[slot];

	node_set_link(daemon->node, slot, NULL);
	undo_log_unhook(daemon->undo_log, slot);
	if (daemon->backend->ops->detach)
		daemon->backend->ops->detach(daemon->backend, slot);
	undo_log_restore(daemon->undo_log, device->name);
	*device = (struct device){0};
}

static bool attach(struct daemon *daemon, const struct iface *iface, const struct link_info *link,
		   struct error *error)
{
	struct device *device = &daemon->devices[iface->slot];
	int cause =
		device->attached ? 0 : undo_log_hook(daemon->undo_log, iface->slot, link->index);
	struct error detail;

	if (device->attached && link_equal(&device->link, link))
		return true;
	if (cause == EEXIST)
		return error_set(
			error,
			"%s has an ingress qdisc; replace it with clsact, which takes the same "
			"filters",
			iface->name);
	if (cause)
		return error_set(error, "%s: cannot add a clsact qdisc: %s", iface->name,
				 cause == ENOENT || cause == EOPNOTSUPP
					 ? "the kernel lacks the module sch_ingress (OpenWrt: "
					   "kmod-sched-core)"
					 : strerror(cause));
	if (!daemon->backend->ops->attach(daemon->backend, iface, link, &detail)) {
		undo_log_unhook(daemon->undo_log, iface->slot);
		device->attached = false;
		return error_set(error, "%s: %s", iface->name, detail.text);
	}
	if (!device->attached)
		relax_rp_filter(daemon, iface->name);
	device->attached = true;
	device->link = *link;
	return true;
}

static bool follow(struct daemon *daemon, uint8_t slot, const struct link_query *query,
		   struct error *error)
{
	const struct iface *iface = node_iface(daemon->node, slot);
	struct device *device = &daemon->devices[slot];
	bool sound = true;

	if (!*iface->name)
		return true;
	memcpy(device->name, iface->name, sizeof(device->name));
	device->index = query->link.index;
	if (!query->usable && !iface->up && !device->missed)
		say(LEVEL_WARNING, "%s %s; waiting for it", iface->name,
		    query->exists ? "is down or has no carrier" : "does not exist");
	device->missed = !query->usable;
	if (query->usable)
		sound = attach(daemon, iface, &query->link, error);
	node_set_link(daemon->node, slot, query->usable && sound ? &query->link : NULL);
	return sound;
}

/* Without a route, a program that names no interface can neither send nor join. */
static void offer_multicast_route(struct daemon *daemon)
{
	uint32_t mesh = iface_speakers(daemon->node, FAMILY_IPV4);
	struct kernel_route route = {.to = {addr_from_ipv4(0xe0000000), 4}};
	struct addr any_group = addr_from_ipv4(0xefc0ffee); /* 239.192.255.238, as a sample */

	if (mesh)
		route.index = daemon->devices[__builtin_ctz(mesh)].index;
	if (daemon->multicast_route && daemon->multicast_route != route.index) {
		routes_remove(&route.to);
		daemon->multicast_route = 0;
	}
	if (!mesh || routes_lookup(&any_group) || routes_set(&route) != 0)
		return;
	daemon->multicast_route = route.index;
	say(LEVEL_INFO, "added a route to 224.0.0.0/4 by %s, as the host had none",
	    daemon->devices[__builtin_ctz(mesh)].name);
}

/* A wired multicast router sends a group to the LAN only if some host there reports it. */
static void report_joins_on_lans(struct daemon *daemon)
{
	const struct config *config = daemon->config;
	uint32_t lans = iface_set(daemon->node, ROLE_LAN);
	struct static_join *joins =
		mem_zalloc(config->rule_count * __builtin_popcount(lans) * sizeof(*joins));
	size_t count = 0;

	FOR_EACH_IFACE(slot, lans)
		for (size_t i = 0; i < config->rule_count; i++)
			if (config->rules[i].join &&
			    addr_is_multicast(&config->rules[i].prefix.addr))
				joins[count++] = (struct static_join){config->rules[i].prefix.addr,
								      daemon->devices[slot].index};
	static_joins_set(&daemon->lan_joins, joins, count);
}

bool devices_refresh(struct daemon *daemon, struct error *error)
{
	struct link_query queries[IFACES_MAX];
	uint32_t indexes[IFACES_MAX];
	bool sound = true;
	int cause;

	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		queries[slot].name = node_iface(daemon->node, slot)->name;
	cause = links_read(queries, IFACES_MAX);
	daemon->devices_stale = cause != 0;
	if (cause)
		return cause == EINTR ||
		       error_set(error, "cannot list the interfaces: %s", strerror(cause));
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++)
		if (daemon->devices[slot].index &&
		    daemon->devices[slot].index != queries[slot].link.index)
			release(daemon, slot);
	/* The sockets come first, to hear the answers to what the node sends on a new link. */
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		indexes[slot] = queries[slot].link.index;
	channel_sockets_update(daemon->channels, node_channels(daemon->node), indexes);
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++)
		sound &= follow(daemon, slot, &queries[slot], error);
	offer_multicast_route(daemon);
	report_joins_on_lans(daemon);
	devices_read_joins(daemon);
	return sound & unicast_host_refresh(daemon->unicast, error);
}
