/* What other rooms may read of repair. private.h tells how it works. */
#ifndef COMMON_REPAIR_REPAIR_H
#define COMMON_REPAIR_REPAIR_H

#include <stdint.h>

struct flow;

/* How many of the flow's datagrams have come here on request. */
uint64_t repair_count(const struct flow *flow);

#endif
