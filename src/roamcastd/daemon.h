/* The running daemon: one node, hosted on Linux. */
#ifndef ROAMCASTD_DAEMON_H
#define ROAMCASTD_DAEMON_H

#include "common/node/host.h"
#include "conf/conf.h"
#include "linux/backend/backend.h"
#include "linux/privileges.h"
#include "linux/sensors.h"
#include "linux/static_joins.h"

struct event;

struct options {
	struct conf_origin origin;
	const char *socket_path;
	struct identity identity;
};

/* The device behind an interface's slot. */
struct device {
	char name[IFACE_NAME_MAX]; /* the interface's, or that of the bridge that stands in for it
				    */
	uint32_t index;		   /* 0 while there is none */
	uint32_t radio_index;	   /* of the device that has the interface's name */
	uint32_t taken_bridge;	   /* as in struct link_query */
	uint32_t diverter;	   /* as tc_find_diverter() returns it */
	bool snoops;
	bool is_batman;
	bool filters_sources; /* rp_filter could not be turned off */
	bool attached;
	bool doubted;	    /* others may have removed its filters */
	struct error fault; /* why it is not attached, if that was tried */
	bool missed;	    /* its absence has been logged */
	struct link_info link;
	struct radio_sensor sensor;
};

#define DOCTOR_LOG_MAX 32

/* Which of the findings about the host have been logged. */
struct doctor_log {
	unsigned ticks;
	unsigned count;
	unsigned hashes[DOCTOR_LOG_MAX]; /* of their texts; a ring */
};

/* The sockets of a group that programs have joined on several interfaces. */
struct audience {
	struct addr group;
	uint32_t bound; /* the interfaces to which some are bound */
	bool choosy;	/* one of several hears only where it has joined itself */
};

#define UNSERVED_MAX 4

enum daemon_event {
	EVENT_WAKE,
	EVENT_TICK,
	EVENT_JOINS,
	EVENT_SIGTERM,
	EVENT_SIGINT,
	EVENT_SIGHUP,
	EVENT_COUNT
};

struct daemon {
	const struct options *options;
	struct config *config;
	struct event_base *base;
	struct event *events[EVENT_COUNT];
	struct undo_log *undo_log;
	struct outbox *outbox;
	struct backend *backend;
	struct channel_sockets *channels;
	struct link_watch *link_watch;
	struct server *server;
	struct unicast_host *unicast;
	struct doctor_firewall *firewall;
	struct battery *battery;
	struct static_joins lan_joins;
	struct node *node;
	struct device devices[IFACES_MAX];
	bool devices_stale;
	struct error last_fault;   /* of a refresh; it is logged once */
	bool cannot_relay_unicast; /* the sysctls could not be set */
	struct doctor_log doctor_log;
	struct audience unserved[UNSERVED_MAX]; /* of which some socket may miss datagrams */
	size_t unserved_count;
	uint32_t multicast_route; /* the device that our route to 224.0.0.0/4 has, or 0 */
};

/* Runs the daemon until a signal ends it, and frees `config`. Returns false if it cannot start. */
bool daemon_run(const struct options *options, struct config *config, struct error *error);
/* Reads the configuration files again. On failure nothing changes. */
bool daemon_reload(struct daemon *daemon, struct error *error);

/* node_host.c */
struct host daemon_host(struct daemon *daemon);
struct backend_env daemon_backend_env(struct daemon *daemon);
bool daemon_open_channels(struct daemon *daemon, struct error *error);

/* devices.c: brings hooks, sockets and the node in line with the host's devices and joins. */
bool devices_refresh(struct daemon *daemon, struct error *error);
/* Has the next refresh set every filter and route again, since others may have removed some. */
void devices_doubt(struct daemon *daemon);
void devices_read_joins(struct daemon *daemon);

/* delivery.c: follows the host's sockets. Call it within node_enter() and node_leave(). */
void delivery_review(struct daemon *daemon);

#endif
