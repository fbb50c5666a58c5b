#include "roamcastd/server.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>
#include <utlist.h>

#include "common/node/show.h"

#define CLIENTS_MAX 64
#define REQUEST_MAX 4096
#define MONITOR_BACKLOG_MAX ((size_t)256 * 1024)
#define PATIENCE_S 10

struct client {
	struct server *server;
	struct bufferevent *stream;
	enum {
		CLIENT_ASKING,
		CLIENT_WAITING,
		CLIENT_MONITORING,
		CLIENT_ANSWERED
	} stage;
	void (*cancel)(void *context);
	void *context;
	struct client *prev, *next;
};

struct server {
	struct evconnlistener *listener;
	struct sockaddr_un address;
	request_handler *handle;
	void *context;
	struct client *clients; /* oldest first */
};

static void client_free(struct client *client)
{
	if (client->cancel)
		client->cancel(client->context);
	DL_DELETE(client->server->clients, client);
	bufferevent_free(client->stream);
	free(client);
}

static void send_line(struct client *client, json_object *message)
{
	size_t length;
	const char *text =
		json_object_to_json_string_length(message, JSON_C_TO_STRING_NOSLASHESCAPE, &length);

	bufferevent_write(client->stream, text, length);
	bufferevent_write(client->stream, "\n", 1);
}

static void reply(struct client *client, bool ok, json_object *value)
{
	json_object *message = json_object_new_object();

	show_bool(message, "ok", ok);
	json_object_object_add(message, ok ? "result" : "error", value);
	send_line(client, message);
	json_object_put(message);
	client->stage = CLIENT_ANSWERED;
	client->cancel = NULL;
}

void client_answer(struct client *client, json_object *result)
{
	reply(client, true, result);
}

void client_refuse(struct client *client, const char *format, ...)
{
	struct error error;

	TEXT_FORMAT(error.text, format);
	text_clean(error.text);
	reply(client, false, json_object_new_string(error.text));
}

void client_defer(struct client *client, void (*cancel)(void *context), void *context)
{
	client->cancel = cancel;
	client->context = context;
}

void client_monitor(struct client *client)
{
	client_answer(client, NULL);
	client->stage = CLIENT_MONITORING;
}

