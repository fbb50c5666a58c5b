/* Looks for other software and settings on this host that keep packets from their way. */
#ifndef ROAMCASTD_DOCTOR_HOST_H
#define ROAMCASTD_DOCTOR_HOST_H

#include "common/node/show.h"
#include "roamcastd/daemon.h"

/* Appends a row with the keys "check", "finding" and "cure". `format` makes the finding. */
void doctor_add_finding(json_object *findings, const char *check, const char *cure,
			const char *format, ...) PRINTF_LIKE(4);
/* Whether some IPv6 group has a listener or a flow. */
bool doctor_uses_ipv6(const struct node *node);
/* Appends a finding for each fault of the host. */
void doctor_examine_host(struct daemon *daemon, json_object *findings);
/* Logs each of those findings once. Call it every second. */
void doctor_log_host(struct daemon *daemon);

#endif
