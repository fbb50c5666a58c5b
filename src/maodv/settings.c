#include "maodv/aodv.h"

#define NUMBER(...) NUMBER_SETTING(struct aodv_settings, __VA_ARGS__)
#define SWITCH(...) BOOL_SETTING(struct aodv_settings, __VA_ARGS__)

static const struct setting multicast_settings[] = {
	NUMBER(hello_interval_ms, 1000, 50, 600000),
	NUMBER(allowed_hello_loss, 2, 1, 100),
	NUMBER(group_hello_interval_ms, 5000, 100, 600000),
	NUMBER(retransmit_time_ms, 750, 20, 600000),
	NUMBER(min_retransmit_time_ms, 60, 20, 600000),
	NUMBER(next_hop_wait_ms, 100, 5, 10000),
	NUMBER(next_hop_tries, 3, 1, 20),
	NUMBER(blacklist_timeout_ms, 3000, 0, 600000),
	NUMBER(prune_timeout_ms, 2000, 0, 600000),
	NUMBER(sender_timeout_ms, 7000, 500, 3600000),
	NUMBER(sender_backoff_ms, 5000, 100, 3600000),
	NUMBER(hold_down_ms, 60, 0, 10000),
	NUMBER(jitter_ms, 10, 0, 1000),
	NUMBER(node_traversal_time_ms, 20, 1, 10000),
	NUMBER(rrep_wait_time_ms, 600, 20, 600000),
	NUMBER(rrep_collect_time_ms, 30, 0, 10000),
	NUMBER(rreq_retries, 2, 0, 10),
	NUMBER(ttl_start, 2, 1, 255),
	NUMBER(ttl_increment, 2, 1, 255),
	NUMBER(ttl_threshold, 6, 1, 255),
	NUMBER(net_diameter, 35, 1, 250),
	NUMBER(join_rate_limit, 500, 1, 100000),
	SWITCH(improve_tree, true),
	NUMBER(unrest_timeout_ms, 30000, 0, 3600000),
	NUMBER(doubt_time_ms, 35, 5, 10000),
	NUMBER(spare_relay_kbps, 120, 0, 1000000),
	{0},
};

static const struct setting limit_settings[] = {
	NUMBER(aodv_routes, 2000, 16, 1000000),
	{0},
};

static const struct setting unicast_settings[] = {
	{.key = "prefix", .type = SETTING_PREFIX, .offset = offsetof(struct aodv_settings, prefix)},
	NUMBER(active_route_timeout_ms, 3000, 1500, 3600000),
	NUMBER(delete_period_ms, 15000, 1000, 36000000),
	NUMBER(rreq_rate_limit, 10, 1, 100000),
	NUMBER(rerr_rate_limit, 10, 1, 100000),
	SWITCH(local_repair, true),
	SWITCH(gratuitous_replies, true),
	SWITCH(destination_only, false),
	{0},
};

const struct section aodv_sections[] = {
	{"maodv", multicast_settings},
	{"unicast", unicast_settings},
	{"limits", limit_settings},
	{0},
};

const char *aodv_check_settings(const void *values)
{
	const struct aodv_settings *settings = values;
	const struct prefix *prefix = &settings->prefix;

	if (settings->ttl_start > settings->net_diameter)
		return "ttl_start is greater than net_diameter";
	if (settings->delete_period_ms < 2 * settings->active_route_timeout_ms)
		return "unicast.delete_period_ms must be at least twice active_route_timeout_ms, "
		       "or routes "
		       "can loop";
	if (addr_equal(&prefix->addr, &(struct addr){{0}}))
		return NULL;
	if (addr_family(&prefix->addr) != FAMILY_IPV4)
		return "unicast.prefix must be IPv4, which is all that AODV is defined for";
	if (!addr_is_unicast(&prefix->addr) || prefix->length > 30)
		return "unicast.prefix must be a network of unicast addresses, such as "
		       "\"10.77.0.0/24\"";
	return NULL;
}
