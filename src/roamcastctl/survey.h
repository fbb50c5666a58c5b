/* A survey of the mesh, put together from the nodes' accounts. roamcastctl(8) lists its keys. */
#ifndef ROAMCASTCTL_SURVEY_H
#define ROAMCASTCTL_SURVEY_H

#include "roamcastctl/ctl.h"

/* The caller owns each survey. */

/* Takes up to 3 s. `group` may be NULL. Prints the cause, and returns NULL, if it fails. */
json_object *survey_ask(const struct invocation *invocation, const char *group);
/* Makes a survey of what the control socket's `survey` returns, which stays the caller's. */
json_object *survey_digest(json_object *result);

/* Runs over the array that an object has under a key. A missing array counts as empty. */
#define FOR_EACH_ROW(row, object, key)                                                             \
	for (size_t row##_index = 0; ((row) = row_at(object, key, row##_index)); row##_index++)

/* Returns NULL beyond the end. */
json_object *row_at(json_object *object, const char *key, size_t index);
bool text_is(json_object *object, const char *key, const char *text);
/* These return NULL if there is no such node or flow. */
json_object *survey_node(json_object *survey, const char *address);
json_object *survey_flow(json_object *node, const char *source);

/* diagnosis.c */

/* Adds the survey's "findings": the nodes' own, and what only their comparison shows. */
void diagnose(json_object *survey);
/* Whether the flow has had a datagram in the last seconds. It may be NULL. */
bool flow_is_live(json_object *flow);
/* Whether the group lacks a sender, a member or the relay of its data, as in a split mesh. */
bool survey_lacks_an_end(json_object *survey);

/* findings.c */

void print_findings(json_object *findings);
/* Prints why a node's account is missing or incomplete, if it is. */
void print_gap(json_object *node);

#endif
