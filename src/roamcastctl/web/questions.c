#include "roamcastctl/web/questions.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>

#include "roamcastctl/ctl.h"
#include "roamcastctl/web/clients.h"
#include "roamcastctl/web/reply.h"

#define QUESTIONS_MAX 8
#define PATIENCE_S 15

struct question {
	const struct questions *owner;
	const struct topic *topic; /* NULL in a free slot */
	char group[INET6_ADDRSTRLEN];
	size_t step; /* the index of the command that is being asked */
	struct bufferevent *stream;
	json_object *results;
	struct evhttp_request *waiting[CLIENTS_MAX];
	size_t waiting_count;
};

struct questions {
	struct event_base *base;
	struct sockaddr_un daemon;
	struct question slots[QUESTIONS_MAX];
};

static void send_command(struct question *question);

static void close_question(struct question *question)
{
	if (question->stream)
		bufferevent_free(question->stream);
	json_object_put(question->results);
	*question = (struct question){0};
}

static void refuse(struct question *question, const char *cause)
{
	for (size_t i = 0; i < question->waiting_count; i++)
		reply_error(question->waiting[i], HTTP_SERVUNAVAIL, cause);
	close_question(question);
}

static void answer(struct question *question)
{
	char *body = NULL;
	size_t length;
	FILE *out = open_memstream(&body, &length);

	if (!out)
		abort();
	question->topic->print(out, question->results);
	fclose(out);
	for (size_t i = 0; i < question->waiting_count; i++)
		reply(question->waiting[i], HTTP_OK, question->topic->type, body, length);
	free(body);
	close_question(question);
}

static void on_readable(struct bufferevent *stream, void *context)
{
	char *line = evbuffer_readln(bufferevent_get_input(stream), NULL, EVBUFFER_EOL_LF);
	struct question *question = context;
	json_object *message, *result;

	if (!line)
		return;
	message = json_tokener_parse(line);
	free(line);
	result = json_object_object_get(message, "result");
	if (!result) {
		refuse(question, *text_of(message, "error") ? text_of(message, "error")
							    : "the daemon's answer has no result");
	} else {
		json_object_object_add(question->results, question->topic->commands[question->step],
				       json_object_get(result));
		if (question->topic->commands[++question->step])
			send_command(question);
		else
			answer(question);
	}
	json_object_put(message);
}

static void on_event(struct bufferevent *stream, short what, void *context)
{
	(void)stream;
	if (!(what & BEV_EVENT_CONNECTED))
		refuse(context, "the daemon does not answer; is roamcastd running?");
}

static void send_command(struct question *question)
{
	const struct questions *owner = question->owner;
	struct timeval patience = {.tv_sec = PATIENCE_S};
	char *group = question->group;
	json_object *message = connection_message(
		&(struct invocation){.command = question->topic->commands[question->step],
				     .arguments = &group,
				     .count = *group != '\0'});

	if (question->stream)
		bufferevent_free(question->stream);
	/* With deferred callbacks, a failure to connect cannot close the question twice. */
	question->stream = bufferevent_socket_new(owner->base, -1,
						  BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);
	if (!question->stream)
		abort();
	bufferevent_setcb(question->stream, on_readable, NULL, on_event, question);
	bufferevent_set_timeouts(question->stream, &patience, &patience);
	evbuffer_add_printf(bufferevent_get_output(question->stream), "%s\n",
			    json_object_to_json_string(message));
	json_object_put(message);
	if (bufferevent_socket_connect(question->stream, (const struct sockaddr *)&owner->daemon,
				       sizeof(owner->daemon)) == 0)
		bufferevent_enable(question->stream, EV_READ);
	else
		on_event(question->stream, BEV_EVENT_ERROR, question);
}

/* Returns the open question that is the same, or else a free slot, or else NULL. */
static struct question *find(struct questions *questions, const struct topic *topic,
			     const char *group)
{
	struct question *unused = NULL;

	for (struct question *each = questions->slots; each < questions->slots + QUESTIONS_MAX;
	     each++) {
		if (each->topic == topic && strcmp(each->group, group) == 0)
			return each;
		if (!each->topic)
			unused = each;
	}
	return unused;
}

void questions_ask(struct questions *questions, const struct topic *topic, const char *group,
		   struct evhttp_request *request)
{
	struct question *question = find(questions, topic, group);

	if (!question || question->waiting_count == CLIENTS_MAX) {
		reply_error(request, HTTP_SERVUNAVAIL, "too many requests; try again in a moment");
		return;
	}
	question->waiting[question->waiting_count++] = request;
	if (question->topic)
		return;
	question->owner = questions;
	question->topic = topic;
	question->results = json_object_new_object();
	snprintf(question->group, sizeof(question->group), "%s", group);
	send_command(question);
}

struct questions *questions_new(struct event_base *base, const char *socket_path)
{
	struct questions questions = {.base = base, .daemon.sun_family = AF_UNIX};

	snprintf(questions.daemon.sun_path, sizeof(questions.daemon.sun_path), "%s", socket_path);
	return mem_copy(&questions, sizeof(questions));
}

void questions_free(struct questions *questions)
{
	for (size_t i = 0; i < QUESTIONS_MAX; i++)
		refuse(&questions->slots[i], "the web server is ending");
	free(questions);
}
