#include "roamcastctl/web/reply.h"

#include <event2/buffer.h>
#include <string.h>

/* The browser runs only the server's own files, whatever text the mesh has sent. */
#define POLICY                                                                                     \
	"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "            \
	"img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

void reply(struct evhttp_request *request, int status, const char *type, const void *body,
	   size_t length)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

	evhttp_add_header(headers, "Content-Type", type);
	evhttp_add_header(headers, "Content-Security-Policy", POLICY);
	evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
	evhttp_add_header(headers, "Cache-Control", "no-store");
	evhttp_add_header(headers, "Connection", "close");
	if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
		evbuffer_add(evhttp_request_get_output_buffer(request), body, length);
	evhttp_send_reply(request, status, NULL, NULL);
}

void reply_error(struct evhttp_request *request, int status, const char *cause)
{
	reply(request, status, "text/plain; charset=utf-8", cause, strlen(cause));
}
