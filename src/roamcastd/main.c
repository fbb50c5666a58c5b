/* roamcastd's command line. */
#include <getopt.h>
#include <malloc.h>
#include <stdlib.h>

#include "conf/program.h"
#include "conf/strategies.h"
#include "config.h"
#include "linux/logger.h"
#include "roamcastd/daemon.h"

#define DEFAULT_FILE SYSCONFDIR "/roamcast/roamcast.conf"
#define LARGE_ALLOCATION (32 * 1024)

static const char usage[] =
	"usage: roamcastd [-f FILE] [-s SOCKET] [-u NAME] [-S] [-t] [-v] [INTERFACE...]\n";
static const char help[] =
	"Routes multicast across an ad hoc network.\n\n"
	"  -f, --file FILE      the configuration (" DEFAULT_FILE ")\n"
	"  -s, --socket SOCKET  the control socket (" DEFAULT_SOCKET ")\n"
	"  -u, --user NAME      leave root for this user after starting\n"
	"  -S, --syslog         log to syslog instead of standard error\n"
	"  -t, --test           check the configuration and exit; with -v, print it\n"
	"  -v, --verbose        log details\n"
	"  -h, --help           show this text\n"
	"  -V, --version        show the version\n\n"
	"See roamcastd(8) and roamcast(7).\n";

struct command_line {
	struct options options;
	const char *user;
	bool test;
	bool verbose;
	bool use_syslog;
};

/* Reads the command line. Returns an exit status, or -1 if the daemon is to go on. */
static int parse(int argc, char **argv, struct command_line *line)
{
	static const struct option long_options[] = {
		{"file", required_argument, NULL, 'f'},
		{"socket", required_argument, NULL, 's'},
		{"user", required_argument, NULL, 'u'},
		{"syslog", no_argument, NULL, 'S'},
		{"test", no_argument, NULL, 't'},
		{"verbose", no_argument, NULL, 'v'},
		{"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},
		{0},
	};
	int option;

	while ((option = getopt_long(argc, argv, "f:s:u:StvhV", long_options, NULL)) != -1) {
		switch (option) {
		case 'f':
			line->options.origin.path = optarg;
			line->options.origin.optional = false;
			break;
		case 's':
			line->options.socket_path = optarg;
			break;
		case 'u':
			line->user = optarg;
			break;
		case 'S':
			line->use_syslog = true;
			break;
		case 't':
			line->test = true;
			break;
		case 'v':
			line->verbose = true;
			break;
		case 'h':
			printf("%s%s", usage, help);
			return EXIT_SUCCESS;
		case 'V':
			puts("roamcastd " PACKAGE_VERSION);
			return EXIT_SUCCESS;
		default:
			fputs(usage, stderr);
			return EXIT_USAGE;
		}
	}
	line->options.origin.ifaces = argv + optind;
	line->options.origin.iface_count = (size_t)(argc - optind);
	return -1;
}

static int fail(const struct error *error)
{
	say(LEVEL_ERROR, "%s", error->text);
	return EXIT_FAILURE;
}

static int show_test(const struct command_line *line, struct config *config)
{
	if (line->verbose)
		conf_print(config, stdout);
	else
		puts("The configuration is sound.");
	config_free(config);
	return fflush(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* Large tables are mostly unused. With pages of their own, only the used part takes memory. */
static void map_large_allocations(void)
{
#ifdef M_MMAP_THRESHOLD
	mallopt(M_MMAP_THRESHOLD, LARGE_ALLOCATION);
#endif
}

int main(int argc, char **argv)
{
	struct command_line line = {.options = {.origin = {.path = DEFAULT_FILE, .optional = true},
						.socket_path = DEFAULT_SOCKET}};
	int status = parse(argc, argv, &line);
	struct config *config;
	struct error error;

	if (status >= 0)
		return status;
	map_large_allocations();
	logger_open(line.verbose ? LEVEL_DEBUG : LEVEL_INFO, line.use_syslog && !line.test);
	atexit(logger_flush);
	if (!identity_find(&line.options.identity, line.user, &error))
		return fail(&error);
	line.options.origin.group = line.options.identity.gid;
	config = conf_load(roamcast_strategies, &line.options.origin, &error);
	if (!config)
		return fail(&error);
	if (config->forwarding == FORWARDING_BPF && !bpf_backend.attach) {
		bpf_backend.open(NULL, config, &error);
		config_free(config);
		return fail(&error);
	}
	if (line.test)
		return show_test(&line, config);
	if (!config->iface_count) {
		say(LEVEL_ERROR,
		    "no interface: name one, as in \"roamcastd wlan0\", or list it in %s",
		    line.options.origin.path);
		config_free(config);
		return EXIT_USAGE;
	}
	return daemon_run(&line.options, config, &error) ? EXIT_SUCCESS : fail(&error);
}
