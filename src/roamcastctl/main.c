/* roamcastctl's command line. */
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "common/lib/text.h"
#include "config.h"
#include "roamcastctl/ctl.h"

struct command {
	const char *name;
	const char *synopsis;
	int least, most; /* arguments */
	int (*run)(const struct invocation *invocation);
	const char *purpose;
};

static const char usage[] = "usage: roamcastctl [-s SOCKET] [-j] [COMMAND]\n";

int complain(const char *format, ...)
{
	struct error error;

	TEXT_FORMAT(error.text, format);
	text_clean(error.text);
	fprintf(stderr, "roamcastctl: %s\n", error.text);
	return EXIT_FAILURE;
}

static int ask(const struct invocation *invocation)
{
	json_object *result;

	if (!connection_ask(invocation, &result))
		return EXIT_FAILURE;
	render(invocation, result);
	json_object_put(result);
	return EXIT_SUCCESS;
}

static const struct command commands[] = {
	{"status", "", 0, 0, ask, "the daemon at a glance (the default)"},
	{"interfaces", "", 0, 0, run_show, "the interfaces and their addresses"},
	{"neighbors", "", 0, 0, run_show, "the routers in range"},
	{"groups", "[GROUP]", 0, 1, run_show, "each group's protocol and state"},
	{"flows", "[GROUP]", 0, 1, run_show, "where each source's datagrams go"},
	{"routes", "", 0, 0, run_show, "AODV's unicast routes"},
	{"counters", "", 0, 0, run_show, "what was sent, received and dropped"},
	{"metrics", "", 0, 0, run_metrics, "the counters, for Prometheus"},
	{"web", "[ADDRESS:]PORT", 1, 1, run_web, "serve a live map, and the metrics"},
	{"monitor", "", 0, 0, run_monitor, "events, as they happen"},
	{"doctor", "[GROUP]", 0, 1, run_doctor, "look for reasons why no packets arrive"},
	{"trace", "GROUP [SOURCE]", 1, 2, run_trace, "each hop of a stream, and what it loses"},
	{"survey", "[GROUP]", 0, 1, run_survey, "every node in reach"},
	{"ping", "GROUP [COUNT]", 1, 2, run_ping, "the members that answer"},
	{"topology", "GROUP [--dot]", 1, 1, run_topology, "draw the group's tree or mesh"},
	{"join", "GROUP", 1, 1, ask, "become a member, without a program"},
	{"leave", "GROUP", 1, 1, ask, "undo join"},
	{"reload", "", 0, 0, ask, "read the configuration again"},
	{"log-level", "[LEVEL]", 0, 1, ask, "show or set: error, warning, info or debug"},
	{"keygen", "[NAME ADDRESS...]", 0, 65, run_keygen,
	 "print a shared key, or make a node's keys"},
	{"decode", "FILE", 1, 1, run_decode, "print a capture's control messages"},
};

static void print_help(void)
{
	printf("%s%s", usage,
	       "Shows and controls a running roamcastd.\n\n"
	       "  -s, --socket SOCKET  the daemon's control socket (" DEFAULT_SOCKET ")\n"
	       "  -j, --json           print JSON\n"
	       "  -d, --dot            print a topology for Graphviz\n"
	       "  -h, --help           show this text\n"
	       "  -V, --version        show the version\n\n"
	       "Commands:\n");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %s %-*s %s\n", commands[i].name, 30 - (int)strlen(commands[i].name),
		       commands[i].synopsis, commands[i].purpose);
	puts("\nSee roamcastctl(8).");
}

static int dispatch(const struct invocation *invocation)
{
	struct suggestion nearest = {.typed = invocation->command};

	for (const struct command *command = commands; command < commands + ARRAY_SIZE(commands);
	     command++) {
		suggestion_offer(&nearest, command->name);
		if (strcmp(command->name, invocation->command) != 0)
			continue;
		if (invocation->count >= command->least && invocation->count <= command->most)
			return command->run(invocation);
		fprintf(stderr, "usage: roamcastctl %s %s\n", command->name, command->synopsis);
		return EXIT_USAGE;
	}
	complain("unknown command \"%s\"%s", invocation->command,
		 nearest.best ? suggestion_text(&nearest) : "; --help lists them");
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	static const struct option long_options[] = {
		{"socket", required_argument, NULL, 's'}, {"json", no_argument, NULL, 'j'},
		{"dot", no_argument, NULL, 'd'},	  {"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},	  {0},
	};
	struct invocation invocation = {.socket_path = DEFAULT_SOCKET, .command = "status"};
	int option, status;

	while ((option = getopt_long(argc, argv, "s:jdhV", long_options, NULL)) != -1) {
		switch (option) {
		case 's':
			invocation.socket_path = optarg;
			break;
		case 'j':
			invocation.json = true;
			break;
		case 'd':
			invocation.dot = true;
			break;
		case 'h':
			print_help();
			return EXIT_SUCCESS;
		case 'V':
			puts("roamcastctl " PACKAGE_VERSION);
			return EXIT_SUCCESS;
		default:
			fputs(usage, stderr);
			return EXIT_USAGE;
		}
	}
	if (optind < argc)
		invocation.command = argv[optind++];
	invocation.arguments = argv + optind;
	invocation.count = argc - optind;
	status = dispatch(&invocation);
	return fflush(stdout) ? complain("cannot write: %s", strerror(errno)) : status;
}
