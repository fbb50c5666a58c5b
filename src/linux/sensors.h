/* What the host can tell of its radios and its battery. */
#ifndef LINUX_SENSORS_H
#define LINUX_SENSORS_H

#include "common/lib/addr.h"

#define POWER_SUPPLIES "/sys/class/power_supply"

/* A Wi-Fi station's signal in dBm, from nl80211, or 0 if it is not known. */
int sensors_signal_dbm(uint32_t index, const struct mac *station);
/* The charge of the fullest battery that powers the host, or -1 if it has none. */
int sensors_battery_percent(const char *folder);

#endif
