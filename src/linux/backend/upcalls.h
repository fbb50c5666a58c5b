/* The ring buffer through which the kernel's program hands packets to the daemon. */
#ifndef LINUX_BACKEND_UPCALLS_H
#define LINUX_BACKEND_UPCALLS_H

#include "linux/backend/backend.h"

/*
 * A ring counts the bytes that have passed it in a `long`, in the kernel and in libbpf, and stops
 * for good when the count wraps. So a 32-bit daemon replaces its ring in time, for which it needs
 * CAP_BPF.
 */
#define UPCALLS_RENEW_RING (sizeof(long) < sizeof(uint64_t))

struct upcalls;

/*
 * Puts a ring into `holder`, the program's map for it, and passes what comes to the back end's
 * `env`. Returns NULL with errno set.
 */
struct upcalls *upcalls_open(struct backend *backend, int holder);
void upcalls_close(struct upcalls *upcalls);

#endif
