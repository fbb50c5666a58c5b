/* The one setting of a bridge that the daemon changes. */
#ifndef LINUX_BRIDGES_H
#define LINUX_BRIDGES_H

#include <stdbool.h>
#include <stdint.h>

/* Turns IGMP and MLD snooping on or off. Returns 0 or an errno value. */
int bridges_set_snooping(uint32_t index, bool on);

#endif
