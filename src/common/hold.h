/* The bounded queue in which a flow's first datagrams wait for a route. */
#ifndef COMMON_HOLD_H
#define COMMON_HOLD_H

#include "common/host.h"

struct flow;

/* Copies the frame, or counts its loss if the queue is full. */
void hold_add(struct flow *flow, const struct frame *frame);
/* Passes the waiting packets through data_input(), oldest first. */
void hold_release(struct flow *flow);
/* Drops and counts the packets that came before `before`. */
void hold_expire(struct flow *flow, usec_t before);

#endif
