#include "common/node/show.h"

#include <string.h>

#include "common/control/private.h"
#include "common/control/rfc5444_mux.h"
#include "common/forward/private.h"
#include "common/link/private.h"
#include "common/node/group.h"
#include "common/node/membership.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/repair/private.h"
#include "common/security/keyring.h"
#include "rfc5444/printer.h"

void show_text(json_object *object, const char *key, const char *text)
{
	json_object_object_add(object, key, text ? json_object_new_string(text) : NULL);
}

void show_addr(json_object *object, const char *key, const struct addr *addr)
{
	show_text(object, key, addr && addr_is_set(addr) ? addr_text(addr).text : NULL);
}

void show_number(json_object *object, const char *key, int64_t number)
{
	json_object_object_add(object, key, json_object_new_int64(number));
}

void show_bool(json_object *object, const char *key, bool value)
{
	json_object_object_add(object, key, json_object_new_boolean(value));
}

json_object *show_list(json_object *object, const char *key)
{
	json_object *list = json_object_new_array();

	json_object_object_add(object, key, list);
	return list;
}

json_object *show_row(json_object *list)
{
	json_object *row = json_object_new_object();

	json_object_array_add(list, row);
	return row;
}

void show_append_text(json_object *list, const char *text)
{
	json_object_array_add(list, json_object_new_string(text));
}

void print_address(struct rfc5444_output *out, const char *key, const struct addr *addr)
{
	if (!addr_equal(addr, &(struct addr){{0}}))
		out->text(out, key, addr_text(addr).text);
}

void print_route(struct rfc5444_output *out, const char *name, const struct addr *addrs,
		 size_t count)
{
	for (size_t i = 0; i < count; i++) {
		out->open(out, name, name);
		out->text(out, "address", addr_text(&addrs[i]).text);
		out->close(out);
	}
}

static void show_age(json_object *row, const char *key, const struct node *node, usec_t then)
{
	show_number(row, key, MAX(node->now - then, 0) / 1000);
}

/* Counts the radios in range. One radio is a neighbor for each address family that it speaks. */
static int64_t count_radios(const struct node *node)
{
	int64_t count = 0;

	for (const struct neighbor *each = node->neighbors; each; each = each->hh.next)
		count += !node->ifaces[each->hop.iface].link.has_mac ||
			 neighbor_by_mac(node, each->hop.iface, &each->mac) == each;
	return count;
}

static void add_key_ids(const struct keyring *ring, json_object *list)
{
	for (size_t i = 0; ring && keyring_signer(ring, i); i++) {
		char text[2 * KEY_ID_SIZE + 1];
		struct signature signature;

		key_name(keyring_signer(ring, i), &signature);
		for (size_t byte = 0; byte < KEY_ID_SIZE; byte++)
			snprintf(text + 2 * byte, 3, "%02x", signature.key_id[byte]);
		show_append_text(list, text);
	}
}

static json_object *build_status(struct node *node)
{
	uint32_t up = iface_set(node, ROLE_MESH) | iface_set(node, ROLE_LAN);
	json_object *status = json_object_new_object();

	show_addr(status, "address", &node->address[FAMILY_IPV4]);
	show_addr(status, "address6", &node->address[FAMILY_IPV6]);
	show_text(status, "signing",
		  !node->config->keyring		   ? "off"
		  : node->config->security.accept_unsigned ? "transition"
							   : "on");
	show_number(status, "uptime_s", (node->now - node->started_at) / SEC(1));
	show_number(status, "interfaces", (int64_t)node->config->iface_count);
	show_number(status, "interfaces_up", __builtin_popcount(up));
	show_number(status, "neighbors", count_radios(node));
	show_number(status, "groups", HASH_COUNT(node->groups));
	show_number(status, "flows", HASH_COUNT(node->flows));
	add_key_ids(node->config->keyring, show_list(status, "key_ids"));
	return status;
}

static json_object *build_interfaces(struct node *node)
{
	json_object *rows = json_object_new_array();

	for (const struct iface *iface = node->ifaces; iface < node->ifaces + IFACES_MAX; iface++) {
		json_object *row, *addresses;

		if (!*iface->name)
			continue;
		row = show_row(rows);
		show_text(row, "name", iface->name);
		show_text(row, "role", iface->role == ROLE_MESH ? "mesh" : "lan");
		show_text(row, "state", !iface->up ? "down" : iface->standby ? "standby" : "up");
		show_number(row, "index", iface->link.index);
		show_number(row, "mtu", iface->link.mtu);
		show_text(row, "mac", iface->link.has_mac ? mac_text(&iface->link.mac).text : NULL);
		addresses = show_list(row, "addresses");
		for (size_t i = 0; i < iface->link.addr_count; i++)
			show_append_text(addresses, prefix_text(&iface->link.addrs[i]).text);
	}
	return rows;
}

static json_object *build_neighbors(struct node *node)
{
	json_object *rows = json_object_new_array();

	for (const struct neighbor *each = node->neighbors; each; each = each->hh.next) {
		const struct iface *iface = &node->ifaces[each->hop.iface];
		json_object *row = show_row(rows);

		show_addr(row, "address", &each->hop.addr);
		show_text(row, "interface", iface->name);
		show_text(row, "mac", iface->link.has_mac ? mac_text(&each->mac).text : NULL);
		show_age(row, "idle_ms", node, neighbor_heard_at(node, &each->hop));
		show_bool(row, "blacklisted", link_is_blacklisted(node, &each->hop));
		for (struct proto *proto = node->protos; proto < node->protos + node->proto_count;
		     proto++)
			if (proto->strategy->describe_neighbor)
				proto->strategy->describe_neighbor(proto, each, row);
		link_describe(node, each->link, row);
	}
	return rows;
}

