/* The capabilities that the daemon needs, and the dropping of all others. */
#ifndef LINUX_PRIVILEGES_H
#define LINUX_PRIVILEGES_H

#include <sys/types.h>

#include "common/lib/text.h"

struct identity {
	bool change; /* if false, the daemon keeps its user */
	uid_t uid;
	gid_t gid;
};

/* Looks up the user to run as. A NULL `name` keeps the present user. */
bool identity_find(struct identity *identity, const char *name, struct error *error);
/* Checks for CAP_NET_ADMIN and CAP_NET_RAW. The error names whichever is missing. */
bool privileges_check(struct error *error);
/*
 * Takes on the identity, and drops all capabilities but CAP_NET_ADMIN and CAP_NET_RAW. With `bpf`
 * it keeps CAP_BPF too, if this kernel needs that for updating maps.
 */
bool privileges_drop(const struct identity *identity, bool bpf, struct error *error);

#endif
