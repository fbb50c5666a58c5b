/* The capabilities that the daemon needs, and the dropping of all others. */
#ifndef LINUX_PRIVILEGES_H
#define LINUX_PRIVILEGES_H

#include <sys/types.h>

#include "common/lib/text.h"

struct identity {
	bool change; /* otherwise the daemon stays who it is */
	uid_t uid;
	gid_t gid;
};

/* `name` may be NULL, for no change. */
bool identity_find(struct identity *identity, const char *name, struct error *error);
/* Names what is missing. */
bool privileges_check(struct error *error);
/* Keeps CAP_NET_ADMIN and CAP_NET_RAW, and with `bpf` what updating maps takes on this kernel. */
bool privileges_drop(const struct identity *identity, bool bpf, struct error *error);

#endif
