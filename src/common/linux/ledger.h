/*
 * What the daemon has changed on its host, and how to change it back. A second process shares the
 * ledger and sleeps until the daemon ends, so the host is tidied even after SIGKILL.
 */
#ifndef LINUX_LEDGER_H
#define LINUX_LEDGER_H

#include "common/iface.h"
#include "common/text.h"

struct ledger;

/*
 * Claims the network namespace for this daemon, and starts the second process, which first calls
 * `confine`. Call it before opening anything that the second process must not hold.
 */
struct ledger *ledger_open(void (*confine)(void *context), void *context, struct error *error);
/* Undoes everything. */
void ledger_close(struct ledger *ledger);

/* Readies a device for tc filters, or removes them again. Returns 0 or an errno value. */
int ledger_hook(struct ledger *ledger, uint8_t slot, uint32_t index);
void ledger_unhook(struct ledger *ledger, uint8_t slot);

/* The value of /proc/sys/net/ipv4/conf/DEVICE/KEY, or -1. */
int sysctl_get(const char *device, const char *key);
/* Sets and logs such a value, if it differs. False if it is not allowed. */
bool ledger_sysctl(struct ledger *ledger, const char *device, const char *key, int value);
/* Restores those of one device. */
void ledger_restore(struct ledger *ledger, const char *device);

#endif
