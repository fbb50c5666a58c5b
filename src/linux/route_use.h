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
/* With NULL it stops, and costs nothing. */
bool route_use_watch(struct route_use *use, const struct prefix *prefix, struct error *error);
void route_use_track(struct route_use *use, const struct addr *destination, bool tracked);
/* To within half a second; 0 if never. */
usec_t route_use_last(const struct route_use *use, const struct addr *destination);

#endif
