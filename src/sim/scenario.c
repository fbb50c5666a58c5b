#include "sim/scenario.h"

#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/lib/text.h"
#include "conf/program.h"
#include "config.h"

#define FIRST_LONG_OPTION 256
#define FIELD_NAMES "video, voice, positions, convoy, crowd, busy or mission"
#define AT(field) offsetof(struct scenario, field)

static const struct flag {
	const char *name;
	enum {
		FLAG_SWITCH,
		FLAG_TEXT,
		FLAG_COUNT,
		FLAG_NUMBER,
		FLAG_OTHER
	} kind;
	size_t offset;
	double least, most;
	const char *argument;
	const char *purpose;
} flags[] = {
	{"scenario", FLAG_TEXT, AT(name), 0, 0, "NAME", FIELD_NAMES},
	{"file", FLAG_TEXT, AT(config_file), 0, 0, "FILE", "(-f) a configuration of roamcastd's"},
	{"set", FLAG_OTHER, 0, 0, 0, "KEY=N", "one setting, such as maodv.hello_interval_ms=500"},
	{"protocol", FLAG_TEXT, AT(protocol), 0, 0, "NAME", "for every stream's group (maodv)"},
	{"relays", FLAG_TEXT, AT(relays), 0, 0, "NAME", "with flood: all, ecds or mpr (ecds)"},
	{"nodes", FLAG_COUNT, AT(radio.nodes), 2, SIM_NODES_MAX, "N", "how many (50)"},
	{"area", FLAG_OTHER, 0, 1, 1e6, "WxH", "in meters (1000x1000)"},
	{"range", FLAG_NUMBER, AT(radio.range), 1, 1e5, "M", "in meters (250)"},
	{"speed", FLAG_NUMBER, AT(radio.speed), 0, 1000, "M",
	 "of random waypoint, in meters a second (10)"},
	{"members", FLAG_COUNT, AT(plain.members), 2, SIM_NODES_MAX, "N", "of the group (20)"},
	{"sources", FLAG_COUNT, AT(plain.sources), 1, SIM_NODES_MAX, "N", "among the members (5)"},
	{"rate", FLAG_NUMBER, AT(plain.rate), STREAM_RATE_MIN, STREAM_RATE_MAX, "N",
	 "datagrams a second from each source (2)"},
	{"size", FLAG_COUNT, AT(plain.size), STREAM_SIZE_MIN, STREAM_SIZE_MAX, "N",
	 "bytes in a datagram (512)"},
	{"stream", FLAG_OTHER, 0, 0, 0, "KEY=V,...",
	 "name, members, sources, rate, size, deadline and priority"},
	{"unicast-load", FLAG_COUNT, AT(unicast_load_kbps), 0, 100000, "KBPS",
	 "from all nodes to neighbors, not routed by Roamcast (0)"},
	{"time", FLAG_NUMBER, AT(time_s), 1, 86400, "S", "measured seconds (100)"},
	{"warm-up", FLAG_NUMBER, AT(warm_up_s), 0, 3600, "S", "seconds before those (20)"},
	{"seed", FLAG_OTHER, 0, 0, 4294967295.0, "N", "one seed gives one result (1)"},
	{"standard", FLAG_OTHER, 0, 0, 0, "b|g",
	 "802.11b at 2 Mbit/s, or g at 6 and unicast at 24 (b)"},
	{"fading", FLAG_SWITCH, AT(radio.fading), 0, 0, NULL,
	 "path loss and Nakagami fading, not a fixed range"},
	{"shadowing", FLAG_NUMBER, AT(radio.shadowing_db), 0, 20, "DB",
	 "with fading: the deviation of each link's slow fading (0)"},
	{"group-rate", FLAG_NUMBER, AT(radio.group_mbps), 1, 54, "MBIT",
	 "of group frames (2, or 6 with 802.11g)"},
	{"rate-control", FLAG_SWITCH, AT(radio.rate_control), 0, 0, NULL,
	 "Minstrel picks the rate of unicast frames"},
	{"wmm", FLAG_SWITCH, AT(radio.wmm), 0, 0, NULL,
	 "Wi-Fi's four classes, with group frames as best effort"},
	{"no-driver", FLAG_SWITCH, AT(no_driver), 0, 0, NULL,
	 "the radios tell no signal, bit rate, retries or busy time"},
	{"one-way", FLAG_NUMBER, AT(one_way), 0, 1, "SHARE",
	 "of the links that work one way only (0)"},
	{"sleep", FLAG_NUMBER, AT(sleep), 0, 0.9, "SHARE",
	 "of the time that a node other than a source is off (0)"},
	{"movement", FLAG_TEXT, AT(movement_file), 0, 0, "FILE",
	 "in ns-2's format, instead of random waypoint"},
	{"pcap", FLAG_TEXT, AT(radio.pcap_prefix), 0, 0, "PREFIX",
	 "write each node's frames to PREFIX-NODE-0.pcap"},
	{"page", FLAG_TEXT, AT(page_file), 0, 0, "FILE", "write a web page that plays the run"},
	{"counters", FLAG_SWITCH, AT(counters), 0, 0, NULL, "add the sums of the nodes' counters"},
	{"verbose", FLAG_SWITCH, AT(verbose), 0, 0, NULL, "(-v) print the nodes' logs"},
	{"json", FLAG_SWITCH, AT(json), 0, 0, NULL, "(-j) print JSON"},
};

