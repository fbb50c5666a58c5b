/*
 * The web server's questions to the daemon, which never block it. Requests that come while the
 * same question is open share its answer.
 */
#ifndef ROAMCASTCTL_WEB_QUESTIONS_H
#define ROAMCASTCTL_WEB_QUESTIONS_H

#include <event2/event.h>
#include <event2/http.h>
#include <json-c/json.h>
#include <stdio.h>

/* A page that is made from the daemon's answers. */
struct topic {
	const char *const *commands; /* up to a NULL */
	const char *type;
	/* `results` has each command as a key. */
	void (*print)(FILE *out, json_object *results);
};

struct questions;

struct questions *questions_new(struct event_base *base, const char *socket_path);
/* Refuses the requests that still wait, so call this before evhttp_free(). */
void questions_free(struct questions *questions);
/* Answers a request, now or later. `group` is the commands' argument, or "" for none. */
void questions_ask(struct questions *questions, const struct topic *topic, const char *group,
		   struct evhttp_request *request);

#endif
