#include "roamcastd/doctor_host.h"

#include <net/if.h>
#include <string.h>
#include <uthash.h>

#include "common/node/conflict.h"
#include "common/node/group.h"
#include "linux/logger.h"
#include "roamcastd/doctor_firewall.h"
#include "roamcastd/host_settings.h"

#define TICKS_PER_FIREWALL_CHECK 60

void doctor_add_finding(json_object *findings, const char *check, const char *cure,
			const char *format, ...)
{
	json_object *row = show_row(findings);
	struct error finding;

	TEXT_FORMAT(finding.text, format);
	text_clean(finding.text);
	show_text(row, "check", check);
	show_text(row, "finding", finding.text);
	show_text(row, "cure", cure);
}

bool doctor_uses_ipv6(const struct node *node)
{
	for (const struct group *group = node_groups(node); group; group = group->hh.next)
		if (addr_family(&group->addr) == FAMILY_IPV6 && (group->listeners || group->flows))
			return true;
	return false;
}

static void check_mtu(const struct daemon *daemon, json_object *findings)
{
	const struct forward_state *state = daemon->backend->tables->state;

	if (!shared_count_read(&state->counters[PATH_MTU]))
		return;
	for (const struct device *each = daemon->devices; each < daemon->devices + IFACES_MAX;
	     each++)
		if (each->attached && each->link.mtu == state->narrowest_mtu)
			doctor_add_finding(
				findings, "mtu",
				"Raise its MTU, or have programs send shorter datagrams, or IPv4 "
				"without DF. The counter drop_mtu_exceeded tells how many.",
				"Packets that may not be fragmented were too long for %s, whose "
				"MTU is %u.",
				each->name, each->link.mtu);
}

static void check_bridge(const struct daemon *daemon, uint8_t slot, json_object *findings)
{
	const struct device *device = &daemon->devices[slot];
	const struct iface *iface = node_iface(daemon->node, slot);
	char bridge[IF_NAMESIZE];

	if (device->taken_bridge && if_indextoname(device->taken_bridge, bridge))
		doctor_add_finding(
			findings, "bridge",
			"Take it out of the bridge with \"ip link set NAME nomaster\", and give "
			"it an address of its own.",
			"%s is a port of the bridge %s, which gets its packets and serves another "
			"interface of Roamcast.",
			iface->name, bridge);
	if (!iface->up)
		return;
	if (device->index != device->radio_index && !iface->link.addr_count)
		doctor_add_finding(findings, "bridge",
				   "Give the address to the bridge, not to its port.",
				   "%s is a port of the bridge %s, which has no address.",
				   iface->name, device->name);
	if (device->is_batman)
		doctor_add_finding(
			findings, "bridge",
			"Make it a port of a bridge, and give the bridge its address and the role "
			"lan.",
			"batman-adv passes to %s only the groups that programs here have joined.",
			device->name);
	if (device->snoops && host_settings_need_flooding(daemon, slot))
		doctor_add_finding(
			findings, "bridge",
			"Run \"ip link set NAME type bridge mcast_snooping 0\".",
			"The bridge %s has mcast_snooping on, so it drops groups that no host "
			"reports.",
			device->name);
}

static void check_hooks(const struct device *device, json_object *findings)
{
	if (!device->attached && *device->fault.text)
		doctor_add_finding(
			findings, "tc", "Remove the cause. The daemon then goes on by itself.",
			"Nothing is routed on %s: %s.", device->name, device->fault.text);
	if (device->attached && device->diverter)
		doctor_add_finding(
			findings, "tc", "Give that filter priority 5 or more.",
			"The tc filter of priority %u on %s redirects packets before Roamcast "
			"sees them.",
			device->diverter, device->name);
}

static void check_conflicts(const struct node *node, json_object *findings)
{
	for (size_t i = 0; i < CONFLICTS_MAX; i++) {
		const struct conflict *conflict = conflict_at(node, i);

		if (conflict &&
		    (conflict->kind != CONFLICT_OWN || node_owns(node, &conflict->addr)))
			doctor_add_finding(
				findings, "duplicate-address",
				"Give every node an address of its own, and every gateway's LAN a "
				"subnet of its own. This finding then ends within half a minute.",
				"%s have the same address, %s.", conflict_parties(conflict),
				addr_text(&conflict->addr).text);
	}
}

static void check_audience(const struct daemon *daemon, const struct audience *audience,
			   json_object *findings)
{
	uint32_t others = audience->bound & (audience->bound - 1);

	if (others)
		doctor_add_finding(
			findings, "socket",
			"Have the programs bind to one and the same interface, or to none.",
			"Sockets for %s are bound to both %s and %s, and each datagram is "
			"delivered on only one.",
			addr_text(&audience->group).text,
			daemon->devices[__builtin_ctz(audience->bound)].name,
			daemon->devices[__builtin_ctz(others)].name);
	if (audience->choosy)
		doctor_add_finding(
			findings, "socket",
			"Have all programs join it on one interface, or leave IP_MULTICAST_ALL on.",
			"%s is joined on several interfaces and delivered on one, so a socket with "
			"IP_MULTICAST_ALL off may miss it.",
			addr_text(&audience->group).text);
}

/* These checks read only what the daemon knows already. */
static void check_devices(const struct daemon *daemon, json_object *findings)
{
	check_mtu(daemon, findings);
	for (size_t i = 0; i < daemon->unserved_count; i++)
		check_audience(daemon, &daemon->unserved[i], findings);
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++) {
		check_bridge(daemon, slot, findings);
		check_hooks(&daemon->devices[slot], findings);
	}
}

void doctor_examine_host(struct daemon *daemon, json_object *findings)
{
	check_devices(daemon, findings);
	check_conflicts(daemon->node, findings);
	doctor_firewall_add_relayed(daemon->firewall, findings);
}

static bool is_news(struct doctor_log *log, const char *text)
{
	unsigned hash;

	HASH_VALUE(text, strlen(text), hash);
	for (size_t i = 0; i < MIN(log->count, DOCTOR_LOG_MAX); i++)
		if (log->hashes[i] == hash)
			return false;
	log->hashes[log->count++ % DOCTOR_LOG_MAX] = hash;
	return true;
}

/* The node logs conflicts of addresses itself. */
void doctor_log_host(struct daemon *daemon)
{
	json_object *findings = json_object_new_array();

	check_devices(daemon, findings);
	doctor_firewall_add_relayed(daemon->firewall, findings);
	if (daemon->doctor_log.ticks++ % TICKS_PER_FIREWALL_CHECK == 0 &&
	    doctor_firewall_affects_relaying(daemon))
		doctor_firewall_read(daemon->firewall, NULL);
	for (size_t i = 0; i < MIN(json_object_array_length(findings), DOCTOR_LOG_MAX); i++) {
		json_object *row = json_object_array_get_idx(findings, i);
		const char *text = json_object_get_string(json_object_object_get(row, "finding"));

		if (is_news(&daemon->doctor_log, text))
			say(LEVEL_WARNING, "%s %s", text,
			    json_object_get_string(json_object_object_get(row, "cure")));
	}
	json_object_put(findings);
}