/* The field scenarios. All have fading. */
static const struct field {
	const char *name;
	bool team; /* people on foot, with 802.11g */
	size_t nodes;
	struct point area;
	size_t members, sources;
	double rate;
	size_t size;
	double deadline_ms;
	double time_s;
	bool mission; /* with WMM, and with voice and positions beside the first stream */
} fields[] = {
	{"video", true, 15, {700, 700, 0}, 6, 1, 60, 1200, 500, 30, false},
	{"voice", true, 15, {700, 700, 0}, 15, 1, 50, 100, 150, 30, false},
	{"positions", true, 25, {900, 900, 0}, 25, 25, 0.2, 400, 2000, 60, false},
	{"convoy", true, 16, {1500, 150, 0}, 4, 1, 25, 600, 500, 30, false},
	{"crowd", false, 50, {1000, 1000, 0}, 20, 5, 2, 512, 500, 30, false},
	{"busy", false, 50, {1000, 1000, 0}, 20, 5, 10, 512, 500, 15, false},
	{"mission", true, 15, {700, 700, 0}, 6, 1, 60, 1200, 500, 30, true},
};

static const struct scenario defaults = {
	.radio = {.area = {1000, 1000, 0}, .range = 250, .speed = 10, .seed = 1},
	.usual = {.nodes = 50, .members = 20, .sources = 5},
	.plain = {.rate = 2, .size = 512, .deadline_ms = 500},
	.time_s = 100,
	.warm_up_s = 20};

static bool read_number(const struct flag *flag, const char *text, char stop, double *number,
			struct error *error)
{
	bool whole = flag->kind == FLAG_COUNT || !strcmp(flag->name, "seed");
	char *end;

	*number = strtod(text, &end);
	if (end != text && *end == stop && *number >= flag->least && *number <= flag->most &&
	    (!whole || *number == floor(*number)))
		return true;
	return error_set(error, "--%s must be %s from %.10g to %.10g, not \"%s\"", flag->name,
			 !strcmp(flag->name, "area") ? "WIDTHxHEIGHT, each"
			 : whole		     ? "a whole number"
						     : "a number",
			 flag->least, flag->most, text);
}

static bool take_other(const struct flag *flag, const char *text, struct scenario *scenario,
		       struct error *error)
{
	double number;

	if (!strcmp(flag->name, "area"))
		return read_number(flag, text, 'x', &scenario->radio.area.x, error) &&
		       read_number(flag, strchr(text, 'x') + 1, '\0', &scenario->radio.area.y,
				   error);
	if (!strcmp(flag->name, "standard")) {
		scenario->radio.is_802_11g = !strcasecmp(text, "g") || !strcasecmp(text, "802.11g");
		return scenario->radio.is_802_11g || !strcasecmp(text, "b") ||
		       !strcasecmp(text, "802.11b") ||
		       error_set(error, "--standard must be b or g, not \"%s\"", text);
	}
	if (!strcmp(flag->name, "set")) {
		if (scenario->override_count == OVERRIDES_MAX)
			return error_set(error, "more than %d of --set; use --file", OVERRIDES_MAX);
		scenario->overrides[scenario->override_count++] = text;
		return true;
	}
	if (!strcmp(flag->name, "stream")) {
		if (scenario->stream_count == STREAMS_MAX)
			return error_set(error, "more than %d of --stream", STREAMS_MAX);
		return stream_parse(text, &scenario->streams[scenario->stream_count++], error);
	}
	if (!read_number(flag, text, '\0', &number, error))
		return false;
	scenario->radio.seed = (uint32_t)number;
	return true;
}

