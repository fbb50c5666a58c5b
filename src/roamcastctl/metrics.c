#include "roamcastctl/metrics.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "roamcastctl/ctl.h"

/* A table of the daemon's, whose rows differ in the keys that become labels. */
struct subject {
	const char *command;
	const char *labels[2];
};

/* A metric with a value for each row of a table. A name that ends in _total is a counter's. */
struct labelled {
	const struct subject *subject;
	const char *key;
	const char *name;
	const char *help;
};

const char *const metrics_commands[] = {"status", "counters", "groups", "flows", "neighbors", NULL};

static const struct subject groups = {"groups", {"group", "protocol"}};
static const struct subject flows = {"flows", {"group", "source"}};
static const struct subject neighbors = {"neighbors", {"address", "interface"}};

static const struct labelled labelled[] = {
	{&groups, "member", "group_member", "1 if this node is a member of the group."},
	{&flows, "packets", "flow_packets_total", "Datagrams of the flow, without duplicates."},
	{&flows, "bytes", "flow_bytes_total", "Bytes in the flow's datagrams."},
	{&flows, "frames", "flow_frames_total", "Transmissions of the flow's datagrams."},
	{&flows, "rate", "flow_datagrams_per_second", "The flow's rate in the last few seconds."},
	{&flows, "asked", "flow_asked_total", "Requests for the flow's lost datagrams."},
	{&flows, "resent", "flow_resent_total", "Datagrams of the flow resent to neighbors."},
	{&flows, "repaired", "flow_repaired_total", "Lost datagrams of the flow that came later."},
	{&flows, "given_up", "flow_given_up_total", "Lost datagrams of the flow that never came."},
	{&neighbors, "quality_in", "neighbor_quality_in_ratio",
	 "The share of the neighbor's group frames that arrive here."},
	{&neighbors, "quality_out", "neighbor_quality_out_ratio",
	 "The share of this node's group frames that reach the neighbor."},
	{&neighbors, "cost", "neighbor_cost",
	 "Expected transmissions for a frame to the neighbor and its acknowledgement."},
	{&neighbors, "blacklisted", "neighbor_blacklisted",
	 "1 while the neighbor is avoided because it does not hear this node."},
};

static void print_numbers(FILE *out, json_object *numbers, bool counters)
{
	const char *suffix = counters ? "_total" : "";

	if (!json_object_is_type(numbers, json_type_object))
		return;
	json_object_object_foreach(numbers, key, value) {
		const char *name = strcmp(key, "uptime_s") == 0 ? "uptime_seconds" : key;

		if (!json_object_is_type(value, json_type_int) || strcmp(key, "pid") == 0)
			continue;
		fprintf(out, "# HELP roamcast_%s%s ", name, suffix);
		metrics_print_help(out, key);
		fprintf(out, "\n# TYPE roamcast_%s%s %s\n", name, suffix,
			counters ? "counter" : "gauge");
		fprintf(out, "roamcast_%s%s %" PRId64 "\n", name, suffix,
			json_object_get_int64(value));
	}
}

static void print_label(FILE *out, json_object *row, const char *key, char after)
{
	fprintf(out, "%s=\"", key);
	for (const char *letter = text_of(row, key); *letter; letter++) {
		if (strchr("\"\\\n", *letter))
			fputc('\\', out);
		fputc(*letter == '\n' ? 'n' : *letter, out);
	}
	fprintf(out, "\"%c", after);
}

static void print_labelled(FILE *out, const struct labelled *metric, json_object *rows)
{
	if (!json_object_is_type(rows, json_type_array))
		return;
	fprintf(out, "# HELP roamcast_%s %s\n# TYPE roamcast_%s %s\n", metric->name, metric->help,
		metric->name, strstr(metric->name, "_total") ? "counter" : "gauge");
	for (size_t i = 0; i < json_object_array_length(rows); i++) {
		json_object *row = json_object_array_get_idx(rows, i);
		json_object *value = json_object_object_get(row, metric->key);

		if (!value)
			continue;
		fprintf(out, "roamcast_%s{", metric->name);
		print_label(out, row, metric->subject->labels[0], ',');
		print_label(out, row, metric->subject->labels[1], '}');
		fprintf(out, " %.15g\n", json_object_get_double(value));
	}
}

void metrics_print(FILE *out, json_object *results)
{
	print_numbers(out, json_object_object_get(results, "status"), false);
	print_numbers(out, json_object_object_get(results, "counters"), true);
	for (size_t i = 0; i < ARRAY_SIZE(labelled); i++)
		print_labelled(out, &labelled[i],
			       json_object_object_get(results, labelled[i].subject->command));
}

int run_metrics(const struct invocation *invocation)
{
	struct invocation request = {.socket_path = invocation->socket_path};
	json_object *results = json_object_new_object();
	bool answered = true;

	for (size_t i = 0; answered && metrics_commands[i]; i++) {
		json_object *result = NULL;

		request.command = metrics_commands[i];
		answered = connection_ask(&request, &result);
		json_object_object_add(results, request.command, result);
	}
	if (answered && invocation->json)
		render(invocation, json_object_object_get(results, "counters"));
	else if (answered)
		metrics_print(stdout, results);
	json_object_put(results);
	return answered ? EXIT_SUCCESS : EXIT_FAILURE;
}
