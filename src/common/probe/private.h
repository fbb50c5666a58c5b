/* What only the node calls in probe/. */
#ifndef COMMON_PROBE_PRIVATE_H
#define COMMON_PROBE_PRIVATE_H

#include "common/probe/probe.h"

struct message;

void probes_start(struct node *node);
void probes_stop(struct node *node);
/*
 * Takes a packet that was refused for its key. If it holds a probe, the sender gets an empty signed
 * packet, from which it learns that the keys differ.
 */
void probes_note_refused(struct node *node, const struct message *packet);

/* Fills in this node's answer, and returns whether to give it. `from` is NULL at the asker. */
bool probe_make_answer(struct node *node, const struct probe_message *probe, const struct hop *from,
		       struct probe_message *answer);
/* Adds an answer's fields to a row. */
void probe_describe(json_object *row, const struct probe_message *answer, unsigned hops);
uint16_t probe_next_sequence(struct node *node);
void probe_sign(const struct node *node, struct probe_message *message);
bool probe_is_genuine(struct node *node, const struct probe_message *message);
/* Sends the message to `to`, or to all neighbors if `to` is NULL. */
void probe_send(struct node *node, struct probe_message message, const struct hop *to);

/* announce.c */

void announcers_start(struct node *node);
void announcers_stop(struct node *node);
/* Starts or ends the announcements, as sources come and go. */
void announcers_sweep(struct node *node);
/* Lets the node know that is certain to have this one's address. It may have had no sign itself. */
void announcers_tell_twin(struct node *node, const struct addr *addr);
/* Looks for conflicts of addresses in the first copy of another node's probe. */
void announcers_hear(struct node *node, const struct probe_message *probe);
bool probe_is_announcement(const struct probe_message *probe);

/* survey.c */

void surveys_start(struct node *node);
void surveys_stop(struct node *node);
/* Returns false if the message belongs to no survey. */
bool survey_receive(struct node *node, const struct probe_message *message, const struct hop *from);

/* survey_account.c */

/* Returns the counts as a window opens, for survey_account(). The caller owns them. */
json_object *survey_sample(struct node *node, const struct addr *group);
/* Adds to `account` what has happened since the sample was taken, at `since`. */
void survey_account(struct node *node, const struct addr *group, json_object *sample, usec_t since,
		    json_object *account);

#endif
