/* `trace`: each hop of a group's streams, with what its link loses. */
#include <stdlib.h>

#include "common/node/show.h"
#include "roamcastctl/survey.h"

#define WORST_PERCENT_LEAST 5

static void add_hop(json_object *hops, json_object *node, json_object *flow)
{
	static const char *const columns[] = {
		"source", "from", "address", "rate", "link_loss_percent", "repaired", "lost"};
	json_object *hop = show_row(hops);

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		json_object *value = json_object_object_get(flow, columns[i]);

		json_object_object_add(hop, columns[i], json_object_get(value));
	}
	show_text(hop, "address", text_of(node, "address"));
	show_bool(hop, "worst", false);
	show_bool(flow, "traced", true);
}

/* A node that has no part in the group only overhears the stream. */
static bool is_pending(json_object *node, json_object *flow)
{
	return flow_is_live(flow) && !number_of(flow, "traced") &&
	       (*text_of(node, "role") || number_of(node, "member") || number_of(flow, "local"));
}

// NOLINTNEXTLINE(misc-no-recursion): each flow is entered once
static void add_branch(json_object *hops, json_object *survey, json_object *node, json_object *flow)
{
	json_object *child;

	add_hop(hops, node, flow);
	FOR_EACH_ROW(child, survey, "nodes") {
		json_object *below = survey_flow(child, text_of(flow, "source"));

		if (is_pending(child, below) && text_is(below, "from", text_of(node, "address")))
			add_branch(hops, survey, child, below);
	}
}

/* Streams from their sources down, and then whatever hangs from a node that gave no account. */
static json_object *list_hops(json_object *survey, const char *source)
{
	json_object *hops = json_object_new_array(), *node, *flow;

	for (int pass = 0; pass < 2; pass++)
		FOR_EACH_ROW(node, survey, "nodes")
			FOR_EACH_ROW(flow, node, "flows")
				if (is_pending(node, flow) && (pass || number_of(flow, "local")) &&
				    (!source || text_is(flow, "source", source)))
					add_branch(hops, survey, node, flow);
	return hops;
}

/* Returns the hop that it marks, or NULL if no link loses enough to matter. */
static json_object *mark_worst(json_object *hops)
{
	int64_t most = WORST_PERCENT_LEAST - 1;
	json_object *worst = NULL;

	for (size_t i = 0; i < json_object_array_length(hops); i++) {
		json_object *hop = json_object_array_get_idx(hops, i);

		if (number_of(hop, "link_loss_percent") > most) {
			most = number_of(hop, "link_loss_percent");
			worst = hop;
		}
	}
	if (worst)
		show_bool(worst, "worst", true);
	return worst;
}

static void print_trace(const struct invocation *invocation, json_object *survey, json_object *hops,
			json_object *worst)
{
	json_object *node;

	for (size_t i = 0; i < json_object_array_length(hops); i++)
		json_object_object_del(json_object_array_get_idx(hops, i), "worst");
	if (json_object_array_length(hops))
		render(invocation, hops);
	if (worst)
		printf("The worst link is from %s to %s, which loses %s%%.\n",
		       text_of(worst, "from"), text_of(worst, "address"),
		       text_of(worst, "link_loss_percent"));
	FOR_EACH_ROW(node, survey, "nodes")
		print_gap(node);
	print_findings(json_object_object_get(survey, "findings"));
}

int run_trace(const struct invocation *invocation)
{
	json_object *survey, *hops, *worst;
	struct addr source = {{0}};
	struct addr_text name;
	int status = EXIT_SUCCESS;

	if (invocation->count > 1 &&
	    (!addr_parse(invocation->arguments[1], &source) || !addr_is_unicast(&source))) {
		complain("the source must be a host's address, not \"%s\"",
			 invocation->arguments[1]);
		return EXIT_USAGE;
	}
	survey = survey_ask(invocation, invocation->arguments[0]);
	if (!survey)
		return EXIT_FAILURE;
	name = addr_text(&source);
	hops = list_hops(survey, invocation->count > 1 ? name.text : NULL);
	worst = mark_worst(hops);
	if (invocation->json)
		render(invocation, hops);
	else
		print_trace(invocation, survey, hops, worst);
	if (!json_object_array_length(hops))
		status = complain("no node in reach has a stream%s%s to %s",
				  invocation->count > 1 ? " from " : "",
				  invocation->count > 1 ? name.text : "", invocation->arguments[0]);
	json_object_put(hops);
	json_object_put(survey);
	return status;
}
