/* `topology`: a group's tree or mesh, drawn from what each node says of its upstreams. */
#include <stdlib.h>
#include <string.h>

#include "common/node/show.h"
#include "roamcastctl/survey.h"

#define INDENT_MAX 400

static json_object *item(json_object *list, size_t index)
{
	return json_object_array_get_idx(list, index);
}

static bool lists(json_object *node, const char *key, const char *text)
{
	json_object *list = json_object_object_get(node, key);

	for (size_t i = 0; list && i < json_object_array_length(list); i++)
		if (strcmp(json_object_get_string(item(list, i)), text) == 0)
			return true;
	return false;
}

/* A neighbor knows a node by the address of one interface. */
static const char *node_at(json_object *answers, const char *address)
{
	for (size_t i = 0; i < json_object_array_length(answers); i++)
		if (lists(item(answers, i), "addresses", address))
			return text_of(item(answers, i), "address");
	return address;
}

static json_object *list_nodes(json_object *answers)
{
	json_object *nodes = json_object_new_array();

	for (size_t i = 0; i < json_object_array_length(answers); i++) {
		json_object *answer = item(answers, i), *node = show_row(nodes);
		json_object *told = json_object_object_get(answer, "upstreams"), *upstreams;

		show_text(node, "address", text_of(answer, "address"));
		show_text(node, "protocol", text_of(answer, "protocol"));
		show_text(node, "role",
			  *text_of(answer, "role") ? text_of(answer, "role") : "member");
		show_bool(node, "member", number_of(answer, "member"));
		upstreams = show_list(node, "upstreams");
		for (size_t j = 0; j < json_object_array_length(told); j++)
			show_append_text(upstreams,
					 node_at(answers, json_object_get_string(item(told, j))));
	}
	return nodes;
}

static json_object *node_named(json_object *nodes, const char *address)
{
	for (size_t i = 0; i < json_object_array_length(nodes); i++)
		if (text_is(item(nodes, i), "address", address))
			return item(nodes, i);
	return NULL;
}

/* Whether some node hangs from one whose answer is missing, or from one that relays nothing. */
static bool is_misleading(json_object *nodes)
{
	json_object *upstream;

	for (size_t i = 0; i < json_object_array_length(nodes); i++)
		FOR_EACH_ROW(upstream, item(nodes, i), "upstreams") {
			json_object *above = node_named(nodes, json_object_get_string(upstream));

			if (!above || text_is(above, "role", "leaf"))
				return true;
		}
	return false;
}

static bool floods(json_object *node)
{
	return text_is(node, "protocol", "flood");
}

/* Hangs from `parent` its neighbors that have no place yet, and appends them to `placed`. */
static void place_neighbors(json_object *survey, json_object *parent, json_object *placed)
{
	const char *address = text_of(parent, "address");
	json_object *link;

	FOR_EACH_ROW(link, survey, "links") {
		const char *other = text_of(link, text_is(link, "a", address) ? "b" : "a");
		json_object *child = survey_node(survey, other);

		if ((!text_is(link, "a", address) && !text_is(link, "b", address)) ||
		    !floods(child) || node_named(placed, other))
			continue;
		show_append_text(show_list(child, "upstreams"), address);
		json_object_array_add(placed, json_object_get(child));
	}
}

/* Flooding has no tree. This draws the shortest ways through the relays, from a source if any. */
static void span_relays(json_object *survey)
{
	json_object *root = NULL, *placed, *node, *flow;

	FOR_EACH_ROW(node, survey, "nodes") {
		if (!root && floods(node) && text_is(node, "role", "relay"))
			root = node;
		FOR_EACH_ROW(flow, node, "flows")
			if (floods(node) && number_of(flow, "local")) {
				show_text(node, "role", "source");
				root = node;
			}
	}
	if (!root)
		return;
	placed = json_object_new_array();
	json_object_array_add(placed, json_object_get(root));
	show_list(root, "upstreams");
	for (size_t i = 0; i < json_object_array_length(placed); i++)
		if (!i || text_is(item(placed, i), "role", "relay") ||
		    text_is(item(placed, i), "role", "source"))
			place_neighbors(survey, item(placed, i), placed);
	json_object_put(placed);
}