static bool take(const struct flag *flag, const char *text, struct scenario *scenario,
		 struct error *error)
{
	void *field = (char *)scenario + flag->offset;
	double number;

	if (flag->kind == FLAG_OTHER)
		return take_other(flag, text, scenario, error);
	if (flag->kind == FLAG_SWITCH)
		*(bool *)field = true;
	else if (flag->kind == FLAG_TEXT)
		*(const char **)field = text;
	else if (!read_number(flag, text, '\0', &number, error))
		return false;
	else if (flag->kind == FLAG_COUNT)
		*(size_t *)field = (size_t)number;
	else
		*(double *)field = number;
	return true;
}

static int print_help(void)
{
	puts("usage: roamcast-sim [OPTIONS]\nRuns Roamcast's engine on a moving 802.11 network in "
	     "ns-3.\n");
	for (const struct flag *flag = flags; flag < flags + ARRAY_SIZE(flags); flag++)
		printf("  --%s %-*s %s\n", flag->name, 16 - (int)strlen(flag->name),
		       flag->argument ? flag->argument : "", flag->purpose);
	puts("  --help              (-h) show this text\n  --version           (-V) show the "
	     "version\n\nSee roamcast-sim(1).");
	return EXIT_SUCCESS;
}

static const struct flag *flag_of(int option)
{
	const char *name = option == 'f' ? "file" : option == 'j' ? "json" : "verbose";

	for (size_t i = 0; option < FIRST_LONG_OPTION && i < ARRAY_SIZE(flags); i++)
		if (!strcmp(flags[i].name, name))
			return &flags[i];
	return &flags[option - FIRST_LONG_OPTION];
}

static int refuse(const struct error *error)
{
	fprintf(stderr, "roamcast-sim: %s\n", error->text);
	return EXIT_USAGE;
}

/* Replaces the whole scenario by the field scenario of this name. */
static bool start_from_field(struct scenario *scenario, const char *name, struct error *error)
{
	const struct field *field = fields;

	while (strcasecmp(field->name, name) != 0)
		if (++field == fields + ARRAY_SIZE(fields))
			return error_set(error, "--scenario must be " FIELD_NAMES ", not \"%s\"",
					 name);
	*scenario = defaults;
	scenario->radio.fading = true;
	scenario->radio.is_802_11g = field->team;
	scenario->radio.speed = field->team ? 2 : defaults.radio.speed;
	scenario->radio.area = field->area;
	scenario->usual.nodes = field->nodes;
	scenario->usual.members = field->members;
	scenario->usual.sources = field->sources;
	scenario->plain.rate = field->rate;
	scenario->plain.size = field->size;
	scenario->plain.deadline_ms = field->deadline_ms;
	scenario->radio.wmm = field->mission;
	scenario->with_voice_and_positions = field->mission;
	scenario->time_s = field->time_s;
	return true;
}

/* Returns an exit status, or -1 to go on. */
static int take_options(int argc, char **argv, struct scenario *scenario)
{
	struct option options[ARRAY_SIZE(flags) + 3] = {{"help", no_argument, NULL, 'h'},
							{"version", no_argument, NULL, 'V'}};
	struct error error;
	int option;

	optind = 0;
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		options[i + 2] = (struct option){flags[i].name, flags[i].argument != NULL, NULL,
						 FIRST_LONG_OPTION + (int)i};
	while ((option = getopt_long(argc, argv, "f:jvhV", options, NULL)) != -1) {
		if (option == 'h')
			return print_help();
		if (option == 'V')
			return puts("roamcast-sim " PACKAGE_VERSION) < 0;
		if (option == '?')
			error_set(&error, "--help lists the options");
		if (option == '?' || !take(flag_of(option), optarg, scenario, &error))
			return refuse(&error);
	}
	if (optind == argc)
		return -1;
	error_set(&error, "unexpected argument \"%s\"", argv[optind]);
	return refuse(&error);
}

