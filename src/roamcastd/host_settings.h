/* The settings of the host that an interface needs. Each change is logged, and undone on exit. */
#ifndef ROAMCASTD_HOST_SETTINGS_H
#define ROAMCASTD_HOST_SETTINGS_H

#include "roamcastd/daemon.h"

/* Sets the sysctls of every attached device. It is cheap while they are as they should be. */
void host_settings_keep_sysctls(struct daemon *daemon);
/* Turns a bridge's snooping off while the slot's interface needs that, and back on afterwards. */
void host_settings_keep_bridge(struct daemon *daemon, uint8_t slot);
/* Whether a bridge would keep packets from the slot's interface, if it snooped. */
bool host_settings_need_flooding(const struct daemon *daemon, uint8_t slot);

#endif
