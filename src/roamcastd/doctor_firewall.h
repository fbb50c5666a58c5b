/*
 * Looks for firewalls that drop the mesh's packets. A large one takes tenths of a second to read,
 * so that is done in the background, and the findings are those of the last reading that ended.
 */
#ifndef ROAMCASTD_DOCTOR_FIREWALL_H
#define ROAMCASTD_DOCTOR_FIREWALL_H

#include "common/node/show.h"
#include "roamcastd/daemon.h"

/* Somebody who waits for a reading. Its owner keeps it alive until `done` or its cancellation. */
struct firewall_waiter {
	void (*done)(struct firewall_waiter *waiter); /* within node_enter() and node_leave() */
	unsigned long reading;
	struct firewall_waiter *next;
};

/* Call it before privileges are dropped. */
struct doctor_firewall *doctor_firewall_new(struct daemon *daemon, struct error *error);
/* `firewall` may be NULL. */
void doctor_firewall_free(struct doctor_firewall *firewall);
/* Asks for a reading that begins after this call, and tells `waiter`, if any, of its end. */
void doctor_firewall_read(struct doctor_firewall *firewall, struct firewall_waiter *waiter);
/* Does nothing if `waiter` does not wait. */
void doctor_firewall_cancel(struct doctor_firewall *firewall, struct firewall_waiter *waiter);
/* Whether anything that the node relays passes the forward hook. */
bool doctor_firewall_affects_relaying(const struct daemon *daemon);
/* Append the findings about what the node relays, and about the groups of local programs. */
void doctor_firewall_add_relayed(const struct doctor_firewall *firewall, json_object *findings);
void doctor_firewall_add_local(const struct doctor_firewall *firewall, json_object *findings);

#endif
