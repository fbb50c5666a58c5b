/* What only the node calls in control/. */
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
void mux_show_counters(const struct node *node, json_object *counters);

/* sharing.c */

/* Notes that a program on this host is a member of the group. The host repeats it every second. */
void mux_note_program(struct node *node, uint8_t iface, const struct addr *group);
/* Copies an RFC 5444 packet, adding its sequence number. May choose another group for `to`. */
void mux_number_packet(struct node *node, const struct envelope *envelope, struct hop *to,
		       struct reader packet, struct writer *out);
/* Whether a packet on RFC 5444's port comes from an OLSRv2 daemon. */
bool mux_is_olsr(const struct message *received);

#endif
