/* Draws the daemon's JSON as aligned text. The keys are the columns, so the two cannot differ. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/lib/text.h"
#include "roamcastctl/ctl.h"

#define COLUMNS_MAX 48
#define GAP 2

struct table {
	const char *keys[COLUMNS_MAX];
	int widths[COLUMNS_MAX];
	bool numeric[COLUMNS_MAX];
	size_t columns;
};

const char *text_of(json_object *object, const char *key)
{
	const char *text = json_object_get_string(json_object_object_get(object, key));

	return text ? text : "";
}

int64_t number_of(json_object *object, const char *key)
{
	return json_object_get_int64(json_object_object_get(object, key));
}

/* Returns a value as the text of a table's cell, for free(). */
static char *cell(json_object *value)
{
	bool list = json_object_is_type(value, json_type_array);
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		abort();
	if (!value || (list && !json_object_array_length(value)))
		fputs("-", out);
	else if (json_object_is_type(value, json_type_boolean))
		fputs(json_object_get_boolean(value) ? "yes" : "no", out);
	else if (!list)
		fputs(json_object_get_string(value), out);
	for (size_t i = 0; list && i < json_object_array_length(value); i++)
		fprintf(out, "%s%s", i ? "," : "",
			json_object_get_string(json_object_array_get_idx(value, i)));
	fclose(out);
	text_clean(text);
	return text;
}

static void measure(struct table *table, json_object *row)
{
	json_object_object_foreach(row, key, value) {
		size_t column = 0;
		char *text;

		while (column < table->columns && strcmp(table->keys[column], key) != 0)
			column++;
		if (column == COLUMNS_MAX)
			continue;
		if (column == table->columns) {
			table->keys[table->columns++] = key;
			table->widths[column] = (int)strlen(key);
		}
		text = cell(value);
		table->widths[column] = MAX(table->widths[column], (int)strlen(text));
		table->numeric[column] |= json_object_is_type(value, json_type_int) ||
					  json_object_is_type(value, json_type_double);
		free(text);
	}
}

/* Prints a row, or the heading if `row` is NULL. */
static void print_row(const struct table *table, json_object *row)
{
	for (size_t column = 0; column < table->columns; column++) {
		const char *key = table->keys[column];
		char *text = row ? cell(json_object_object_get(row, key))
				 : mem_copy(key, strlen(key) + 1);
		int width = column + 1 < table->columns ? -table->widths[column] : 0;

		for (char *letter = text; !row && *letter; letter++)
			*letter = (char)toupper((unsigned char)*letter);
		printf("%*s%*s", column ? GAP : 0, "",
		       table->numeric[column] ? table->widths[column] : width, text);
		free(text);
	}
	putchar('\n');
}

static bool has_protocol(json_object *row, const char *protocol)
{
	return strcmp(text_of(row, "protocol"), protocol) == 0;
}

static void print_table(json_object *rows, const char *protocol)
{
	struct table table = {0};

	for (size_t i = 0; i < json_object_array_length(rows); i++)
		if (has_protocol(json_object_array_get_idx(rows, i), protocol))
			measure(&table, json_object_array_get_idx(rows, i));
	print_row(&table, NULL);
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		if (has_protocol(json_object_array_get_idx(rows, i), protocol))
			print_row(&table, json_object_array_get_idx(rows, i));
}

/* Each protocol has its own columns, and so its own table. */
static void print_tables(json_object *rows)
{
	json_object *done = json_object_new_object();

	for (size_t i = 0; i < json_object_array_length(rows); i++) {
		const char *protocol = text_of(json_object_array_get_idx(rows, i), "protocol");

		if (json_object_object_get_ex(done, protocol, NULL))
			continue;
		json_object_object_add(done, protocol, NULL);
		if (i)
			putchar('\n');
		print_table(rows, protocol);
	}
	json_object_put(done);
}

static void print_keys(json_object *object)
{
	struct json_object_iter member;
	int width = 0;

	json_object_object_foreachC(object, member)
		width = MAX(width, (int)strlen(member.key));
	json_object_object_foreachC(object, member) {
		char *text = cell(member.val);

		printf("%-*s%s\n", width + GAP, member.key, text);
		free(text);
	}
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
		print_keys(result);
	else if (json_object_is_type(result, json_type_array) && json_object_array_length(result))
		print_tables(result);
	else if (result)
		printf("No %s.\n", invocation->command);
}
