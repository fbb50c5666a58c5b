/*
 * The control socket. A client sends one line of JSON and gets lines of JSON back; roamcastd(8)
 * has the details. No client can make the daemon wait.
 */
#ifndef ROAMCASTD_SERVER_H
#define ROAMCASTD_SERVER_H

#include <json-c/json.h>
#include <sys/types.h>

#include "common/lib/addr.h"
#include "common/lib/text.h"

#define REQUEST_ARGUMENTS_MAX 8

struct client;
struct event_base;
struct server;

struct request {
	const char *command;
	const char *arguments[REQUEST_ARGUMENTS_MAX];
	size_t count;
};

/* A handler must call client_answer() or client_refuse(), at once or after client_defer(). */
typedef void request_handler(void *context, struct client *client, const struct request *request);

/* Listens on `path`. Root and the members of `group` may connect. */
struct server *server_open(struct event_base *base, const char *path, gid_t group,
			   request_handler *handle, void *context, struct error *error);
void server_close(struct server *server);
/* Sends an event to the clients that monitor. `group` may be NULL. */
void server_announce(struct server *server, const char *name, const struct addr *group,
		     const char *text);

/* Answers the client's request, and releases `result`, which may be NULL. */
void client_answer(struct client *client, json_object *result);
void client_refuse(struct client *client, const char *format, ...) PRINTF_LIKE(2);
/* Puts off the answer. `cancel` is called, from the event loop, if the client leaves before it. */
void client_defer(struct client *client, void (*cancel)(void *context), void *context);
/* Answers the client's request, and from then on sends the client every event. */
void client_monitor(struct client *client);

#endif
