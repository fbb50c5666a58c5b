/* The measures of RFC 2501 section 6, gathered over one run for each stream and for all. */
#ifndef SIM_MEASURES_H
#define SIM_MEASURES_H

#include <json-c/json.h>

#include "sim/scenario.h"

struct measures;

struct measures *measures_new(const struct scenario *scenario);
void measures_free(struct measures *measures);
/* What is sent from now on counts, or no longer. What arrives always does. */
void measures_begin(struct measures *measures);
void measures_end(struct measures *measures);

/* Returns the datagram's number. `connected` tells of each node whether a path leads to it. */
uint32_t measures_sent(struct measures *measures, const struct stream *stream, size_t source,
		       const bool *connected, double neighbors);
void measures_delivered(struct measures *measures, uint32_t number, size_t member);
void measures_frame(struct measures *measures, bool is_data, size_t length);
/* A datagram of the unicast load has arrived, with this much payload. */
void measures_unicast_load(struct measures *measures, size_t length);
void measures_show(struct measures *measures, json_object *results);

#endif
