/*
 * What the daemon has changed on its host, and how to change it back. A second process, the tidier,
 * shares the undo log and sleeps until the daemon ends, so the host is restored even after SIGKILL.
 */
#ifndef LINUX_UNDO_LOG_H
#define LINUX_UNDO_LOG_H

#include "common/lib/text.h"
#include "common/node/iface.h"

struct undo_log;

/*
 * Claims the network namespace for this daemon, and starts the tidier, which first calls `confine`.
 * Call undo_log_open() before opening anything that the tidier must not hold.
 */
struct undo_log *undo_log_open(void (*confine)(void *context), void *context, struct error *error);
/* Undoes every change, waits for the tidier to end, and frees the undo log. */
void undo_log_close(struct undo_log *undo_log);

/* Readies a device for tc filters, or does so again. Returns 0 or an errno value. */
int undo_log_hook(struct undo_log *undo_log, uint8_t slot, uint32_t index);
/* Removes the daemon's tc filters from the slot's device, and its qdisc if the daemon added it. */
void undo_log_unhook(struct undo_log *undo_log, uint8_t slot);
/* Removes from a hooked device what a shaper that has stopped could not remove. */
void undo_log_release_shaper(struct undo_log *undo_log, uint8_t slot);
/* Adds to a hooked device what SQM could not add. */
void undo_log_connect_shaper(struct undo_log *undo_log, uint8_t slot, const char *device);

/* Turns off the snooping of the bridge that is the slot's device. False if that fails. */
bool undo_log_stop_snooping(struct undo_log *undo_log, uint8_t slot, uint32_t bridge);
/* Turns snooping back on, if the daemon has turned it off. */
void undo_log_resume_snooping(struct undo_log *undo_log, uint8_t slot);

/* Returns the value of /proc/sys/net/ipv4/conf/DEVICE/KEY, or -1. */
int sysctl_get(const char *device, const char *key);
/*
 * Sets /proc/sys/net/ipv4/conf/DEVICE/KEY if it differs, and remembers the old value. Returns false
 * if the value cannot be set.
 */
bool undo_log_sysctl(struct undo_log *undo_log, const char *device, const char *key, int value);
/* Restores the sysctls that were changed for one device, or for all if `device` is NULL. */
void undo_log_restore(struct undo_log *undo_log, const char *device);

#endif
