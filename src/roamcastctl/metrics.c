/* `metrics`: the counters and the status's numbers, in Prometheus's text format. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "roamcastctl/ctl.h"

static void print_numbers(json_object *numbers, bool counters)
{
	const char *suffix = counters ? "_total" : "";

	json_object_object_foreach(numbers, key, value) {
		const char *name = strcmp(key, "uptime_s") == 0 ? "uptime_seconds" : key;

		if (!json_object_is_type(value, json_type_int) || strcmp(key, "pid") == 0)
			continue;
		printf("# HELP roamcast_%s%s %s, as roamcastctl(8) describes it.\n", name, suffix,
		       key);
		printf("# TYPE roamcast_%s%s %s\n", name, suffix, counters ? "counter" : "gauge");
		printf("roamcast_%s%s %" PRId64 "\n", name, suffix, json_object_get_int64(value));
	}
}

int run_metrics(const struct invocation *invocation)
{
	struct invocation request = {.socket_path = invocation->socket_path, .command = "status"};
	json_object *status = NULL, *counters = NULL;
	bool answered = connection_ask(&request, &status);

	request.command = "counters";
	answered = answered && connection_ask(&request, &counters);
	if (answered && invocation->json) {
		render(invocation, counters);
	} else if (answered) {
		print_numbers(status, false);
		print_numbers(counters, true);
	}
	json_object_put(status);
	json_object_put(counters);
	return answered ? EXIT_SUCCESS : EXIT_FAILURE;
}
