/* Prints the daemon's JSON, as it is or as text. */
#include <string.h>

#include "roamcastctl/ctl.h"
#include "roamcastctl/table.h"

const char *text_of(json_object *object, const char *key)
{
	const char *text = json_object_get_string(json_object_object_get(object, key));

	return text ? text : "";
}

int64_t number_of(json_object *object, const char *key)
{
	return json_object_get_int64(json_object_object_get(object, key));
}

/* Each protocol has its own columns, and so its own table. */
static void print_tables(json_object *rows)
{
	json_object *tables = json_object_new_object();
	struct json_object_iter table;
	bool first = true;

	for (size_t i = 0; i < json_object_array_length(rows); i++) {
		json_object *row = json_object_array_get_idx(rows, i);
		const char *protocol = text_of(row, "protocol");

		if (!json_object_object_get(tables, protocol))
			json_object_object_add(tables, protocol, json_object_new_array());
		json_object_array_add(json_object_object_get(tables, protocol),
				      json_object_get(row));
	}
	json_object_object_foreachC(tables, table) {
		if (!first)
			putchar('\n');
		first = false;
		table_print_rows(table.val);
	}
	json_object_put(tables);
}

void render_json_line(json_object *value)
{
	puts(json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE));
}

void render(const struct invocation *invocation, json_object *result)
{
	int style =
		JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE;

	if (invocation->json)
		puts(result ? json_object_to_json_string_ext(result, style) : "{}");
	else if (json_object_is_type(result, json_type_object))
		table_print_keys(result);
	else if (json_object_is_type(result, json_type_array) && json_object_array_length(result))
		print_tables(result);
	else if (result)
		printf("No %s.\n", invocation->command);
}
