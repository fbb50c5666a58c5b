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
 * Sends a probe. After `probe_wait_ms` it calls `done` with an array that has a row for each
 * answer, and is freed; `done` owns the array. Returns NULL if probes come too fast, or if the node
 * has no address in the group's family.
 */
struct probe *probe_start(struct node *node, enum probe_kind kind, const struct addr *group,
			  void (*done)(void *context, json_object *answers), void *context);
/* Frees a probe that has not finished, without calling its `done`. */
void probe_cancel(struct probe *probe);
/* Whether the rate limit would let `count` probes start now. It uses none of that allowance. */
bool probe_has_room(const struct node *node, unsigned count);

#endif
