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
/* Whether the capabilities are there that loading the BPF program takes. */
bool privileges_allow_bpf(void);
/*
 * Takes on the identity, and drops all capabilities but CAP_NET_ADMIN and CAP_NET_RAW. With `bpf`
 * it keeps CAP_BPF too.
 */
bool privileges_drop(const struct identity *identity, bool bpf, struct error *error);
/* Whether this kernel asks for CAP_BPF even to update a map. */
bool privileges_guard_maps(void);

#endif
