/*
 * What the daemon has changed on its host, and how to change it back. A second process shares the
 * undo_log and sleeps until the daemon ends, so the host is tidied even after SIGKILL.
 */
#ifndef LINUX_UNDO_LOG_H
#define LINUX_UNDO_LOG_H

#include "common/lib/text.h"
#include "common/node/iface.h"

struct undo_log;

/*
 * Claims the network namespace for this daemon, and starts the second process, which first calls
 * `confine`. Call it before opening anything that the second process must not hold.
 */
struct undo_log *undo_log_open(void (*confine)(void *context), void *context, struct error *error);
/* Undoes everything. */
void undo_log_close(struct undo_log *undo_log);

/* Readies a device for tc filters, or removes them again. Returns 0 or an errno value. */
int undo_log_hook(struct undo_log *undo_log, uint8_t slot, uint32_t index);
void undo_log_unhook(struct undo_log *undo_log, uint8_t slot);

/* The value of /proc/sys/net/ipv4/conf/DEVICE/KEY, or -1. */
int sysctl_get(const char *device, const char *key);
/* Sets and logs such a value, if it differs. False if it is not allowed. */
bool undo_log_sysctl(struct undo_log *undo_log, const char *device, const char *key, int value);
/* Restores those of one device. */
void undo_log_restore(struct undo_log *undo_log, const char *device);

#endif
