/*
 * Asks the other nodes about a group, for `ping`, `topology` and `doctor`. A probe is flooded, and
 * the answers return along its way, so it works under every protocol and where a tree is broken.
 */
#ifndef COMMON_PROBE_PROBE_H
#define COMMON_PROBE_PROBE_H

#include <json-c/json.h>

#include "common/probe/probe_message.h"

struct probe;

/*
 * After `probe_wait_ms`, passes `done` an array with a row for each answer, which it then owns.
 * NULL if probes come too fast, or if the node has no address in the group's family.
 */
struct probe *probe_start(struct node *node, enum probe_kind kind, const struct addr *group,
			  void (*done)(void *context, json_object *answers), void *context);
/* `done` is not called. */
void probe_cancel(struct probe *probe);

#endif
