/* Looks for the usual causes of "no packets arrive". */
#ifndef ROAMCASTD_DOCTOR_H
#define ROAMCASTD_DOCTOR_H

#include "common/node/show.h"
#include "roamcastd/daemon.h"

/*
 * Returns an array of findings, each with its cure. `answers` are those of a probe of the
 * neighbors that was sent at `asked_at`, or NULL if none could be sent.
 */
json_object *doctor_examine(struct daemon *daemon, json_object *answers, usec_t asked_at);
/* Has the findings go into this node's accounts in surveys. */
void doctor_serve_surveys(struct daemon *daemon);

#endif
