/* The clock that the kernel's BPF programs read. All times in the shared tables are by it. */
#ifndef LINUX_KERNEL_CLOCK_H
#define LINUX_KERNEL_CLOCK_H

#include "common/lib/clock.h"

/* CLOCK_MONOTONIC, without the offset that a time namespace adds to it for this process. */
usec_t kernel_clock_now(void);

#endif
