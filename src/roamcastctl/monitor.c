/* `monitor`: the daemon's events, as they happen. */
#include <stdlib.h>
#include <time.h>

#include "roamcastctl/ctl.h"

static void print_event(json_object *event)
{
	time_t seconds = (time_t)(number_of(event, "time_ms") / 1000);
	const char *group = text_of(event, "group");
	struct tm local;
	char clock[16];

	strftime(clock, sizeof(clock), "%T", localtime_r(&seconds, &local));
	printf("%s.%03d  %-18s %s%s%s\n", clock, (int)(number_of(event, "time_ms") % 1000),
	       text_of(event, "event"), group, *group ? ": " : "", text_of(event, "text"));
}

/* Prints events until the daemon ends or standard output is closed. */
int run_monitor(const struct invocation *invocation)
{
	FILE *stream = connection_open(invocation, 0);
	json_object *line;

	if (!stream)
		return EXIT_FAILURE;
	while (fflush(stdout) == 0 && (line = connection_read(stream))) {
		if (*text_of(line, "event") && invocation->json)
			render_json_line(line);
		else if (*text_of(line, "event"))
			print_event(line);
		json_object_put(line);
	}
	fclose(stream);
	return EXIT_FAILURE;
}
