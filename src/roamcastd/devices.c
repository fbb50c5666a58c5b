/* Follows the host's devices as they come, change and go, and readies the host for each. */
#include <errno.h>
#include <string.h>

#include "linux/channels.h"
#include "linux/joins.h"
#include "linux/links.h"
#include "linux/logger.h"
#include "linux/routes.h"
#include "linux/tc.h"
#include "linux/undo_log.h"
#include "roamcastd/host_settings.h"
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
		delivery_review(daemon);
		node_leave(daemon->node);
	}
	joins_free(&joins);
}

static void release(struct daemon *daemon, uint8_t slot)
{
	struct device *device = &daemon->devices[slot];

	node_set_link(daemon->node, slot, NULL);
	undo_log_unhook(daemon->undo_log, slot);
	if (daemon->backend->ops->detach)
		daemon->backend->ops->detach(daemon->backend, slot);
	undo_log_restore(daemon->undo_log, device->name);
	undo_log_resume_snooping(daemon->undo_log, slot);
	*device = (struct device){0};
}

static bool set_filters(struct daemon *daemon, const struct iface *iface,
			const struct link_info *link, struct error *error)
{
	int cause = undo_log_hook(daemon->undo_log, iface->slot, link->index);
	struct iface on_device = *iface;

	if (cause == EEXIST)
		return error_set(error,
				 "it has an ingress qdisc whose filters cannot be taken over; "
				 "replace that with clsact, which takes the same filters");
	if (cause)
		return error_set(error, "cannot add a clsact qdisc: %s",
				 cause == ENOENT || cause == EOPNOTSUPP
					 ? "the kernel lacks the module sch_ingress (OpenWrt: "
					   "kmod-sched-core)"
					 : strerror(cause));
	memcpy(on_device.name, daemon->devices[iface->slot].name, sizeof(on_device.name));
	return daemon->backend->ops->attach(daemon->backend, &on_device, link, error);
}

static bool attach(struct daemon *daemon, const struct iface *iface, const struct link_info *link,
		   struct error *error)
{
	struct device *device = &daemon->devices[iface->slot];

	undo_log_release_shaper(daemon->undo_log, iface->slot);
	if (device->attached && !device->doubted && link_equal(&device->link, link))
		return true;
	if (device->attached && !tc_has_filters(link->index))
		say(LEVEL_WARNING, "the tc filters of %s were gone; putting them back",
		    device->name);
	device->doubted = false;
	device->attached = set_filters(daemon, iface, link, &device->fault);
	if (!device->attached) {
		undo_log_unhook(daemon->undo_log, iface->slot);
		return error_set(error, "%s: %s", iface->name, device->fault.text);
	}
	undo_log_connect_shaper(daemon->undo_log, iface->slot, device->name);
	device->link = *link;
	device->diverter = tc_find_diverter(link->index);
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
	if (query->link.index != query->named_index && query->link.index != device->index)
		say(LEVEL_INFO, "%s is a port of the bridge %s, which stands in for it",
		    iface->name, query->device);
	memcpy(device->name, query->exists ? query->device : iface->name, sizeof(device->name));
	device->index = query->link.index;
	device->radio_index = query->named_index;
	device->taken_bridge = query->taken_bridge;
	device->snoops = query->snoops;
	device->is_batman = query->is_batman;
	if (!query->usable && !iface->up && !device->missed)
		say(LEVEL_WARNING, "%s %s; waiting for it", iface->name,
		    query->exists ? "is down or has no carrier" : "does not exist");
	device->missed = !query->usable;
	if (query->usable) {
		host_settings_keep_bridge(daemon, slot);
		sound = attach(daemon, iface, &query->link, error);
	}
	node_set_link(daemon->node, slot, query->usable && sound ? &query->link : NULL);
	return sound;
}

/* Without a route, a program that names no interface can neither send nor join. */
static void offer_multicast_route(struct daemon *daemon)
{
	uint32_t mesh = iface_speakers(daemon->node, FAMILY_IPV4);
	struct kernel_route route = {.to = {addr_from_ipv4(0xe0000000), 4}};
	struct addr any_group = addr_from_ipv4(0xefc0ffee); /* 239.192.255.238, as a sample */
	bool had_route;

	if (mesh) {
		route.index = daemon->devices[__builtin_ctz(mesh)].index;
		route.source = *iface_address(
			node_iface(daemon->node, (uint8_t)__builtin_ctz(mesh)), FAMILY_IPV4);
	}
	if (daemon->multicast_route && daemon->multicast_route != route.index) {
		routes_remove(&route.to);
		daemon->multicast_route = 0;
	}
	had_route = !mesh || routes_lookup(&any_group);
	/* A route that is there already is set again, as its source may have changed. */
	if ((had_route && !daemon->multicast_route) || routes_set(&route) != 0 || had_route)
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
			if (config->rules[i].join && prefix_is_host(&config->rules[i].prefix) &&
			    addr_is_multicast(&config->rules[i].prefix.addr))
				joins[count++] = (struct static_join){config->rules[i].prefix.addr,
								      daemon->devices[slot].index};
	static_joins_set(&daemon->lan_joins, joins, count);
}

void devices_doubt(struct daemon *daemon)
{
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++)
		daemon->devices[slot].doubted = true;
	unicast_host_doubt(daemon->unicast);
	daemon->devices_stale = true;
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
	host_settings_keep_sysctls(daemon);
	offer_multicast_route(daemon);
	report_joins_on_lans(daemon);
	devices_read_joins(daemon);
	return sound & unicast_host_refresh(daemon->unicast, error);
}
