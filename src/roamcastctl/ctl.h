/* What roamcastctl's commands share. */
#ifndef ROAMCASTCTL_CTL_H
#define ROAMCASTCTL_CTL_H

#include <json-c/json.h>
#include <stdbool.h>
#include <stdio.h>

#include "common/lib/util.h"
#include "conf/program.h"

struct invocation {
	const char *socket_path;
	bool json;
	bool dot;
	const char *command;
	char **arguments;
	int count;
};

/* Prints the cause, and returns EXIT_FAILURE. */
int complain(const char *format, ...) PRINTF_LIKE(1);

/* connection.c. Each function prints the cause when it fails. */

/* Returns a request as the daemon takes it, for json_object_put(). */
json_object *connection_message(const struct invocation *request);
/* Sends a request, and returns the stream of what comes back, for fclose(). */
FILE *connection_open(const struct invocation *request, int patience_s);
/* Returns the next line, for json_object_put(). Returns NULL at the end, or for an error's line. */
json_object *connection_read(FILE *stream);
/* Sends one request and reads its result, which the caller owns and which may be NULL. */
bool connection_ask(const struct invocation *request, json_object **result);

/* render.c */

/* Prints an array of objects as a table, an object as a list of its keys, or either as JSON. */
void render(const struct invocation *invocation, json_object *result);
void render_json_line(json_object *value);
/* Return an object's member as text or as a number. A missing member gives "" or 0. */
const char *text_of(json_object *object, const char *key);
int64_t number_of(json_object *object, const char *key);

/* Commands, which return the exit status. */
int run_decode(const struct invocation *invocation);
int run_doctor(const struct invocation *invocation);
int run_keygen(const struct invocation *invocation);
int run_ping(const struct invocation *invocation);
int run_survey(const struct invocation *invocation);
int run_trace(const struct invocation *invocation);
int run_topology(const struct invocation *invocation);
int run_metrics(const struct invocation *invocation);
int run_monitor(const struct invocation *invocation);
int run_show(const struct invocation *invocation);
int run_web(const struct invocation *invocation);

#endif