/* A survey's answers survive lossy links, and it knows every link. */
static json_object *nodes_by_survey(json_object *survey)
{
	json_object *answers = json_object_new_array(), *nodes, *node;

	span_relays(survey);
	FOR_EACH_ROW(node, survey, "nodes")
		if (*text_of(node, "role") || number_of(node, "member"))
			json_object_array_add(answers, json_object_get(node));
	nodes = list_nodes(answers);
	json_object_put(answers);
	return nodes;
}

/* Adds the upstreams that gave no answer, so that their branches hang together. */
static void add_silent_nodes(json_object *nodes)
{
	json_object *upstream;

	for (size_t i = 0; i < json_object_array_length(nodes); i++)
		FOR_EACH_ROW(upstream, item(nodes, i), "upstreams") {
			json_object *node;

			if (node_named(nodes, json_object_get_string(upstream)))
				continue;
			node = show_row(nodes);
			show_text(node, "address", json_object_get_string(upstream));
			show_text(node, "protocol", "");
			show_text(node, "role", "silent");
			show_bool(node, "member", false);
			show_list(node, "upstreams");
		}
}

static void print_dot(json_object *nodes, const char *group)
{
	printf("digraph \"%s\" {\n", group);
	for (size_t i = 0; i < json_object_array_length(nodes); i++) {
		json_object *node = item(nodes, i),
			    *upstreams = json_object_object_get(node, "upstreams");
		const char *address = text_of(node, "address");

		printf("\t\"%s\" [label=\"%s\\n%s\", shape=%s];\n", address, address,
		       text_of(node, "role"), number_of(node, "member") ? "box" : "ellipse");
		for (size_t j = 0; j < json_object_array_length(upstreams); j++)
			printf("\t\"%s\" -> \"%s\";\n", json_object_get_string(item(upstreams, j)),
			       address);
	}
	puts("}");
}

/* A node with several upstreams is named under each, and drawn in full under the first. */
// NOLINTNEXTLINE(misc-no-recursion): each node is entered once
static void print_branch(json_object *nodes, json_object *node, char *indent)
{
	const char *address = text_of(node, "address"), *role = text_of(node, "role");
	size_t depth = MIN(strlen(indent), INDENT_MAX), left = 0;
	bool drawn = number_of(node, "drawn");

	printf("%s  %s%s\n", address, drawn ? "(see above)" : role,
	       !drawn && number_of(node, "member") && strcmp(role, "member") != 0 ? ", member"
										  : "");
	show_bool(node, "drawn", true);
	for (size_t i = 0; !drawn && i < json_object_array_length(nodes); i++)
		left += lists(item(nodes, i), "upstreams", address);
	for (size_t i = 0; left; i++) {
		if (!lists(item(nodes, i), "upstreams", address))
			continue;
		left--;
		printf("%.*s%s", (int)depth, indent, left ? "|-- " : "`-- ");
		memcpy(indent + depth, left ? "|   " : "    ", sizeof("    "));
		print_branch(nodes, item(nodes, i), indent);
	}
}

/* Roots first, then sources inside a mesh, then whatever is left in a loop. */
static void print_tree(json_object *nodes)
{
	for (int pass = 0; pass < 3; pass++) {
		for (size_t i = 0; i < json_object_array_length(nodes); i++) {
			json_object *node = item(nodes, i);
			bool is_root = !json_object_array_length(
				json_object_object_get(node, "upstreams"));
			char indent[INDENT_MAX + sizeof("    ")] = "";

			if (!number_of(node, "drawn") &&
			    (is_root || pass == 2 ||
			     (pass == 1 && !strcmp(text_of(node, "role"), "source"))))
				print_branch(nodes, node, indent);
		}
	}
}

int run_topology(const struct invocation *invocation)
{
	json_object *answers, *nodes, *survey;

	if (!connection_ask(invocation, &answers))
		return EXIT_FAILURE;
	nodes = list_nodes(answers);
	survey = is_misleading(nodes) ? survey_ask(invocation, invocation->arguments[0]) : NULL;
	if (survey) {
		json_object_put(nodes);
		nodes = nodes_by_survey(survey);
		json_object_put(survey);
	}
	add_silent_nodes(nodes);
	if (invocation->dot)
		print_dot(nodes, invocation->arguments[0]);
	else if (invocation->json)
		render(invocation, nodes);
	else if (json_object_array_length(nodes))
		print_tree(nodes);
	else
		printf("No node has a part in %s.\n", invocation->arguments[0]);
	json_object_put(nodes);
	json_object_put(answers);
	return EXIT_SUCCESS;
}
