/* What the nodes report of themselves. */
#include <check.h>
#include <stdio.h>
#include <string.h>

#include "support/net.h"

json_object *net_report(struct net *net, size_t index, const char *name)
{
	struct node *node = net->nodes[index].node;
	json_object *report;

	node_enter(node);
	report = show_find(node, name)->build(node);
	node_leave(node);
	return report;
}

uint64_t net_counter(struct net *net, size_t index, const char *name)
{
	json_object *counters = net_report(net, index, "counters");
	json_object *counter = json_object_object_get(counters, name);
	uint64_t value = json_object_get_uint64(counter);

	ck_assert_msg(counter, "there is no counter %s", name);
	json_object_put(counters);
	return value;
}

uint64_t net_total(struct net *net, const char *name)
{
	uint64_t total = 0;

	for (size_t i = 0; i < net->count; i++)
		if (net->nodes[i].node)
			total += net_counter(net, i, name);
	return total;
}

uint64_t net_resends(struct net *net, size_t index, size_t source)
{
	json_object *rows = net_report(net, index, "flows");
	uint64_t resends = 0;

	for (size_t i = 0; i < json_object_array_length(rows); i++) {
		json_object *row = json_object_array_get_idx(rows, i);
		const char *address = json_object_get_string(json_object_object_get(row, "source"));

		if (net_index_of(address) == (int)source)
			resends += json_object_get_uint64(json_object_object_get(row, "resent"));
	}
	json_object_put(rows);
	return resends;
}

json_object *net_group_row(struct net *net, size_t index, const char *group)
{
	json_object *rows = net_report(net, index, "groups");
	json_object *found = NULL;

	for (size_t i = 0; i < json_object_array_length(rows); i++) {
		json_object *row = json_object_array_get_idx(rows, i);

		if (!strcmp(json_object_get_string(json_object_object_get(row, "group")), group))
			found = json_object_get(row);
	}
	json_object_put(rows);
	return found;
}

const char *net_group_field(struct net *net, size_t index, const char *group, const char *key)
{
	static char text[1024];
	json_object *row = net_group_row(net, index, group);
	const char *value = json_object_get_string(json_object_object_get(row, key));

	snprintf(text, sizeof(text), "%s", value ? value : "");
	json_object_put(row);
	return text;
}
