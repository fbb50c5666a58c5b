/* Commands whose answers must first be gathered from other nodes. */
#ifndef ROAMCASTD_INQUIRY_H
#define ROAMCASTD_INQUIRY_H

#include "common/probe/probe.h"
#include "roamcastd/daemon.h"
#include "roamcastd/server.h"

void inquire_about_group(struct daemon *daemon, struct client *client, enum probe_kind kind,
			 const struct addr *group);
/* A `group` that is no multicast address only gives the family. */
void inquire_by_survey(struct daemon *daemon, struct client *client, const struct addr *group);
void inquire_for_doctor(struct daemon *daemon, struct client *client);

#endif
