/* The qdisc that holds a device's filters: "clsact", or "ingress", which has no egress hook. */
#ifndef LINUX_TC_QDISC_H
#define LINUX_TC_QDISC_H

#include <stdint.h>

/* Each of these returns 0 or an errno value. */

int tc_qdisc_add(uint32_t index, const char *kind);
int tc_qdisc_delete(uint32_t index, const char *kind);
/* Returns EINVAL if the device's qdisc is of the other kind. */
int tc_qdisc_check(uint32_t index, const char *kind);
/*
 * Replaces the qdisc by one of the other kind, with the same ingress filters. Returns EEXIST, and
 * changes nothing, if there is a filter that cannot be copied faithfully.
 */
int tc_qdisc_exchange(uint32_t index, const char *from, const char *to);

#endif
