/*
 * The commands that show one of the daemon's tables. For a person at a terminal they sort it, and
 * leave out the counters that are zero.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/lib/addr.h"
#include "roamcastctl/ctl.h"

static const char *const sort_keys[] = {"group",       "source",    "address",
					"destination", "interface", "name"};
static const char *const flow_counters[] = {"asked", "resent", "repaired", "given_up"};

static int compare_texts(const char *a, const char *b)
{
	struct addr first, second;

	if (addr_parse(a, &first) && addr_parse(b, &second))
		return addr_compare(&first, &second);
	return strcmp(a, b);
}

static int compare_rows(const void *a, const void *b)
{
	int order = 0;

	for (size_t i = 0; !order && i < ARRAY_SIZE(sort_keys); i++)
		order = compare_texts(text_of(*(json_object *const *)a, sort_keys[i]),
				      text_of(*(json_object *const *)b, sort_keys[i]));
	return order;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(json_object_get_string(*(json_object *const *)a),
		      json_object_get_string(*(json_object *const *)b));
}

static void tidy_rows(json_object *rows)
{
	json_object_array_sort(rows, compare_rows);
	for (size_t key = 0; key < ARRAY_SIZE(flow_counters); key++) {
		bool counted = false;

		for (size_t i = 0; i < json_object_array_length(rows); i++)
			counted |= number_of(json_object_array_get_idx(rows, i),
					     flow_counters[key]) != 0;
		for (size_t i = 0; !counted && i < json_object_array_length(rows); i++)
			json_object_object_del(json_object_array_get_idx(rows, i),
					       flow_counters[key]);
	}
}

/* Replaces the counters by those that are not zero, in the order of their names. */
static void tidy_counters(json_object **counters)
{
	json_object *names = json_object_new_array(), *sorted = json_object_new_object();

	json_object_object_foreach(*counters, key, value)
		if (json_object_get_int64(value))
			json_object_array_add(names, json_object_new_string(key));
	json_object_array_sort(names, compare_names);
	for (size_t i = 0; i < json_object_array_length(names); i++) {
		const char *name = json_object_get_string(json_object_array_get_idx(names, i));

		json_object_object_add(sorted, name,
				       json_object_get(json_object_object_get(*counters, name)));
	}
	if (!json_object_array_length(names))
		puts("All counters are zero.");
	json_object_put(names);
	json_object_put(*counters);
	*counters = sorted;
}

static void keep_group(json_object *rows, const char *group)
{
	for (size_t i = json_object_array_length(rows); i > 0; i--)
		if (compare_texts(text_of(json_object_array_get_idx(rows, i - 1), "group"), group))
			json_object_array_del_idx(rows, i - 1, 1);
}

int run_show(const struct invocation *invocation)
{
	struct invocation request = {.socket_path = invocation->socket_path,
				     .command = invocation->command};
	bool for_person = !invocation->json && isatty(STDOUT_FILENO);
	json_object *result;
	struct addr group;

	if (invocation->count && !addr_parse(invocation->arguments[0], &group)) {
		complain("\"%s\" is no group's address", invocation->arguments[0]);
		return EXIT_USAGE;
	}
	if (!connection_ask(&request, &result))
		return EXIT_FAILURE;
	if (json_object_is_type(result, json_type_array)) {
		if (invocation->count)
			keep_group(result, invocation->arguments[0]);
		if (for_person)
			tidy_rows(result);
	} else if (for_person && result && strcmp(invocation->command, "counters") == 0) {
		tidy_counters(&result);
	}
	render(invocation, result);
	json_object_put(result);
	return EXIT_SUCCESS;
}
