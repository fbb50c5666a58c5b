/* Reads the battery's charge in the background, as a driver may ask a slow bus or firmware. */
#ifndef ROAMCASTD_BATTERY_H
#define ROAMCASTD_BATTERY_H

#include "common/lib/text.h"

struct event_base;

struct battery *battery_new(struct event_base *base, struct error *error);
/* Returns the last reading in percent, or -1 if there is none, and starts the next. */
int battery_poll(struct battery *battery);
/* `battery` may be NULL. */
void battery_free(struct battery *battery);

#endif
