/* Keeps the tables that the engine shares with the data path in step with the node. */
#include <stdlib.h>

#include "common/forward/private.h"
#include "common/node/counter.h"
#include "common/node/group.h"
#include "common/node/log.h"
#include "common/node/private.h"

#define CACHED_LENGTH_USUAL 256

uint32_t data_duplicate_buckets(const struct config *config)
{
	return config->duplicate_entries / DUPLICATE_WAYS;
}

static uint32_t power_of_two_within(uint32_t most)
{
	return 1U << (31 - __builtin_clz(most));
}

uint32_t data_cache_bytes(const struct config *config)
{
	return power_of_two_within(config->limits.repair_kbytes) * 1024;
}

/* The duplicate filter must remember every packet that can still be resent, with room to spare. */
uint32_t data_cache_records(const struct config *config)
{
	return power_of_two_within(
		MIN(data_cache_bytes(config) / CACHED_LENGTH_USUAL, config->duplicate_entries / 4));
}

struct forward_tables *data_tables_new(const struct config *config)
{
	struct forward_tables *tables = mem_zalloc(sizeof(*tables));

	tables->stats = mem_zalloc(config->limits.flows * sizeof(*tables->stats));
	tables->heard = mem_zalloc(HEARD_BUCKETS * sizeof(*tables->heard));
	tables->duplicates =
		mem_zalloc(data_duplicate_buckets(config) * sizeof(*tables->duplicates));
	tables->records = mem_zalloc(data_cache_records(config) * sizeof(*tables->records));
	tables->cached = mem_zalloc(data_cache_bytes(config) + CACHED_LENGTH_MAX);
	tables->state = mem_zalloc(sizeof(*tables->state));
	return tables;
}

void data_tables_free(struct forward_tables *tables)
{
	if (!tables)
		return;
	free(tables->stats);
	free(tables->heard);
	free(tables->duplicates);
	free(tables->records);
	free(tables->cached);
	free(tables->state);
	free(tables);
}

void data_start(struct node *node)
{
	struct forward_state *state = node->tables->state;

	data_configure(node);
	state->cache_records = data_cache_records(node->config);
	state->cache_bytes = data_cache_bytes(node->config);
	state->next_mark = node_random(node, UINT32_MAX);
	shared_time_write(&state->mark_all_until, node->now + 2 * (usec_t)state->duplicate_hold);
	state->duplicate_seed = node_random(node, UINT32_MAX);
	state->duplicate_buckets = data_duplicate_buckets(node->config);
}

void data_configure(struct node *node)
{
	bool has_broadcast_rules = false;

	for (size_t i = 0; i < node->config->rule_count; i++)
		has_broadcast_rules |= node->config->rules[i].ports.count > 0;
	node->tables->state->has_broadcast_rules = has_broadcast_rules;
	node->tables->state->duplicate_hold = (uint32_t)MSEC(node->config->duplicate_hold_ms);
}

void data_iface_changed(struct node *node, const struct iface *iface)
{
	enum path_side lan = iface->standby ? SIDE_STANDBY : SIDE_LAN;
	uint32_t mtu = UINT16_MAX;

	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH) | iface_set(node, ROLE_LAN))
		mtu = MIN(mtu, node->ifaces[slot].link.mtu);
	node->tables->state->narrowest_mtu = mtu;

	node->tables->state->ifaces[iface->slot] = (struct path_iface){
		.index = iface->link.index,
		.mtu = iface->link.mtu,
		.mac = iface->link.mac,
		.has_mac = iface->link.has_mac,
		.side = iface->role == ROLE_MESH ? SIDE_MESH : lan,
	};
}

void data_sweep(struct node *node)
{
	for (struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		if (!shared_count_read(&flow->stats->ttl_too_low) || flow->group->ttl_logged)
			continue;
		flow->group->ttl_logged = true;
		log_remote(node,
			   "%s sends to %s with TTL 1, so its datagrams go one hop; to carry them "
			   "further, give the group a rule with min_ttl = 32",
			   addr_text(&flow->key.source).text, addr_text(&flow->key.group).text);
	}
}

void data_show_counters(const struct node *node, json_object *counters)
{
	static const char *const names[] = {PATH_COUNTERS(COUNTER_NAME)};

	for (size_t i = 0; i < PATH_COUNTER_COUNT; i++)
		show_number(counters, names[i],
			    (int64_t)shared_count_read(&node->tables->state->counters[i]));
}
