/* What only the core calls in probe/. */
#ifndef COMMON_PROBE_PRIVATE_H
#define COMMON_PROBE_PRIVATE_H

#include "common/probe/probe.h"

void probes_start(struct node *node);
void probes_stop(struct node *node);

#endif
