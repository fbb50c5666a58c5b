/* A back end moves data packets on Linux. The daemon opens one, and hosts its node with it. */
#ifndef COMMON_FORWARD_BACKEND_H
#define COMMON_FORWARD_BACKEND_H

#include "common/config.h"
#include "common/host.h"
#include "common/iface.h"

struct event_base;
struct backend;

struct backend_env {
	struct event_base *base;
	void *context;
	/* A packet for node_data(), with its checksums filled in. Called from the loop only. */
	void (*data)(void *context, struct frame *frame);
	/* The host sent IGMP or MLD, so some program may have joined or left. */
	void (*membership_hint)(void *context);
	void (*log)(void *context, enum log_level level, const char *text);
};

struct backend_ops {
	const char *name;
	/* Returns NULL with the cause in `error`, and nothing left installed. */
	struct backend *(*open)(const struct backend_env *env, const struct config *config,
				char *error, size_t error_size);
	/* Removes all that it installed. */
	void (*close)(struct backend *backend);
	/* The rules changed. The old configuration is freed after this returns. */
	void (*configure)(struct backend *backend, const struct config *config);
	/* Takes over a usable interface, or follows a change in it. Replaces what a crash left. */
	bool (*attach)(struct backend *backend, uint8_t slot, enum iface_role role,
		       const struct link_info *link, char *error, size_t error_size);
	/* The device may be gone already. */
	void (*detach)(struct backend *backend, uint8_t slot);

	/* As in struct host. */
	void (*set_flow)(struct backend *backend, const struct flow_key *key,
			 const struct flow_entry *entry);
	bool (*transmit)(struct backend *backend, uint8_t slot, const struct mac *to,
			 const uint8_t *packet, size_t length);
	bool (*deliver)(struct backend *backend, uint8_t slot, const uint8_t *packet,
			size_t length);
};

struct backend {
	const struct backend_ops *ops;
	struct forward_tables *tables; /* for struct host; may be NULL */
	char reason[512];	       /* why this back end runs, for the status */
};

/* Opens the configured back end, or for "auto" the first that works. */
struct backend *backend_open(const struct backend_env *env, const struct config *config,
			     char *error, size_t error_size);

#endif
