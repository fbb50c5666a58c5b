/*
 * Describes an RFC 5444 packet as a tree of items with named fields. The tree goes to an output:
 * the indented text that is offered here, or one of the caller's, such as JSON.
 */
#ifndef RFC5444_PRINTER_H
#define RFC5444_PRINTER_H

#include <stdio.h>

#include "rfc5444/rfc5444.h"

/* Embed this in the output's own state. Strings are valid only during the call. */
struct rfc5444_output {
	/*
	 * Opens an item within the open one, after all of that one's fields. `list` names the list
	 * that it joins, and is NULL for an item that is the only one of its kind.
	 */
	void (*open)(struct rfc5444_output *output, const char *item, const char *list);
	void (*close)(struct rfc5444_output *output);
	void (*number)(struct rfc5444_output *output, const char *key, uint64_t number);
	void (*text)(struct rfc5444_output *output, const char *key, const char *text);
	void (*bytes)(struct rfc5444_output *output, const char *key, struct rfc5444_span bytes);
	void (*flag)(struct rfc5444_output *output, const char *key, bool set);
};

/* Prints a line for each item, as "item key=value ...". Flags appear only when they are set. */
struct rfc5444_text {
	struct rfc5444_output output;
	FILE *file;
	int depth;
};

struct rfc5444_text rfc5444_text(FILE *file);

/*
 * Gives the output one item, "rfc5444". A malformed packet or message has an "error" field in
 * place of its contents. Returns the first such error.
 */
enum rfc5444_error rfc5444_print(struct rfc5444_output *output, const void *data, size_t length);

#endif
