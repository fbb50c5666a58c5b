#include "roamcastd/daemon.h"

#include <event2/event.h>
#include <signal.h>
#include <string.h>

#include "config.h"
#include "linux/backend/relay.h"
#include "linux/channels.h"
#include "linux/kernel_clock.h"
#include "linux/links.h"
#include "linux/logger.h"
#include "linux/undo_log.h"
#include "roamcastd/battery.h"
#include "roamcastd/commands.h"
#include "roamcastd/doctor.h"
#include "roamcastd/doctor_firewall.h"
#include "roamcastd/doctor_host.h"
#include "roamcastd/host_settings.h"
#include "roamcastd/notify.h"
#include "roamcastd/server.h"
#include "roamcastd/unicast_host.h"

static void links_changed(void *context)
{
	struct daemon *daemon = context;
	struct error error = {""};

	if (!devices_refresh(daemon, &error) && strcmp(error.text, daemon->last_fault.text) != 0)
		say(LEVEL_ERROR, "%s", error.text);
	daemon->last_fault = error;
}

/*
 * Refuses a change to a setting that chooses the back end or sizes memory shared with the kernel.
 */
static bool check_fixed_settings(const struct daemon *daemon, const struct config *fresh,
				 struct error *error)
{
	const struct config *old = daemon->config;
	const char *key = NULL;

	if (fresh->forwarding != old->forwarding)
		key = "forwarding";
	else if (fresh->mroute_table != old->mroute_table)
		key = "mroute_table";
	else if (fresh->duplicate_entries != old->duplicate_entries)
		key = "duplicate_entries";
	else if (fresh->limits.flows != old->limits.flows)
		key = "limits.flows";
	else if (fresh->limits.repair_kbytes != old->limits.repair_kbytes)
		key = "limits.repair_kbytes";
	return !key || error_set(error, "%s: %s changes only with a restart",
				 daemon->options->origin.path, key);
}

bool daemon_reload(struct daemon *daemon, struct error *error)
{
	struct config *fresh =
		conf_load(daemon->config->strategies, &daemon->options->origin, error);

	if (!fresh || !check_fixed_settings(daemon, fresh, error)) {
		say(LEVEL_ERROR, "not reloaded: %s", error->text);
		config_free(fresh);
		return false;
	}
	node_reconfigure(daemon->node, fresh);
	daemon->backend->ops->configure(daemon->backend, fresh);
	config_free(daemon->config);
	daemon->config = fresh;
	links_changed(daemon);
	say(LEVEL_INFO, "reloaded");
	server_announce(daemon->server, "reloaded", NULL, "the configuration was read again");
	return true;
}

static void on_wake(evutil_socket_t fd, short what, void *context)
{
	(void)fd;
	(void)what;
	node_run_timers(((struct daemon *)context)->node);
}

static void on_joins(evutil_socket_t fd, short what, void *context)
{
	(void)fd;
	(void)what;
	devices_read_joins(context);
}

/* Not every leave makes the host send a report, so the joins are read here too. */
static void on_tick(evutil_socket_t fd, short what, void *context)
{
	struct daemon *daemon = context;

	backend_heartbeat(daemon->backend, kernel_clock_now());
	notify_manager("WATCHDOG=1");
	/* Waiting for the tick lets a tool finish its changes, and bounds the cost of many. */
	if (link_watch_take_disturbance(daemon->link_watch))
		devices_doubt(daemon);
	if (daemon->devices_stale)
		links_changed(daemon);
	else
		host_settings_keep_sysctls(daemon);
	doctor_log_host(daemon);
	on_joins(fd, what, daemon);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
	struct daemon *daemon = context;
	struct error error;

	(void)what;
	if (number == SIGHUP)
		daemon_reload(daemon, &error);
	else
		event_base_loopbreak(daemon->base);
}