static json_object *describe_event(const char *name, const struct addr *group, const char *text)
{
	json_object *event = json_object_new_object();
	struct error clean;
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	error_set(&clean, "%s", text);
	show_number(event, "time_ms", (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000);
	show_text(event, "event", name);
	show_addr(event, "group", group);
	show_text(event, "text", clean.text);
	return event;
}

void server_announce(struct server *server, const char *name, const struct addr *group,
		     const char *text)
{
	json_object *event = NULL;

	for (struct client *client = server->clients; client; client = client->next) {
		if (client->stage != CLIENT_MONITORING)
			continue;
		if (evbuffer_get_length(bufferevent_get_output(client->stream)) >
		    MONITOR_BACKLOG_MAX) {
			client_refuse(client, "events came faster than they were read");
			continue;
		}
		event = event ? event : describe_event(name, group, text);
		send_line(client, event);
	}
	json_object_put(event);
}

static bool read_request(json_object *message, struct request *request)
{
	json_object *command = json_object_object_get(message, "command");
	json_object *arguments = json_object_object_get(message, "arguments");

	if (!json_object_is_type(command, json_type_string) ||
	    (arguments && !json_object_is_type(arguments, json_type_array)))
		return false;
	request->command = json_object_get_string(command);
	request->count = arguments ? json_object_array_length(arguments) : 0;
	for (size_t i = 0; i < request->count; i++) {
		json_object *argument = json_object_array_get_idx(arguments, i);

		if (i == REQUEST_ARGUMENTS_MAX || !json_object_is_type(argument, json_type_string))
			return false;
		request->arguments[i] = json_object_get_string(argument);
	}
	return true;
}

static void on_read(struct bufferevent *stream, void *context)
{
	struct client *client = context;
	struct evbuffer *input = bufferevent_get_input(stream);
	char *line = client->stage == CLIENT_ASKING
			     ? evbuffer_readln(input, NULL, EVBUFFER_EOL_CRLF)
			     : NULL;
	json_object *message = line ? json_tokener_parse(line) : NULL;
	struct request request = {0};

	if (client->stage == CLIENT_ASKING && !line && evbuffer_get_length(input) < REQUEST_MAX)
		return;
	evbuffer_drain(input, REQUEST_MAX);
	if (client->stage != CLIENT_ASKING)
		return;
	client->stage = CLIENT_WAITING;
	bufferevent_set_timeouts(stream, NULL, &(struct timeval){.tv_sec = PATIENCE_S});
	if (read_request(message, &request))
		client->server->handle(client->server->context, client, &request);
	else
		client_refuse(client,
			      "a request is one line of at most %d bytes, like "
			      "{\"command\": \"join\", \"arguments\": [\"239.1.2.3\"]}",
			      REQUEST_MAX);
	json_object_put(message);
	free(line);
}

static void on_written(struct bufferevent *stream, void *context)
{
	struct client *client = context;

	(void)stream;
	if (client->stage == CLIENT_ANSWERED)
		client_free(client);
}

static void on_trouble(struct bufferevent *stream, short what, void *context)
{
	struct client *client = context;
	bool owed = client->stage == CLIENT_WAITING || client->stage == CLIENT_ANSWERED;

	(void)stream;
	/* A client may close its sending side once it has asked. */
	if (!(what & BEV_EVENT_EOF && what & BEV_EVENT_READING && owed))
		client_free(client);
}

/* The oldest client that is no monitor gives way, so that idle ones cannot shut out the rest. */
static void make_room(struct server *server)
{
	struct client *victim = server->clients, *client;
	size_t count;

	DL_COUNT(server->clients, client, count);
	if (count < CLIENTS_MAX)
		return;
	while (victim && victim->stage == CLIENT_MONITORING)
		victim = victim->next;
	client_free(victim ? victim : server->clients);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *peer,
		      int length, void *context)
{
	const struct timeval patience = {.tv_sec = PATIENCE_S};
	struct client *client = mem_zalloc(sizeof(*client));

	(void)peer;
	(void)length;
	client->server = context;
	make_room(client->server);
	client->stream = bufferevent_socket_new(evconnlistener_get_base(listener), fd,
						BEV_OPT_CLOSE_ON_FREE);
	bufferevent_setcb(client->stream, on_read, on_written, on_trouble, client);
	bufferevent_setwatermark(client->stream, EV_READ, 0, REQUEST_MAX);
	bufferevent_set_timeouts(client->stream, &patience, &patience);
	bufferevent_enable(client->stream, EV_READ);
	DL_APPEND(client->server->clients, client);
}

/* Removes the socket of a daemon that was killed, and nothing else. */
static bool clear_path(const struct sockaddr_un *address, struct error *error)
{
	struct stat status;
	bool answers;
	int trial;

	if (lstat(address->sun_path, &status) < 0)
		return true;
	if (!S_ISSOCK(status.st_mode))
		return error_set(error, "%s exists and is no socket", address->sun_path);
	trial = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	answers = connect(trial, (const struct sockaddr *)address, sizeof(*address)) == 0 ||
		  errno == EAGAIN;
	close(trial);
	if (answers)
		return error_set(error, "another daemon answers on %s; name another socket with -s",
				 address->sun_path);
	unlink(address->sun_path);
	return true;
}

struct server *server_open(struct event_base *base, const char *path, gid_t group,
			   request_handler *handle, void *context, struct error *error)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct server *server;
	mode_t mask;

	if (!*path || strlen(path) >= sizeof(address.sun_path)) {
		error_set(error, "a socket's path has 1 to %zu bytes: \"%s\"",
			  sizeof(address.sun_path) - 1, path);
		return NULL;
	}
	memcpy(address.sun_path, path, strlen(path) + 1);
	if (!clear_path(&address, error))
		return NULL;
	server = mem_zalloc(sizeof(*server));
	*server = (struct server){.address = address, .handle = handle, .context = context};
	mask = umask(0177);
	server->listener = evconnlistener_new_bind(
		base, on_accept, server, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, CLIENTS_MAX,
		(struct sockaddr *)&address, sizeof(address));
	umask(mask);
	if (server->listener && chown(path, (uid_t)-1, group) == 0 && chmod(path, 0660) == 0)
		return server;
	if (server->listener)
		error_set(error, "cannot give %s to the user's group: %s (--user needs CAP_CHOWN)",
			  path, strerror(errno));
	else
		error_set(error, "cannot listen on %s: %s", path, strerror(errno));
	server_close(server);
	return NULL;
}

void server_close(struct server *server)
{
	struct client *client, *next;

	if (!server)
		return;
	DL_FOREACH_SAFE(server->clients, client, next)
		client_free(client);
	if (server->listener) {
		evconnlistener_free(server->listener);
		unlink(server->address.sun_path);
	}
	free(server);
}
