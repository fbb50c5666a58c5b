#include "roamcastd/battery.h"

#include <stdlib.h>

#include "common/lib/util.h"
#include "linux/background.h"
#include "linux/sensors.h"

struct battery {
	struct background_job *job;
	int reading; /* the thread's */
	int percent;
};

static void read_in_background(void *context)
{
	((struct battery *)context)->reading = sensors_battery_percent(POWER_SUPPLIES);
}

static void take_reading(void *context)
{
	struct battery *battery = context;

	battery->percent = battery->reading;
}

struct battery *battery_new(struct event_base *base, struct error *error)
{
	struct battery *battery = mem_zalloc(sizeof(*battery));

	battery->percent = -1;
	battery->job = background_job_new(base, read_in_background, take_reading, battery, error);
	if (battery->job)
		return battery;
	free(battery);
	return NULL;
}

int battery_poll(struct battery *battery)
{
	background_job_run(battery->job);
	return battery->percent;
}

void battery_free(struct battery *battery)
{
	if (battery)
		background_job_free(battery->job);
	free(battery);
}
