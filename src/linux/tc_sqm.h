/*
 * SQM's scripts send what arrives on a device to an ifb, by a filter on an ingress qdisc. While the
 * daemon's clsact qdisc has that place, the kernel refuses both the qdisc and the filter. The
 * scripts go on regardless, and leave the ifb up and ready, so the daemon adds the filter for them.
 */
#ifndef LINUX_TC_SQM_H
#define LINUX_TC_SQM_H

#include "linux/tc.h"

/*
 * Adds the filter if the device's ifb is up and nothing redirects yet, and then changes `origin`,
 * so that the shaper gets its ingress qdisc in the end. Returns whether it did.
 */
bool tc_sqm_connect(uint32_t index, const char *name, enum tc_origin *origin);

#endif
