#include "roamcastd/commands.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/config/policy.h"
#include "common/node/group.h"
#include "common/node/membership.h"
#include "common/node/show.h"
#include "config.h"
#include "linux/logger.h"
#include "roamcastd/inquiry.h"

struct command {
	const char *name;
	size_t least, most; /* arguments */
	void (*run)(struct daemon *daemon, struct client *client, const struct request *request);
};

static void run_show(struct daemon *daemon, struct client *client, const struct request *request)
{
	client_answer(client, show_find(daemon->node, request->command)->build(daemon->node));
}

static void run_status(struct daemon *daemon, struct client *client, const struct request *request)
{
	json_object *of_node = show_find(daemon->node, request->command)->build(daemon->node);
	json_object *status = json_object_new_object();

	show_text(status, "version", PACKAGE_VERSION);
	show_number(status, "pid", getpid());
	show_text(status, "forwarding", daemon->backend->ops->name);
	show_text(status, "forwarding_reason", daemon->backend->reason);
	json_object_object_foreach(of_node, key, value)
		json_object_object_add(status, key, json_object_get(value));
	json_object_put(of_node);
	client_answer(client, status);
}

static bool read_group(struct daemon *daemon, struct client *client, const char *text,
		       struct addr *group)
{
	if (!addr_parse(text, group) || !addr_is_multicast(group))
		client_refuse(client,
			      "\"%s\" is no multicast group; those lie in 224.0.0.0/4 and ff00::/8",
			      text);
	else if (!policy_lookup(daemon->config, group))
		client_refuse(client, "%s is left alone: %s", text,
			      addr_is_link_scoped(group)
				      ? "it is link-local, and no rule names it exactly"
				      : "its protocol is \"none\"");
	else
		return true;
	return false;
}

static bool was_joined(const struct daemon *daemon, const struct addr *addr)
{
	const struct group *group = group_find(daemon->node, addr);

	for (const struct listener *each = group ? group->listeners : NULL; each; each = each->next)
		if (each->interest.kind == LISTENER_ADMIN)
			return true;
	return false;
}

static void run_join_or_leave(struct daemon *daemon, struct client *client,
			      const struct request *request)
{
	struct interest interest = {.kind = LISTENER_ADMIN,
				    .exclude = !strcmp(request->command, "join")};

	if (!read_group(daemon, client, request->arguments[0], &interest.group))
		return;
	if (!interest.exclude && !was_joined(daemon, &interest.group))
		client_refuse(
			client,
			"%s was not joined by this command; programs and rules leave by themselves",
			request->arguments[0]);
	else if (!membership_set(daemon->node, &interest))
		client_refuse(client, "limits.groups is reached");
	else
		client_answer(client, NULL);
}

static void run_ping_or_topology(struct daemon *daemon, struct client *client,
				 const struct request *request)
{
	struct addr group;

	if (read_group(daemon, client, request->arguments[0], &group))
		inquire_about_group(
			daemon, client,
			strcmp(request->command, "ping") ? PROBE_TOPOLOGY : PROBE_MEMBERS, &group);
}

/* The argument is a group, or the family in which to ask about no group. */
static void run_survey(struct daemon *daemon, struct client *client, const struct request *request)
{
	const char *usual = addr_is_set(node_address(daemon->node, FAMILY_IPV4)) ? "ipv4" : "ipv6";
	const char *subject = request->count ? request->arguments[0] : usual;
	struct addr group = {{0}};

	if (!strcmp(subject, "ipv4"))
		group = addr_from_ipv4(0);
	else if (strcmp(subject, "ipv6") != 0 && !read_group(daemon, client, subject, &group))
		return;
	inquire_by_survey(daemon, client, &group);
}

static void run_doctor(struct daemon *daemon, struct client *client, const struct request *request)
{
	(void)request;
	inquire_for_doctor(daemon, client);
}

static void run_reload(struct daemon *daemon, struct client *client, const struct request *request)
{
	struct error error;

	(void)request;
	if (daemon_reload(daemon, &error))
		client_answer(client, NULL);
	else
		client_refuse(client, "%s", error.text);
}

static void run_monitor(struct daemon *daemon, struct client *client, const struct request *request)
{
	(void)daemon;
	(void)request;
	client_monitor(client);
}

static void run_log_level(struct daemon *daemon, struct client *client,
			  const struct request *request)
{
	json_object *result;
	int level = 0;

	(void)daemon;
	if (request->count) {
		while (log_level_names[level] &&
		       strcasecmp(log_level_names[level], request->arguments[0]) != 0)
			level++;
		if (!log_level_names[level]) {
			client_refuse(client,
				      "the levels are error, warning, info and debug, not \"%s\"",
				      request->arguments[0]);
			return;
		}
		logger_set_level(level);
	}
	result = json_object_new_object();
	show_text(result, "log_level", log_level_names[logger_level()]);
	client_answer(client, result);
}

static const struct command *find_command(const struct daemon *daemon, const char *name)
{
	static const struct command any_show = {NULL, 0, 0, run_show};
	static const struct command commands[] = {
		{"status", 0, 0, run_status},
		{"join", 1, 1, run_join_or_leave},
		{"leave", 1, 1, run_join_or_leave},
		{"ping", 1, 1, run_ping_or_topology},
		{"topology", 1, 1, run_ping_or_topology},
		{"survey", 0, 1, run_survey},
		{"doctor", 0, 0, run_doctor},
		{"reload", 0, 0, run_reload},
		{"monitor", 0, 0, run_monitor},
		{"log-level", 0, 1, run_log_level},
	};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (strcmp(commands[i].name, name) == 0)
			return &commands[i];
	return show_find(daemon->node, name) ? &any_show : NULL;
}

void commands_run(void *context, struct client *client, const struct request *request)
{
	struct daemon *daemon = context;
	const struct command *command = find_command(daemon, request->command);

	node_enter(daemon->node);
	if (!command)
		client_refuse(client, "unknown command \"%s\"", request->command);
	else if (request->count < command->least || request->count > command->most)
		client_refuse(client, "%s takes from %zu to %zu arguments", request->command,
			      command->least, command->most);
	else
		command->run(daemon, client, request);
	node_leave(daemon->node);
}
