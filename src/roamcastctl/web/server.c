/* `web`: serves the live map and the metrics. It only reads, and asks nothing unless it is asked.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <event2/keyvalq_struct.h>
#include <event2/listener.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/lib/addr.h"
#include "roamcastctl/ctl.h"
#include "roamcastctl/metrics.h"
#include "roamcastctl/survey.h"
#include "roamcastctl/web/clients.h"
#include "roamcastctl/web/questions.h"
#include "roamcastctl/web/reply.h"

#define JSON "application/json"
#define SCRIPT "text/javascript; charset=utf-8"

union endpoint {
	struct sockaddr any;
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

struct file {
	const char *path;
	const char *type;
	const unsigned char *bytes;
	size_t length;
};

static const unsigned char page_html[] = {
#include "roamcastctl/web/page.html.bytes"
};
static const unsigned char page_css[] = {
#include "roamcastctl/web/page.css.bytes"
};
static const unsigned char page_js[] = {
#include "roamcastctl/web/page.js.bytes"
};
static const unsigned char layout_js[] = {
#include "roamcastctl/web/layout.js.bytes"
};
static const unsigned char map_js[] = {
#include "roamcastctl/web/map.js.bytes"
};

static const struct file files[] = {
	{"/", "text/html; charset=utf-8", page_html, sizeof(page_html)},
	{"/page.css", "text/css; charset=utf-8", page_css, sizeof(page_css)},
	{"/page.js", SCRIPT, page_js, sizeof(page_js)},
	{"/layout.js", SCRIPT, layout_js, sizeof(layout_js)},
	{"/map.js", SCRIPT, map_js, sizeof(map_js)},
};

static void print_json(FILE *out, json_object *value)
{
	fputs(json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN), out);
}

static void print_survey(FILE *out, json_object *results)
{
	json_object *survey = survey_digest(json_object_object_get(results, "survey"));

	print_json(out, survey);
	json_object_put(survey);
}

static const struct topic metrics = {metrics_commands, "text/plain; version=0.0.4; charset=utf-8",
				     metrics_print};
static const struct topic survey = {(const char *const[]){"survey", NULL}, JSON, print_survey};
static const struct topic groups = {(const char *const[]){"groups", "flows", NULL}, JSON,
				    print_json};

/* Reads an IPv4 address, or an IPv6 address in brackets. */
static bool parse_host(const char *text, size_t length, union endpoint *endpoint)
{
	bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
	char bare[INET6_ADDRSTRLEN];

	if (length >= sizeof(bare))
		return false;
	snprintf(bare, sizeof(bare), "%.*s", (int)length - 2 * bracketed, text + bracketed);
	memset(endpoint, 0, sizeof(*endpoint));
	endpoint->any.sa_family = bracketed ? AF_INET6 : AF_INET;
	return bracketed ? inet_pton(AF_INET6, bare, &endpoint->ipv6.sin6_addr) == 1
			 : inet_pton(AF_INET, bare, &endpoint->ipv4.sin_addr) == 1;
}

static in_port_t *port_of(union endpoint *endpoint)
{
	return endpoint->any.sa_family == AF_INET ? &endpoint->ipv4.sin_port
						  : &endpoint->ipv6.sin6_port;
}

static bool parse_endpoint(const char *text, union endpoint *endpoint)
{
	const char *colon = strrchr(text, ':'), *digits = colon ? colon + 1 : text;
	const char *host = colon ? text : "127.0.0.1";
	unsigned long port = strtoul(digits, NULL, 10);

	if (!*digits || digits[strspn(digits, "0123456789")] || port > UINT16_MAX ||
	    !parse_host(host, colon ? (size_t)(colon - text) : strlen(host), endpoint))
		return false;
	*port_of(endpoint) = htons((uint16_t)port);
	return true;
}

/*
 * Another site could point a name of its own at this node, and so have its scripts read the map.
 * It cannot do that with an address, or with this machine's own names.
 */
static bool is_own_host(const char *host)
{
	char name[HOST_NAME_MAX + 1] = "";
	union endpoint endpoint;
	size_t length;

	if (parse_host(host, strlen(host), &endpoint) || strcasecmp(host, "localhost") == 0)
		return true;
	gethostname(name, sizeof(name) - 1);
	length = strlen(name);
	return length && strncasecmp(host, name, length) == 0 &&
	       (!host[length] || strcasecmp(host + length, ".local") == 0 ||
		strcasecmp(host + length, ".lan") == 0);
}