static bool check_radio(const struct radio_settings *radio, struct error *error)
{
	static const double rates[] = {1, 2, 5.5, 11, 6, 9, 12, 18, 24, 36, 48, 54};
	const size_t rates_of_802_11b = 4;
	bool known = radio->group_mbps == 0;

	for (size_t i = 0; i < (radio->is_802_11g ? ARRAY_SIZE(rates) : rates_of_802_11b); i++)
		known |= radio->group_mbps == rates[i];
	if (!known)
		return error_set(error,
				 "--group-rate must be 1, 2, 5.5 or 11, or with --standard g also "
				 "6, 9, 12, 18, 24, 36, 48 or 54, not %g",
				 radio->group_mbps);
	return radio->fading || radio->shadowing_db == 0 ||
	       error_set(error, "--shadowing needs --fading");
}

/* With --scenario the options are read again, so that they override it wherever they stand. */
int scenario_parse(int argc, char **argv, struct scenario *scenario)
{
	struct error error;
	int status;

	*scenario = defaults;
	status = take_options(argc, argv, scenario);
	if (status < 0 && scenario->name)
		status = start_from_field(scenario, scenario->name, &error)
				 ? take_options(argc, argv, scenario)
				 : refuse(&error);
	return status >= 0 || check_radio(&scenario->radio, &error) ? status : refuse(&error);
}

static void add_default_streams(struct scenario *scenario)
{
	size_t all = scenario->radio.nodes;

	scenario->stream_count = 1;
	if (!scenario->with_voice_and_positions)
		return;
	strcpy(scenario->streams[0].name, "video");
	scenario->streams[scenario->stream_count++] = (struct stream){
		"voice", .members = all, .sources = 1, .rate = 50, .size = 100, .deadline_ms = 150};
	scenario->streams[scenario->stream_count++] =
		(struct stream){"positions", .members = all, .sources = all,
				.rate = 0.2, .size = 400,    .deadline_ms = 2000};
}

/* The defaults give way to a smaller network, but what was asked for does not. */
static void fill_stream(struct scenario *scenario, size_t index)
{
	const struct stream *plain = &scenario->plain;
	struct stream *stream = &scenario->streams[index];

	if (!*stream->name)
		snprintf(stream->name, sizeof(stream->name), "%zu", index + 1);
	if (!stream->members)
		stream->members = plain->members
					  ? plain->members
					  : MIN(scenario->radio.nodes, scenario->usual.members);
	if (!stream->sources)
		stream->sources = plain->sources ? plain->sources
						 : MIN(stream->members, scenario->usual.sources);
	if (stream->rate == 0)
		stream->rate = plain->rate;
	if (!stream->size)
		stream->size = plain->size;
	if (stream->deadline_ms == 0)
		stream->deadline_ms = plain->deadline_ms;
}

/* `origin` stands before a key's name in an error. */
static bool check_stream(const struct scenario *scenario, const struct stream *stream,
			 const char *origin, struct error *error)
{
	for (const struct stream *other = scenario->streams; other < stream; other++)
		if (!strcmp(other->name, stream->name))
			return error_set(error, "--stream: two have the name \"%s\"", stream->name);
	if (stream->members > scenario->radio.nodes)
		return error_set(error, "%smembers is %zu, but there are only %zu nodes", origin,
				 stream->members, scenario->radio.nodes);
	if (stream->sources > stream->members)
		return error_set(error, "%ssources is %zu, but there are only %zu members", origin,
				 stream->sources, stream->members);
	return true;
}

bool scenario_settle(struct scenario *scenario, size_t scripted, struct error *error)
{
	bool streams_given = scenario->stream_count > 0;
	size_t *nodes = &scenario->radio.nodes;

	if (scripted && *nodes && *nodes != scripted)
		return error_set(error, "--nodes is %zu, but %s places %zu", *nodes,
				 scenario->movement_file, scripted);
	scenario->radio.scripted = scripted;
	*nodes = *nodes ? *nodes : scripted ? scripted : scenario->usual.nodes;
	if (!streams_given)
		add_default_streams(scenario);
	for (size_t i = 0; i < scenario->stream_count; i++) {
		char origin[STREAM_NAME_MAX + sizeof("--stream : ")] = "--";

		fill_stream(scenario, i);
		if (streams_given)
			snprintf(origin, sizeof(origin),
				 "--stream %s: ", scenario->streams[i].name);
		if (!check_stream(scenario, &scenario->streams[i], origin, error))
			return false;
	}
	streams_place(scenario->streams, scenario->stream_count, *nodes);
	return true;
}
