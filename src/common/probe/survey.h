/*
 * A survey gathers an account from every node in reach, for `trace`, `doctor` and the map.
 * docs/survey.md tells how it works.
 */
#ifndef COMMON_PROBE_SURVEY_H
#define COMMON_PROBE_SURVEY_H

#include <json-c/json.h>

#include "common/lib/addr.h"
#include "common/lib/clock.h"

#define SURVEY_WINDOW MSEC(1500) /* for which each node counts, before it answers */
#define SURVEY_WAIT MSEC(2600)

struct node;
struct survey;

/* Somebody who waits for a survey. Its owner keeps it alive until `done` or survey_leave(). */
struct survey_viewer {
	void (*done)(struct survey_viewer *viewer, json_object *result); /* which it then owns */
	struct survey *survey;
	struct survey_viewer *next;
};

/* The host's part in this node's accounts. */
struct survey_examiner {
	/* The window opens. Returns a number for `end`. */
	int (*begin)(void *context, const struct addr *group);
	/* The window closes. Returns an array of findings. */
	json_object *(*end)(void *context, const struct addr *group, int begun);
	void *context;
};

void survey_set_examiner(struct node *node, const struct survey_examiner *examiner);

/*
 * Starts a survey, or shares one that runs or has just ended; in the last case `done` is called at
 * once. A `group` that is no multicast address only gives the family. Returns false if surveys come
 * too fast, or if the node has no address in that family.
 */
bool survey_join(struct node *node, const struct addr *group, struct survey_viewer *viewer);
void survey_leave(struct survey_viewer *viewer);

#endif