static void serve_survey(struct questions *questions, struct evhttp_request *request)
{
	const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request));
	const char *site =
		evhttp_find_header(evhttp_request_get_input_headers(request), "Sec-Fetch-Site");
	struct evkeyvalq parameters;
	bool parsed = evhttp_parse_query_str(query ? query : "", &parameters) == 0;
	const char *text = parsed ? evhttp_find_header(&parameters, "group") : "";
	struct addr group;

	if (site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0)
		reply_error(request, STATUS_FORBIDDEN, "another site's page may not ask the mesh");
	else if (text && !(addr_parse(text, &group) && addr_is_multicast(&group)))
		reply_error(request, HTTP_BADREQUEST,
			    "that is no multicast group; those lie in 224.0.0.0/4 and ff00::/8");
	else
		questions_ask(questions, &survey, text ? addr_text(&group).text : "", request);
	evhttp_clear_headers(&parameters);
}

static void serve_file(struct evhttp_request *request, const char *path)
{
	for (const struct file *file = files; file < files + ARRAY_SIZE(files); file++)
		if (strcmp(path, file->path) == 0) {
			reply(request, HTTP_OK, file->type, file->bytes, file->length);
			return;
		}
	reply_error(request, HTTP_NOTFOUND, "there is no such page; try / or /metrics");
}

static void serve(struct evhttp_request *request, void *questions)
{
	const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
	const char *host = evhttp_request_get_host(request);

	if (!path)
		path = "";
	if (!host || !is_own_host(host))
		reply_error(request, STATUS_FORBIDDEN,
			    "ask for this node by its address or its own host name");
	else if (strcmp(path, "/survey") == 0)
		serve_survey(questions, request);
	else if (strcmp(path, "/groups") == 0)
		questions_ask(questions, &groups, "", request);
	else if (strcmp(path, "/metrics") == 0)
		questions_ask(questions, &metrics, "", request);
	else
		serve_file(request, path);
}

static bool listen_on(struct event_base *base, struct evhttp *http, union endpoint *endpoint)
{
	bool ipv4 = endpoint->any.sa_family == AF_INET;
	socklen_t size = ipv4 ? sizeof(endpoint->ipv4) : sizeof(endpoint->ipv6);
	struct evconnlistener *listener = evconnlistener_new_bind(
		base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
		CLIENTS_MAX, &endpoint->any, (int)size);
	char host[INET6_ADDRSTRLEN];

	if (!listener || !evhttp_bind_listener(http, listener))
		return false;
	getsockname(evconnlistener_get_fd(listener), &endpoint->any, &size);
	inet_ntop(endpoint->any.sa_family,
		  ipv4 ? (void *)&endpoint->ipv4.sin_addr : (void *)&endpoint->ipv6.sin6_addr, host,
		  sizeof(host));
	printf("The map is at http://%s%s%s:%u/\n", ipv4 ? "" : "[", host, ipv4 ? "" : "]",
	       ntohs(*port_of(endpoint)));
	fflush(stdout);
	return true;
}

static void on_signal(evutil_socket_t number, short what, void *base)
{
	(void)number;
	(void)what;
	event_base_loopbreak(base);
}

static int run_server(struct event_base *base, const struct invocation *invocation,
		      union endpoint *endpoint)
{
	struct event *endings[] = {evsignal_new(base, SIGINT, on_signal, base),
				   evsignal_new(base, SIGTERM, on_signal, base)};
	struct questions *questions = questions_new(base, invocation->socket_path);
	struct evhttp *http = evhttp_new(base);
	struct clients *clients;
	int status = EXIT_SUCCESS;

	if (!http || !endings[0] || !endings[1])
		abort();
	clients = clients_new(base, http);
	evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
	evhttp_set_max_headers_size(http, REQUEST_BYTES_MAX);
	evhttp_set_max_body_size(http, 0);
	evhttp_set_gencb(http, serve, questions);
	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
		event_add(endings[i], NULL);
	if (listen_on(base, http, endpoint))
		event_base_dispatch(base);
	else
		status = complain("cannot listen on %s: %s", invocation->arguments[0],
				  strerror(errno));
	questions_free(questions);
	evhttp_free(http);
	clients_free(clients);
	for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
		event_free(endings[i]);
	return status;
}

int run_web(const struct invocation *invocation)
{
	struct invocation request = {.socket_path = invocation->socket_path, .command = "status"};
	union endpoint endpoint;
	struct event_base *base;
	json_object *result;
	int status;

	if (!parse_endpoint(invocation->arguments[0], &endpoint)) {
		complain("\"%s\" is no [ADDRESS:]PORT, such as 8080, 10.77.0.5:8080 or [::1]:8080",
			 invocation->arguments[0]);
		return EXIT_USAGE;
	}
	if (!connection_ask(&request, &result))
		return EXIT_FAILURE;
	json_object_put(result);
	base = event_base_new();
	if (!base)
		return complain("cannot make an event loop: %s", strerror(errno));
	status = run_server(base, invocation, &endpoint);
	event_base_free(base);
	return status;
}