static void add_listeners(const struct group *group, json_object *list)
{
	static const char *const kinds[] = {"program", "lan", "rule", "admin"};
	unsigned present = 0;

	for (const struct listener *each = group->listeners; each; each = each->next)
		present |= 1U << each->interest.kind;
	for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++)
		if (present & 1U << kind)
			show_append_text(list, kinds[kind]);
}

void place_add_upstream(struct place *place, const struct addr *upstream)
{
	for (size_t i = 0; i < place->upstream_count; i++)
		if (addr_equal(&place->upstreams[i], upstream))
			return;
	if (place->upstream_count < PLACE_UPSTREAMS_MAX)
		place->upstreams[place->upstream_count++] = *upstream;
}

void place_set_role(struct place *place, const struct group *group, bool sends, bool forwards)
{
	if (sends || group->listeners)
		place->role = sends ? "source" : "member";
	else if (forwards)
		place->role = "forwarder";
}

static json_object *build_groups(struct node *node)
{
	json_object *rows = json_object_new_array();

	for (const struct group *group = node->groups; group; group = group->hh.next) {
		struct place place = {0};
		json_object *row;

		if (!group->listeners && !group->flows && !group->state)
			continue;
		row = show_row(rows);
		show_addr(row, "group", &group->addr);
		show_text(row, "protocol", group->proto->strategy->name);
		show_bool(row, "member", group->listeners != NULL);
		add_listeners(group, show_list(row, "listeners"));
		group->proto->strategy->locate(group, &place);
		show_text(row, "role", place.role ? place.role : "none");
		if (group->proto->strategy->describe_group)
			group->proto->strategy->describe_group(group, row);
	}
	return rows;
}

static void add_ifaces(const struct node *node, uint32_t set, json_object *list)
{
	FOR_EACH_IFACE(slot, set)
		show_append_text(list, node->ifaces[slot].name);
}

static struct addr_text hop_name(const struct node *node, const struct flow_hop *hop)
{
	const struct neighbor *neighbor = neighbor_by_mac(node, hop->iface, &hop->mac);

	return neighbor ? addr_text(&neighbor->hop.addr) : mac_text(&hop->mac);
}

static void add_outputs(const struct node *node, const struct flow_entry *entry, json_object *row)
{
	json_object *unicast = show_list(row, "unicast");
	uint32_t broadcast = entry->broadcast | entry->lans;

	for (size_t i = 0; i < entry->hop_count; i++) {
		if (entry->hops[i].flags & HOP_UNICAST)
			show_append_text(unicast, hop_name(node, &entry->hops[i]).text);
		if (entry->hops[i].flags & HOP_BROADCAST)
			broadcast |= IFACE_BIT(entry->hops[i].iface);
	}
	add_ifaces(node, broadcast, show_list(row, "broadcast"));
	add_ifaces(node, entry->deliver, show_list(row, "deliver"));
}

static json_object *build_flows(struct node *node)
{
	static const char *const states[] = {"forwarding", "waiting", "intercepted"};
	json_object *rows = json_object_new_array();

	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		json_object *row = show_row(rows);

		show_addr(row, "source", &flow->key.source);
		show_addr(row, "group", &flow->key.group);
		show_bool(row, "local", flow->local);
		show_text(row, "state", states[flow->kind]);
		add_outputs(node, &flow->entry, row);
		show_number(row, "packets", (int64_t)shared_count_read(&flow->stats->packets));
		show_number(row, "bytes", (int64_t)shared_count_read(&flow->stats->bytes));
		show_number(row, "frames", (int64_t)shared_count_read(&flow->stats->frames));
		show_age(row, "idle_ms", node, flow_heard_at(flow));
		show_number(row, "rate", flow_rate(flow));
		repair_describe(flow, row);
	}
	return rows;
}

static json_object *build_counters(struct node *node)
{
	static const char *const names[] = {CORE_COUNTERS(COUNTER_NAME)};
	json_object *counters = json_object_new_object();

	data_show_counters(node, counters);
	for (size_t i = 0; i < COUNTER_COUNT; i++)
		show_number(counters, names[i], (int64_t)node->counters[i]);
	mux_show_counters(node, counters);
	for (const struct proto *proto = node->protos; proto < node->protos + node->proto_count;
	     proto++)
		for (size_t i = 0; proto->strategy->counters && proto->strategy->counters[i]; i++)
			show_number(counters, proto->strategy->counters[i],
				    (int64_t)proto->counters[i]);
	return counters;
}

static const struct show *find_in(const struct show *shows, const char *name)
{
	for (const struct show *show = shows; show && show->name; show++)
		if (strcmp(show->name, name) == 0)
			return show;
	return NULL;
}

const struct show *show_find(const struct node *node, const char *name)
{
	static const struct show shows[] = {
		{"status", build_status},
		{"interfaces", build_interfaces},
		{"neighbors", build_neighbors},
		{"groups", build_groups},
		{"flows", build_flows},
		{"counters", build_counters},
		{0},
	};
	const struct show *show = find_in(shows, name);

	for (size_t i = 0; !show && i < node->proto_count; i++)
		show = find_in(node->protos[i].strategy->shows, name);
	return show;
}
