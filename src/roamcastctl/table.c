/*
 * A pipe gets every column, on one line for each row. A terminal gets a table that fits: empty
 * columns are left out, then lists are wrapped, and what is still too much moves below its row.
 */
#include "roamcastctl/table.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/lib/text.h"

#define COLUMNS_MAX 48
#define GAP 2
#define INDENT 4
#define WIDTH_LEAST 50
#define WIDTH_MOST 100
#define UNLIMITED INT_MAX

enum position {
	IN_ROW,
	BELOW_ROW,
	LEFT_OUT
};

struct column {
	const char *key;
	int width;
	int least_width; /* with one item of a list on each line */
	bool numeric;
	bool filled; /* some row has a value */
	enum position position;
};

struct table {
	struct column columns[COLUMNS_MAX];
	size_t count;
	int limit;
};

/* The columns that are the first to move below their row, in that order. */
static const char *const details[] = {"bytes",	      "frames",	 "local",   "index",	"sequence",
				      "listeners",    "mac",	 "idle_ms", "deliver",	"ticks",
				      "availability", "battery", "two_hop", "selector", "mpr"};

static int width_limit(void)
{
	struct winsize window = {0};

	if (!isatty(STDOUT_FILENO))
		return UNLIMITED;
	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) != 0 || !window.ws_col)
		return WIDTH_MOST;
	return MIN(MAX(window.ws_col, WIDTH_LEAST), WIDTH_MOST);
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

/* The length of a text's first word or item, with the space or comma that ends it. */
static int item_length(const char *text)
{
	size_t length = strcspn(text, ", ");

	return (int)length + (text[length] != '\0');
}

/* The length of as many whole items as fit into `width`, and at least of one. */
static int line_length(const char *text, int width)
{
	int length = item_length(text);

	while (text[length] && length + item_length(text + length) <= width)
		length += item_length(text + length);
	return length;
}

/* Prints a text from the column `indent` on, and starts its further lines there too. */
static void print_wrapped(const char *text, int indent, int limit)
{
	for (int margin = 0; *text; margin = indent) {
		int length = line_length(text, limit - indent);

		printf("%s%*s%.*s", margin ? "\n" : "", margin, "", length, text);
		text += length;
	}
}

static struct column *find_column(struct table *table, const char *key)
{
	for (size_t i = 0; i < table->count; i++)
		if (strcmp(table->columns[i].key, key) == 0)
			return &table->columns[i];
	return NULL;
}

static void measure(struct table *table, json_object *row)
{
	json_object_object_foreach(row, key, value) {
		struct column *column = find_column(table, key);
		char *text;

		if (!column && table->count == COLUMNS_MAX)
			continue;
		if (!column) {
			column = &table->columns[table->count++];
			column->key = key;
			column->width = column->least_width = (int)strlen(key);
		}
		text = cell(value);
		column->width = MAX(column->width, (int)strlen(text));
		for (const char *item = text; *item; item += item_length(item))
			column->least_width = MAX(column->least_width, item_length(item));
		column->filled |= strcmp(text, "-") != 0;
		column->numeric |= json_object_is_type(value, json_type_int) ||
				   json_object_is_type(value, json_type_double);
		free(text);
	}
}

/* By how much the table is too wide, as it is or with all its lists wrapped. */
static int excess(const struct table *table, bool wrapped)
{
	int width = -GAP;

	for (const struct column *each = table->columns; each < table->columns + table->count;
	     each++)
		if (each->position == IN_ROW)
			width += GAP + (wrapped ? each->least_width : each->width);
	return width - table->limit;
}

static void move_below_if_needed(const struct table *table, struct column *column)
{
	if (column && column->position == IN_ROW && excess(table, true) > 0)
		column->position = BELOW_ROW;
}

static void fit(struct table *table)
{
	for (size_t i = 1; i < table->count; i++)
		if (!table->columns[i].filled)
			table->columns[i].position = LEFT_OUT;
	for (size_t i = 0; i < ARRAY_SIZE(details); i++)
		move_below_if_needed(table, find_column(table, details[i]));
	for (size_t i = table->count; i > 1; i--)
		move_below_if_needed(table, &table->columns[i - 1]);
	for (size_t i = 0; i < table->count; i++) {
		struct column *column = &table->columns[i];

		if (column->position == IN_ROW && excess(table, false) > 0)
			column->width =
				MAX(column->width - excess(table, false), column->least_width);
	}
}

/* Prints a line of each text and moves past it. Returns whether any text has more. */
static bool print_line(const struct table *table, const char **texts)
{
	bool more = false;
	int owed = 0; /* spaces, which are printed only if something follows */

	for (size_t i = 0; i < table->count; i++) {
		const struct column *column = &table->columns[i];
		int length = line_length(texts[i], column->width);
		int before = column->numeric ? column->width - length : 0;

		if (column->position != IN_ROW)
			continue;
		if (length) {
			printf("%*s%.*s", owed + before, "", length, texts[i]);
			owed = -before;
		}
		owed += column->width - length + GAP;
		texts[i] += length;
		more |= *texts[i] != '\0';
	}
	putchar('\n');
	return more;
}

static void print_below(const struct table *table, const char **texts)
{
	int at = 0;

	for (size_t i = 0; i < table->count; i++) {
		const char *key = table->columns[i].key;
		int length = (int)(strlen(key) + 1 + strlen(texts[i]));

		if (table->columns[i].position != BELOW_ROW || strcmp(texts[i], "-") == 0)
			continue;
		if (at && at + GAP + length > table->limit) {
			putchar('\n');
			at = 0;
		}
		at += printf("%*s%s ", at ? GAP : INDENT, "", key);
		print_wrapped(texts[i], at, table->limit);
		at += (int)strlen(texts[i]);
	}
	if (at)
		putchar('\n');
}

/* Prints a row, or the heading if `row` is NULL. */
static void print_row(const struct table *table, json_object *row)
{
	const char *rest[COLUMNS_MAX] = {0};
	char *texts[COLUMNS_MAX] = {0};

	for (size_t i = 0; i < table->count; i++) {
		const char *key = table->columns[i].key;

		texts[i] = row ? cell(json_object_object_get(row, key))
			       : mem_copy(key, strlen(key) + 1);
		for (char *letter = texts[i]; !row && *letter; letter++)
			*letter = (char)toupper((unsigned char)*letter);
		rest[i] = texts[i];
	}
	while (print_line(table, rest))
		;
	if (row)
		print_below(table, rest);
	for (size_t i = 0; i < COLUMNS_MAX; i++)
		free(texts[i]);
}

void table_print_rows(json_object *rows)
{
	struct table table = {.limit = width_limit()};

	for (size_t i = 0; i < json_object_array_length(rows); i++)
		measure(&table, json_object_array_get_idx(rows, i));
	if (table.limit != UNLIMITED)
		fit(&table);
	print_row(&table, NULL);
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		print_row(&table, json_object_array_get_idx(rows, i));
}

void table_print_keys(json_object *object)
{
	struct json_object_iter member;
	int width = 0, limit = width_limit();

	json_object_object_foreachC(object, member)
		width = MAX(width, (int)strlen(member.key));
	json_object_object_foreachC(object, member) {
		char *text = cell(member.val);

		printf("%-*s", width + GAP, member.key);
		print_wrapped(text, width + GAP, limit);
		putchar('\n');
		free(text);
	}
}
