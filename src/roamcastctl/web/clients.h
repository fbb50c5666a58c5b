/*
 * Bounds the number of the web server's connections and their lifetime, which libevent's HTTP
 * server does not. At the limit the oldest makes room, so idle connections lock nobody out.
 */
#ifndef ROAMCASTCTL_WEB_CLIENTS_H
#define ROAMCASTCTL_WEB_CLIENTS_H

#include <event2/event.h>
#include <event2/http.h>

#define CLIENTS_MAX 64
#define REQUEST_BYTES_MAX 8192

struct clients;

struct clients *clients_new(struct event_base *base, struct evhttp *http);
/* Call this after evhttp_free(). */
void clients_free(struct clients *clients);

#endif
