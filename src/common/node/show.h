/*
 * The node's state as JSON. roamcastctl draws its tables from the same objects, so a key that is
 * added here is a column there.
 */
#ifndef COMMON_NODE_SHOW_H
#define COMMON_NODE_SHOW_H

#include <json-c/json.h>

#include "common/lib/addr.h"

struct node;

/* One thing that roamcastctl can show. A table of them ends with an entry that has no name. The
 * caller owns what `build` returns. */
struct show {
	const char *name;
	json_object *(*build)(struct node *node);
};

/*
 * Finds one by name: "status", "interfaces", "neighbors", "groups", "flows", "counters", or
 * one of a strategy's. Returns NULL for any other name.
 */
const struct show *show_find(const struct node *node, const char *name);

/* Each of these adds a key to an object. NULL text, and an address that is not set, become null. */
void show_text(json_object *object, const char *key, const char *text);
void show_addr(json_object *object, const char *key, const struct addr *addr);
void show_number(json_object *object, const char *key, int64_t number);
void show_bool(json_object *object, const char *key, bool value);
/*
 * Add an empty array to an object, or an empty object to an array, and return what was added. The
 * parent owns it.
 */
json_object *show_list(json_object *object, const char *key);
json_object *show_row(json_object *list);
void show_append_text(json_object *list, const char *text);

/* For decoders: prints an address, unless it is not set. */
struct rfc5444_output;
void print_address(struct rfc5444_output *out, const char *key, const struct addr *addr);
/* For decoders: prints a list of items with one address each. */
void print_route(struct rfc5444_output *out, const char *name, const struct addr *addrs,
		 size_t count);

#endif
