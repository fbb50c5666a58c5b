/* A back end moves data packets on Linux. The daemon opens one, and hosts its node with it. */
#ifndef LINUX_BACKEND_BACKEND_H
#define LINUX_BACKEND_BACKEND_H

#include "common/lib/text.h"
#include "common/node/host.h"
#include "common/node/iface.h"

struct backend;
struct event_base;
struct outbox;

struct backend_env {
	struct event_base *base;
	struct outbox *outbox; /* for packets that pass the hooks untouched */
	void *context;
	/* A packet for node_data(), with its checksums filled in. Called from the loop only. */
	void (*data)(void *context, struct frame *frame);
	/* The host sent IGMP or MLD, so some program may have joined or left. */
	void (*membership_hint)(void *context);
};

/* What a back end does. `detach` and `set_flow` may be NULL. One that is not built has only `open`.
 */
struct backend_ops {
	const char *name;
	/* On failure it returns NULL with the cause, and leaves nothing installed. */
	struct backend *(*open)(const struct backend_env *env, const struct config *config,
				struct error *error);
	void (*close)(struct backend *backend);
	/* Follows the node's rules. The configuration is good until the next call. */
	void (*configure)(struct backend *backend, const struct config *config);
	/* Puts filters on a device that is ready for them, or follows a change in it. */
	bool (*attach)(struct backend *backend, const struct iface *iface,
		       const struct link_info *link, struct error *error);
	/* Forgets a device, which may be gone already. The caller removes the filters. */
	void (*detach)(struct backend *backend, uint8_t slot);

	/* These two do the work of the functions of the same names in struct host. */
	void (*set_flow)(struct backend *backend, const struct flow_key *key,
			 const struct flow_entry *entry);
	bool (*deliver)(struct backend *backend, uint8_t slot, const struct mac *to,
			const uint8_t *packet, size_t length);
};

struct backend {
	const struct backend_ops *ops;
	struct backend_env env;
	struct forward_tables *tables; /* for struct host */
	bool uses_bpf;
	/* The kernel interprets the BPF program. In `user`: it would, so "auto" chose this one. */
	bool bpf_interpreted;
	bool makes_maps;   /* it makes BPF maps after its start too */
	char reason[1024]; /* why this back end runs, for the status */
};

extern const struct backend_ops bpf_backend, mroute_backend, user_backend;

/* Opens the configured back end, or for "auto" the fastest that works. */
struct backend *backend_open(const struct backend_env *env, const struct config *config,
			     struct error *error);
/* Tells the kernel's hooks that the daemon lives. Call it every second. */
void backend_heartbeat(struct backend *backend, usec_t now);

#endif
