/* Gathers what a printer describes into JSON: an object for each item. */
#ifndef ROAMCASTCTL_JSON_OUTPUT_H
#define ROAMCASTCTL_JSON_OUTPUT_H

#include <json-c/json.h>

#include "rfc5444/printer.h"

#define JSON_OUTPUT_DEPTH 16

struct json_output {
	struct rfc5444_output output;
	json_object *open[JSON_OUTPUT_DEPTH];
	size_t depth;
};

/* Items become members of `root`, which stays the caller's. */
struct json_output json_output(json_object *root);

#endif
