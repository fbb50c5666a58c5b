#include "roamcastctl/web/clients.h"

#include <event2/bufferevent.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "common/lib/util.h"

#define LIFETIME_S 20

/* The reference to `stream` keeps its socket open after the HTTP server has finished with it. */
struct client {
	struct bufferevent *stream;
	uint64_t serial;
	unsigned age_s;
};

struct clients {
	struct client slots[CLIENTS_MAX];
	uint64_t accepted;
	struct event *tick;
};

/* If the HTTP server still has the connection, it finds it closed and cleans up. */
static void release(struct client *client)
{
	if (!client->stream)
		return;
	shutdown(bufferevent_getfd(client->stream), SHUT_RDWR);
	bufferevent_decref(client->stream);
	*client = (struct client){0};
}

static void release_if_finished(struct client *client)
{
	bufferevent_event_cb on_event = NULL;

	if (client->stream)
		bufferevent_getcb(client->stream, NULL, NULL, &on_event, NULL);
	if (!on_event)
		release(client);
}

static void on_tick(evutil_socket_t fd, short what, void *context)
{
	struct clients *clients = context;

	(void)fd;
	(void)what;
	for (struct client *each = clients->slots; each < clients->slots + CLIENTS_MAX; each++) {
		release_if_finished(each);
		if (each->stream && ++each->age_s > LIFETIME_S)
			release(each);
	}
}

static struct bufferevent *admit(struct event_base *base, void *context)
{
	struct bufferevent *stream = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
	struct clients *clients = context;
	struct client *oldest = clients->slots;

	if (!stream)
		abort();
	/* A free slot has the serial number 0. */
	for (struct client *each = clients->slots; each < clients->slots + CLIENTS_MAX; each++) {
		release_if_finished(each);
		if (each->serial < oldest->serial)
			oldest = each;
	}
	release(oldest);
	*oldest = (struct client){.stream = stream, .serial = ++clients->accepted};
	bufferevent_incref(stream);
	/* What a client sends after its request is never read, and must not pile up. */
	bufferevent_setwatermark(stream, EV_READ, 0, 2 * (size_t)REQUEST_BYTES_MAX);
	return stream;
}

struct clients *clients_new(struct event_base *base, struct evhttp *http)
{
	struct clients *clients = mem_copy(&(struct clients){0}, sizeof(*clients));

	clients->tick = event_new(base, -1, EV_PERSIST, on_tick, clients);
	if (!clients->tick)
		abort();
	event_add(clients->tick, &(struct timeval){.tv_sec = 1});
	evhttp_set_bevcb(http, admit, clients);
	return clients;
}

void clients_free(struct clients *clients)
{
	for (size_t i = 0; i < CLIENTS_MAX; i++)
		release(&clients->slots[i]);
	event_free(clients->tick);
	free(clients);
}
