#include "roamcastctl/json_output.h"

#include <stdlib.h>

#include "common/lib/util.h"
#include "common/node/show.h"

static json_object *current(struct rfc5444_output *output)
{
	struct json_output *json = CONTAINER_OF(output, struct json_output, output);

	return json->open[json->depth];
}

static void open_item(struct rfc5444_output *output, const char *item, const char *list)
{
	struct json_output *json = CONTAINER_OF(output, struct json_output, output);
	json_object *parent = current(output), *object = json_object_new_object();

	if (!list)
		json_object_object_add(parent, item, object);
	else if (json_object_object_get(parent, list))
		json_object_array_add(json_object_object_get(parent, list), object);
	else
		json_object_array_add(show_list(parent, list), object);
	json->open[++json->depth] = object;
}

static void close_item(struct rfc5444_output *output)
{
	CONTAINER_OF(output, struct json_output, output)->depth--;
}

static void add_number(struct rfc5444_output *output, const char *key, uint64_t number)
{
	json_object_object_add(current(output), key, json_object_new_uint64(number));
}

static void add_text(struct rfc5444_output *output, const char *key, const char *text)
{
	show_text(current(output), key, text);
}

static void add_bytes(struct rfc5444_output *output, const char *key, struct rfc5444_span bytes)
{
	char *hex = mem_zalloc(2 * bytes.length + 1);

	for (size_t i = 0; i < bytes.length; i++)
		snprintf(hex + 2 * i, 3, "%02x", bytes.data[i]);
	show_text(current(output), key, hex);
	free(hex);
}

static void add_flag(struct rfc5444_output *output, const char *key, bool set)
{
	show_bool(current(output), key, set);
}

struct json_output json_output(json_object *root)
{
	return (struct json_output){
		{open_item, close_item, add_number, add_text, add_bytes, add_flag}, .open = {root}};
}
