/* The web server's answers. Each ends its connection. */
#ifndef ROAMCASTCTL_WEB_REPLY_H
#define ROAMCASTCTL_WEB_REPLY_H

#include <event2/http.h>

#define STATUS_FORBIDDEN 403

void reply(struct evhttp_request *request, int status, const char *type, const void *body,
	   size_t length);
/* Sends the cause as plain text. */
void reply_error(struct evhttp_request *request, int status, const char *cause);

#endif
