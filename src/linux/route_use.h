/* Tells which IPv4 destinations the kernel is sending to, without seeing every packet. */
#ifndef LINUX_ROUTE_USE_H
#define LINUX_ROUTE_USE_H

#include "common/lib/addr.h"
#include "common/lib/clock.h"
#include "common/lib/text.h"

struct event_base;
struct route_use;

struct route_use *route_use_new(struct event_base *base, usec_t (*now)(void));
void route_use_free(struct route_use *use);
/* Watches the packets that leave for a prefix. A NULL `prefix` stops the watch and its cost. */
bool route_use_watch(struct route_use *use, const struct prefix *prefix, struct error *error);
/* Starts or stops keeping the time of use for one destination. */
void route_use_track(struct route_use *use, const struct addr *destination, bool tracked);
/* Returns when a packet last left for a tracked destination, to half a second, or 0 if none has. */
usec_t route_use_last(const struct route_use *use, const struct addr *destination);

#endif
