/*
 * How full each mesh interface's channel is. Whoever would spend airtime on something that it can
 * do without asks here.
 *
 * The load is one figure, the share of the time that the channel is busy. It is the greater of two
 * readings. On Wi-Fi the first is the busy time that the driver tells, or without that the airtime
 * of the data that this node sends and hears. The second, on any link, is what slow answers show of
 * the queues on the way.
 */
#ifndef COMMON_LOAD_LOAD_H
#define COMMON_LOAD_LOAD_H

#include "common/lib/clock.h"
#include "common/lib/share.h"

struct node;

enum load_level {
	LOAD_LIGHT, /* a frame that is lost has faded, and another may get through */
	LOAD_BUSY,  /* frames collide, so that more of them help less */
	LOAD_FULL,  /* every further frame costs another */
};

enum load_level load_level(const struct node *node, uint8_t iface);
/* The share of its wish for more frames that anybody may have: all if light, none if full. */
uint32_t load_room(const struct node *node, uint8_t iface);
/* The same for retries, whose waits hold up a radio's queue. It shrinks from the first frame. */
uint32_t load_slack(const struct node *node, uint8_t iface);
/* How long something that takes `time` on an idle channel takes on this one. */
usec_t load_stretch(const struct node *node, uint8_t iface, usec_t time);
/* The time from a question to its answer, lately. */
usec_t load_delay(const struct node *node, uint8_t iface);

/* Notes how long a neighbor took to answer. */
void load_note_delay(struct node *node, uint8_t iface, usec_t delay);

#endif
