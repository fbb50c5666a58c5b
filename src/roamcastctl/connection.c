/* The client's side of the control socket. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/node/show.h"
#include "roamcastctl/ctl.h"

#define PATIENCE_S 60

static const char *advice(int cause)
{
	if (cause == EACCES)
		return "only root and the daemon's group may use it";
	return "is roamcastd running, and with this socket?";
}

static int connect_to(const char *path, int patience_s)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct timeval patience = {.tv_sec = patience_s};
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd >= 0 && strlen(path) >= sizeof(address.sun_path)) {
		errno = ENAMETOOLONG;
	} else if (fd >= 0) {
		memcpy(address.sun_path, path, strlen(path) + 1);
		setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
		setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
		if (connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
			return fd;
	}
	complain("cannot connect to %s: %s; %s", path, strerror(errno), advice(errno));
	if (fd >= 0)
		close(fd);
	return -1;
}

json_object *connection_message(const struct invocation *request)
{
	json_object *message = json_object_new_object(), *arguments;

	show_text(message, "command", request->command);
	arguments = show_list(message, "arguments");
	for (int i = 0; i < request->count; i++)
		show_append_text(arguments, request->arguments[i]);
	return message;
}

FILE *connection_open(const struct invocation *request, int patience_s)
{
	int fd = connect_to(request->socket_path, patience_s);
	json_object *message;
	const char *text;

	if (fd < 0)
		return NULL;
	message = connection_message(request);
	text = json_object_to_json_string(message);
	/* If the daemon has gone, the reading says so. */
	send(fd, text, strlen(text), MSG_NOSIGNAL);
	send(fd, "\n", 1, MSG_NOSIGNAL);
	json_object_put(message);
	return fdopen(fd, "r");
}

json_object *connection_read(FILE *stream)
{
	json_object *message = NULL;
	char *line = NULL;
	size_t size = 0;

	errno = 0;
	if (getline(&line, &size, stream) < 0) {
		complain("the daemon %s",
			 errno == EAGAIN ? "does not answer" : "closed the connection");
	} else {
		message = json_tokener_parse(line);
		if (!message)
			complain("the daemon's answer is not JSON");
	}
	free(line);
	if (!*text_of(message, "error"))
		return message;
	complain("%s", text_of(message, "error"));
	json_object_put(message);
	return NULL;
}

bool connection_ask(const struct invocation *request, json_object **result)
{
	FILE *stream = connection_open(request, PATIENCE_S);
	json_object *answer = stream ? connection_read(stream) : NULL;

	if (stream)
		fclose(stream);
	if (!answer)
		return false;
	*result = json_object_get(json_object_object_get(answer, "result"));
	json_object_put(answer);
	return true;
}
