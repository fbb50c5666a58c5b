/* What the host can tell of its radios and its battery. */
#ifndef LINUX_SENSORS_H
#define LINUX_SENSORS_H

#include "common/node/host.h"

#define POWER_SUPPLIES "/sys/class/power_supply"

struct nlmsghdr;

/* What is remembered of the device that was last asked about. It starts zeroed. */
struct radio_sensor {
	uint32_t index;
	bool wireless;
	uint16_t family; /* nl80211's id, or 0 until it is known */
};

bool sensors_is_wireless(struct radio_sensor *sensor, uint32_t index);
/* A Wi-Fi station's signal in dBm, from nl80211, or 0 if it is not known. */
int sensors_signal_dbm(struct radio_sensor *sensor, uint32_t index, const struct mac *station);
/*
 * False, with `reading` untouched, if the driver tells nothing or no unicast frame has gone to the
 * station. A frame counts when the driver takes it, a little before it may fail. The counts start
 * again from 0 when the kernel has forgotten the station.
 */
bool sensors_read_station(struct radio_sensor *sensor, uint32_t index, const struct mac *station,
			  struct station_reading *reading);
/*
 * False, with `reading` untouched, if the driver does not survey the channel in use. The times
 * jump when the radio changes its channel.
 */
bool sensors_read_channel(struct radio_sensor *sensor, uint32_t index,
			  struct channel_reading *reading);
/* libmnl's callbacks behind those two, for a struct station_reading and a channel_reading. */
int sensors_parse_station(const struct nlmsghdr *message, void *reading);
int sensors_parse_survey(const struct nlmsghdr *message, void *reading);

/* The charge of the fullest battery that powers the host, or -1 if it has none. */
int sensors_battery_percent(const char *folder);

#endif
