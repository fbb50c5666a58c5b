#include "common/node/private.h"

#include <stdlib.h>

#include "common/control/control.h"
#include "common/control/private.h"
#include "common/control/rfc5444_mux.h"
#include "common/encap/narrow.h"
#include "common/forward/private.h"
#include "common/gateway/private.h"
#include "common/lib/util.h"
#include "common/link/private.h"
#include "common/load/private.h"
#include "common/node/group.h"
#include "common/node/membership.h"
#include "common/node/neighbor.h"
#include "common/probe/private.h"
#include "common/probe/probe.h"
#include "common/repair/private.h"
#include "common/security/private.h"

void node_enter(struct node *node)
{
	node->now = node->host.now(node->host.context);
}

void node_leave(struct node *node)
{
	usec_t next;

	flows_commit(node);
	next = timer_queue_next(&node->timers);
	if (next != node->wake_at) {
		node->wake_at = next;
		node->host.wake_at(node->host.context, next);
	}
}

void node_need_sweep(struct node *node)
{
	timer_start_by(&node->sweep, node->now + SEC(1));
}

static void sweep(struct timer *timer)
{
	struct node *node = CONTAINER_OF(timer, struct node, sweep);

	if (node->flows)
		data_sweep(node);
	conflicts_sweep(node);
	announcers_sweep(node);
	neighbors_expire(node);
	flows_expire(node);
	groups_expire(node);
	if (node->neighbors || node->groups)
		node_need_sweep(node);
}

static void open_tables(struct node *node)
{
	node->tables = node->host.tables ? node->host.tables : data_tables_new(node->config);
	node->stats_count = node->config->limits.flows;
	node->free_stats = mem_zalloc(node->stats_count * sizeof(*node->free_stats));
}

static void add_proto(struct node *node, const struct strategy *strategy)
{
	size_t counters = 0;

	while (strategy->counters && strategy->counters[counters])
		counters++;
	node->protos[node->proto_count++] = (struct proto){
		.node = node,
		.strategy = strategy,
		.settings = config_settings_of(node->config, strategy),
		.counters = mem_zalloc(counters * sizeof(uint64_t)),
	};
}

struct node *node_new(const struct host *host, const struct config *config)
{
	struct node *node = mem_zalloc(sizeof(*node));

	node->host = *host;
	node->config = config;
	node->wake_at = TIME_NEVER;
	node_enter(node);
	node->started_at = node->now;
	timer_init(&node->sweep, &node->timers, sweep);
	open_tables(node);
	ifaces_configure(node);
	data_start(node);
	security_start(node);
	mux_start(node);
	loads_start(node);
	links_start(node);
	streams_start(node);
	repair_start(node);
	gateway_start(node);
	narrow_start(node);
	probes_start(node);
	for (size_t i = 0; config->strategies[i]; i++)
		add_proto(node, config->strategies[i]);
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy->start)
			node->protos[i].strategy->start(&node->protos[i]);
	membership_join_rules(node);
	node_leave(node);
	return node;
}

void node_free(struct node *node)
{
	if (!node)
		return;
	node_enter(node);
	groups_free(node);
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy->stop)
			node->protos[i].strategy->stop(&node->protos[i]);
	repair_stop(node);
	streams_stop(node);
	probes_stop(node);
	narrow_stop(node);
	gateway_stop(node);
	mux_stop(node);
	security_stop(node);
	control_free(node);
	neighbors_free(node);
	links_stop(node);
	loads_stop(node);
	node->host.wake_at(node->host.context, TIME_NEVER);
	for (size_t i = 0; i < node->proto_count; i++)
		free(node->protos[i].counters);
	if (!node->host.tables)
		data_tables_free(node->tables);
	free(node->free_stats);
	free(node);
}

void node_reconfigure(struct node *node, const struct config *config)
{
	node_enter(node);
	node->config = config;
	for (size_t i = 0; i < node->proto_count; i++)
		node->protos[i].settings = config_settings_of(config, node->protos[i].strategy);
	data_configure(node);
	groups_configure(node);
	ifaces_configure(node);
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy->reconfigure)
			node->protos[i].strategy->reconfigure(&node->protos[i]);
	ifaces_review_addresses(node);
	membership_join_rules(node);
	gateway_configure(node);
	flows_refresh_all(node);
	node_leave(node);
}

void node_set_link(struct node *node, uint8_t iface, const struct link_info *link)
{
	node_enter(node);
	iface_update(node, &node->ifaces[iface], link);
	node_leave(node);
}

bool node_receive(struct node *node, const struct frame *frame)
{
	bool taken;

	node_enter(node);
	taken = control_receive(node, frame);
	node_leave(node);
	return taken;
}

void node_data(struct node *node, struct frame *frame)
{
	node_enter(node);
	data_input(node, frame);
	node_leave(node);
}

void node_unrouted(struct node *node, const struct frame *frame)
{
	node_enter(node);
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy->unrouted)
			node->protos[i].strategy->unrouted(&node->protos[i], frame);
	node_leave(node);
}

void node_run_timers(struct node *node)
{
	node_enter(node);
	node->wake_at = TIME_NEVER;
	timer_queue_run(&node->timers, node->now);
	node_leave(node);
}

struct proto *node_proto(struct node *node, const struct strategy *strategy)
{
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy == strategy)
			return &node->protos[i];
	return NULL;
}