static bool open_loop(struct daemon *daemon, struct error *error)
{
	struct event_config *wishes = event_config_new();
	struct event **events = daemon->events;

	event_config_set_flag(wishes,
			      EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
	daemon->base = event_base_new_with_config(wishes);
	event_config_free(wishes);
	if (!daemon->base)
		return error_set(error, "cannot make an event loop");
	events[EVENT_WAKE] = evtimer_new(daemon->base, on_wake, daemon);
	events[EVENT_JOINS] = evtimer_new(daemon->base, on_joins, daemon);
	events[EVENT_TICK] = event_new(daemon->base, -1, EV_PERSIST, on_tick, daemon);
	events[EVENT_SIGTERM] = evsignal_new(daemon->base, SIGTERM, on_signal, daemon);
	events[EVENT_SIGINT] = evsignal_new(daemon->base, SIGINT, on_signal, daemon);
	events[EVENT_SIGHUP] = evsignal_new(daemon->base, SIGHUP, on_signal, daemon);
	event_add(events[EVENT_TICK], &(struct timeval){.tv_sec = 1});
	for (int i = EVENT_SIGTERM; i <= EVENT_SIGHUP; i++)
		event_add(events[i], NULL);
	return true;
}

static void confine_tidier(void *context)
{
	struct error ignored; /* the daemon meets the same failure, and reports it */

	privileges_drop(&((struct daemon *)context)->options->identity, false, &ignored);
}

static bool open_host(struct daemon *daemon, struct error *error)
{
	const struct options *options = daemon->options;
	struct backend_env env;

	if (!privileges_check(error))
		return false;
	daemon->undo_log = undo_log_open(confine_tidier, daemon, error);
	if (!daemon->undo_log || !open_loop(daemon, error))
		return false;
	daemon->firewall = doctor_firewall_new(daemon, error);
	daemon->battery = daemon->firewall ? battery_new(daemon->base, error) : NULL;
	if (!daemon->battery)
		return false;
	daemon->server = server_open(daemon->base, options->socket_path, options->identity.gid,
				     commands_run, daemon, error);
	daemon->outbox = daemon->server ? outbox_new(MARK_DECIDED, error) : NULL;
	if (!daemon->outbox || !daemon_open_channels(daemon, error))
		return false;
	daemon->link_watch = link_watch_new(daemon->base, links_changed, daemon, error);
	env = daemon_backend_env(daemon);
	daemon->backend = daemon->link_watch ? backend_open(&env, daemon->config, error) : NULL;
	return daemon->backend;
}

static bool needs_cap_bpf(const struct backend *backend)
{
	return backend->makes_maps || (backend->uses_bpf && privileges_guard_maps());
}

static bool start(struct daemon *daemon, struct error *error)
{
	struct host host;

	if (!open_host(daemon, error))
		return false;
	say(LEVEL_INFO, "version " PACKAGE_VERSION ", forwarding by %s (%s)",
	    daemon->backend->ops->name, daemon->backend->reason);
	daemon->unicast = unicast_host_new(daemon);
	host = daemon_host(daemon);
	daemon->node = node_new(&host, daemon->config);
	doctor_serve_surveys(daemon);
	daemon->backend->ops->configure(daemon->backend, daemon->config);
	backend_heartbeat(daemon->backend, kernel_clock_now());
	return devices_refresh(daemon, error) &&
	       privileges_drop(&daemon->options->identity, needs_cap_bpf(daemon->backend), error);
}

static void stop(struct daemon *daemon)
{
	server_close(daemon->server);
	daemon->server = NULL;
	node_free(daemon->node);
	/* The filters go while the devices that they divert to still exist. */
	undo_log_close(daemon->undo_log);
	if (daemon->backend)
		daemon->backend->ops->close(daemon->backend);
	doctor_firewall_free(daemon->firewall);
	battery_free(daemon->battery);
	unicast_host_free(daemon->unicast);
	static_joins_set(&daemon->lan_joins, NULL, 0);
	link_watch_free(daemon->link_watch);
	channel_sockets_free(daemon->channels);
	outbox_free(daemon->outbox);
	for (int i = 0; i < EVENT_COUNT; i++)
		if (daemon->events[i])
			event_free(daemon->events[i]);
	if (daemon->base)
		event_base_free(daemon->base);
	config_free(daemon->config);
}

bool daemon_run(const struct options *options, struct config *config, struct error *error)
{
	struct daemon daemon = {.options = options, .config = config};
	bool started;

	signal(SIGPIPE, SIG_IGN);
	started = start(&daemon, error);
	if (started) {
		logger_start();
		notify_manager("READY=1");
		event_base_dispatch(daemon.base);
		notify_manager("STOPPING=1");
		say(LEVEL_INFO, "stopping");
	}
	stop(&daemon);
	return started;
}
