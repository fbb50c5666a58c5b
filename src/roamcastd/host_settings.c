#include "roamcastd/host_settings.h"

#include <net/if.h>
#include <string.h>

#include "linux/logger.h"
#include "linux/undo_log.h"

static bool is_in_use(const struct daemon *daemon, const char *name)
{
	for (const struct device *each = daemon->devices; each < daemon->devices + IFACES_MAX;
	     each++)
		if (strcmp(each->name, name) == 0)
			return true;
	return false;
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
		if (!is_in_use(daemon, each->if_name) &&
		    sysctl_get(each->if_name, "rp_filter") < all)
			done = undo_log_sysctl(daemon->undo_log, each->if_name, "rp_filter", all);
	if (devices)
		if_freenameindex(devices);
	if (done && sysctl_get("default", "rp_filter") < all)
		done = undo_log_sysctl(daemon->undo_log, "default", "rp_filter", all);
	return done && undo_log_sysctl(daemon->undo_log, "all", "rp_filter", 0);
}

/* A source that is hops away, or behind a gateway, has no route that points to this device. */
static void relax_rp_filter(struct daemon *daemon, struct device *device, bool all_is_low)
{
	bool done = all_is_low && undo_log_sysctl(daemon->undo_log, device->name, "rp_filter", 0);

	if (!done && !device->filters_sources)
		say(LEVEL_WARNING,
		    "programs will miss sources that %s has no route to; set "
		    "net.ipv4.conf.all.rp_filter and net.ipv4.conf.%s.rp_filter to 0",
		    device->name, device->name);
	device->filters_sources = !done;
}

/* A relay sends a packet back out of its arrival interface, which is no reason for a redirect. */
static void allow_relaying(struct daemon *daemon)
{
	bool done = undo_log_sysctl(daemon->undo_log, "all", "send_redirects", 0);

	FOR_EACH_IFACE(slot, iface_set(daemon->node, ROLE_MESH)) {
		const char *name = daemon->devices[slot].name;

		done &= undo_log_sysctl(daemon->undo_log, name, "forwarding", 1);
		done &= undo_log_sysctl(daemon->undo_log, name, "send_redirects", 0);
		done &= undo_log_sysctl(daemon->undo_log, name, "accept_redirects", 0);
	}
	if (!done && !daemon->cannot_relay_unicast)
		say(LEVEL_WARNING,
		    "unicast needs net.ipv4.conf.*.forwarding at 1, and send_redirects and "
		    "accept_redirects at 0, which this daemon may not set");
	daemon->cannot_relay_unicast = !done;
}

void host_settings_keep_sysctls(struct daemon *daemon)
{
	const struct node *node = daemon->node;
	uint32_t up = iface_set(node, ROLE_MESH) | iface_set(node, ROLE_LAN);
	bool all_is_low = up && lower_all_rp_filter(daemon);

	FOR_EACH_IFACE(slot, up)
		relax_rp_filter(daemon, &daemon->devices[slot], all_is_low);
	if (addr_is_set(&node_unicast_prefix(node)->addr) &&
	    addr_is_set(node_address(node, FAMILY_IPV4)))
		allow_relaying(daemon);
}

/*
 * A bridge that snoops passes a group only to the ports where a host has reported it. No relay
 * reports what it relays, and neither does the quiet host that a rule with `join` is meant for.
 */
bool host_settings_need_flooding(const struct daemon *daemon, uint8_t slot)
{
	bool needed = node_iface(daemon->node, slot)->role == ROLE_MESH;

	for (size_t i = 0; i < daemon->config->rule_count; i++)
		needed |= daemon->config->rules[i].join;
	return needed;
}

void host_settings_keep_bridge(struct daemon *daemon, uint8_t slot)
{
	struct device *device = &daemon->devices[slot];

	if (!host_settings_need_flooding(daemon, slot)) {
		undo_log_resume_snooping(daemon->undo_log, slot);
	} else if (device->snoops &&
		   undo_log_stop_snooping(daemon->undo_log, slot, device->index)) {
		device->snoops = false;
		say(LEVEL_INFO, "changed mcast_snooping of the bridge %s from 1 to 0",
		    device->name);
	}
}
