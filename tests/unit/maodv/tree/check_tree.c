#include "maodv/tree/check_tree.h"

#include <stdio.h>
#include <string.h>

struct view {
	bool on_tree;
	bool leads;
	int leader;
	int upstream;
	size_t child_count;
	bool children[NET_NODES_MAX];
};

static const char *field(json_object *row, const char *key)
{
	const char *text = json_object_get_string(json_object_object_get(row, key));

	return text ? text : "";
}

static void look(struct net *net, size_t index, const char *group, struct view *view)
{
	json_object *row = net->nodes[index].node ? net_group_row(net, index, group) : NULL;
	json_object *downstream = json_object_object_get(row, "downstream");
	const char *role = field(row, "role");

	*view = (struct view){.on_tree = row && strcmp(role, "none") != 0 &&
					 strcmp(role, "sender") != 0 && strcmp(role, "relay") != 0,
			      .leads = !strcmp(role, "leader"),
			      .leader = net_index_of(field(row, "leader")),
			      .upstream = net_index_of(field(row, "upstream"))};
	for (; row && view->child_count < json_object_array_length(downstream); view->child_count++)
		view->children[net_index_of(json_object_get_string(
			json_object_array_get_idx(downstream, view->child_count)))] = true;
	json_object_put(row);
}

static const char *node_fault(struct net *net, const char *group, const struct view *views,
			      const int *partition, size_t i)
{
	const struct view *view = &views[i];
	bool member = net_is_member(net, i, group);
	size_t root = i, steps = 0;

	if (!view->on_tree)
		return member ? "is a member off the tree" : NULL;
	if (!member && (view->leads || !view->child_count))
		return "is a leader or a leaf, but no member";
	if (view->leads != (view->upstream < 0))
		return "is a leader with an upstream, or has neither";
	if (view->upstream >= 0 &&
	    (!views[view->upstream].children[i] || !net->reach[i][view->upstream]))
		return "is not its upstream's child, or out of its range";
	for (size_t j = 0; j < net->count; j++) {
		if (view->children[j] && views[j].upstream != (int)i)
			return "has a child with another upstream";
		if (view->leads && views[j].leads && j != i && partition[j] == partition[i])
			return "is one of two leaders";
	}
	while (views[root].upstream >= 0 && steps++ <= net->count)
		root = (size_t)views[root].upstream;
	if (steps > net->count)
		return "is on or below a loop";
	return view->leader == (int)root ? NULL : "names a leader that is not its root";
}

const char *tree_fault(struct net *net, const char *group)
{
	static struct view views[NET_NODES_MAX];
	static char text[128];
	int partition[NET_NODES_MAX];

	net_partitions(net, partition);
	for (size_t i = 0; i < net->count; i++)
		look(net, i, group, &views[i]);
	for (size_t i = 0; i < net->count; i++) {
		const char *fault =
			partition[i] < 0 ? NULL : node_fault(net, group, views, partition, i);

		if (fault) {
			snprintf(text, sizeof(text), "node %zu %s", i + 1, fault);
			return text;
		}
	}
	return NULL;
}

int tree_leader(struct net *net, const char *group)
{
	int leader = -1;

	for (size_t i = 0; i < net->count; i++) {
		if (!net->nodes[i].node ||
		    strcmp(net_group_field(net, i, group, "role"), "leader") != 0)
			continue;
		if (leader >= 0)
			return -1;
		leader = (int)i;
	}
	return leader;
}
