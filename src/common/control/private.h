/* What only the core calls in control/. */
#ifndef COMMON_CONTROL_PRIVATE_H
#define COMMON_CONTROL_PRIVATE_H

#include <json-c/json.h>

#include "common/control/control.h"

/* Passes a packet to its channel. False if it belongs to none. */
bool control_receive(struct node *node, const struct frame *frame);
/* Drops the messages that wait for their jitter to end. */
void control_free(struct node *node);

/* The multiplexer starts before the strategies, and stops after them. */
void mux_start(struct node *node);
/* Sends the messages that wait, and frees the multiplexer. */
void mux_stop(struct node *node);
void mux_report_counters(const struct node *node, json_object *counters);

#endif
