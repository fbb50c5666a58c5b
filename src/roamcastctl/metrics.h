/* The daemon's numbers, in Prometheus's text format. */
#ifndef ROAMCASTCTL_METRICS_H
#define ROAMCASTCTL_METRICS_H

#include <json-c/json.h>
#include <stdio.h>

/* The daemon's commands from whose results the metrics are made, up to a NULL. */
extern const char *const metrics_commands[];

/* `results` has each of those commands as a key. */
void metrics_print(FILE *out, json_object *results);
/* Prints a sentence on what a counter, or a number of the status, counts. */
void metrics_print_help(FILE *out, const char *name);

#endif
