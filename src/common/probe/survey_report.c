/* What a node tells a survey: its flows, neighbors and drops, as counted during the window. */
#include <string.h>

#include "common/config/policy.h"
#include "common/link/link.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/probe/private.h"
#include "common/repair/repair.h"

#define FLOWS_MAX 64

static const struct flow *first_flow(const struct node *node, const struct addr *addr)
{
	const struct group *group = group_find(node, addr);

	return group ? group->flows : NULL;
}

static json_object *count_flow(const struct flow *flow)
{
	json_object *counts = json_object_new_object();

	report_number(counts, "packets", (int64_t)shared_count_read(&flow->stats->packets));
	report_number(counts, "bytes", (int64_t)shared_count_read(&flow->stats->bytes));
	report_number(counts, "frames", (int64_t)shared_count_read(&flow->stats->frames));
	report_number(counts, "over_rate", shared_load(&flow->stats->over_rate));
	report_number(counts, "repaired", (int64_t)repair_count(flow));
	return counts;
}

/* The sample holds the node's counters by their names, and each flow's counts by its source. */
json_object *survey_sample(struct node *node, const struct addr *group)
{
	json_object *sample = report_find(node, "counters")->build(node);
	size_t count = 0;

	for (const struct flow *flow = first_flow(node, group); flow && count++ < FLOWS_MAX;
	     flow = flow->next)
		json_object_object_add(sample, addr_text(&flow->key.source).text, count_flow(flow));
	return sample;
}

static int64_t number_at(json_object *object, const char *key)
{
	return json_object_get_int64(json_object_object_get(object, key));
}

static void report_upstream(const struct flow *flow, json_object *row)
{
	const struct neighbor *from = flow_usual_neighbor(flow);
	struct link_quality quality;
	uint32_t share;

	if (!from)
		return;
	quality = link_quality(flow->group->node, &from->hop);
	share = flow->meter.unicast_copies * 2 > flow->meter.packets ? quality.unicast_in
								     : quality.in;
	report_addr(row, "from", &from->hop.addr);
	if (quality.measured)
		report_number(row, "link_loss_percent", (SHARE_ALL - share + 5) / 10);
}

/* The longest time for which one of the flow's group-addressed frames holds a radio. */
static usec_t group_airtime(const struct flow *flow, size_t length)
{
	const struct node *node = flow->group->node;
	uint32_t ifaces = flow->entry.broadcast;
	usec_t longest = 0;

	if (!flow->group->rule->strategy->repaired)
		ifaces = iface_set(node, ROLE_MESH);
	for (uint32_t i = 0; i < flow->entry.hop_count; i++)
		if (flow->entry.hops[i].flags & HOP_BROADCAST)
			ifaces |= IFACE_BIT(flow->entry.hops[i].iface);
	FOR_EACH_IFACE(slot, ifaces)
		if (link_knows_group_rate(node, slot))
			longest = MAX(longest, link_group_airtime(node, slot, length));
	return longest;
}

static json_object *report_flow(const struct flow *flow, json_object *before, usec_t window)
{
	const struct node *node = flow->group->node;
	json_object *row = count_flow(flow);
	struct json_object_iter each;
	int64_t packets;

	json_object_object_foreachC(row, each)
		json_object_int_inc(each.val, -number_at(before, each.key));
	packets = number_at(row, "packets");
	report_addr(row, "source", &flow->key.source);
	report_number(row, "local", flow->local);
	report_number(row, "idle_ms", (node->now - flow_heard_at(flow)) / MSEC(1));
	report_number(row, "ttl",
		      MAX(flow->stats->last_ttl, flow->local ? flow->entry.min_ttl : 0));
	report_upstream(flow, row);
	if (packets > 0)
		report_number(
			row, "airtime_percent",
			MIN(packets, number_at(row, "frames")) * 100 *
				group_airtime(flow, (size_t)(number_at(row, "bytes") / packets)) /
				window);
	return row;
}

static int busier_first(const void *a, const void *b)
{
	int64_t first = number_at(*(json_object *const *)a, "packets");
	int64_t second = number_at(*(json_object *const *)b, "packets");

	return (first < second) - (first > second);
}

static void report_neighbors(struct node *node, enum family family, json_object *rows)
{
	for (const struct neighbor *each = node->neighbors; each; each = each->hh.next) {
		struct link_quality quality = link_quality(node, &each->hop);
		json_object *row;

		if (addr_family(&each->hop.addr) != family)
			continue;
		row = report_row(rows);
		report_addr(row, "address", &each->hop.addr);
		report_number(row, "idle_s",
			      (node->now - neighbor_heard_at(node, &each->hop)) / SEC(1));
		report_number(row, "old", each->is_old);
		if (!quality.measured)
			continue;
		report_number(row, "in", (quality.in + 5) / 10);
		report_number(row, "out", (quality.out + 5) / 10);
		report_number(row, "cost", quality.cost);
	}
}

static void report_drops(struct node *node, json_object *sample, json_object *rows)
{
	json_object *counters = report_find(node, "counters")->build(node);
	struct json_object_iter each;

	json_object_object_foreachC(counters, each) {
		int64_t rise = json_object_get_int64(each.val) - number_at(sample, each.key);
		json_object *row;

		if (rise <= 0 || !strcmp(each.key, "drop_duplicate") ||
		    (strncmp(each.key, "drop_", 5) != 0 && strncmp(each.key, "limit_", 6) != 0))
			continue;
		row = report_row(rows);
		report_text(row, "name", each.key);
		report_number(row, "count", rise);
	}
	json_object_put(counters);
}

void survey_report(struct node *node, const struct addr *group, json_object *sample, usec_t since,
		   json_object *report)
{
	const struct rule *rule =
		addr_is_multicast(group) ? policy_lookup(node->config, group) : NULL;
	json_object *flows = report_list(report, "flows");
	usec_t window = MAX(node->now - since, 1);
	size_t count = 0;

	report_number(report, "window_ms", window / MSEC(1));
	report_number(report, "rate_limit_kbps", rule ? rule->rate_limit_kbps : 0);
	for (const struct flow *flow = first_flow(node, group); flow && count++ < FLOWS_MAX;
	     flow = flow->next) {
		json_object *before =
			json_object_object_get(sample, addr_text(&flow->key.source).text);

		if (before || flow->created_at >= since)
			json_object_array_add(flows, report_flow(flow, before, window));
	}
	json_object_array_sort(flows, busier_first);
	report_neighbors(node, addr_family(group), report_list(report, "neighbors"));
	report_drops(node, sample, report_list(report, "drops"));
}
