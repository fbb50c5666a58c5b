/* What is to be simulated, as the command line says. */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "common/config/config.h"
#include "sim/radio.h"
#include "sim/stream.h"

#define OVERRIDES_MAX 32

struct scenario {
	struct radio_settings radio;
	struct stream streams[STREAMS_MAX]; /* whole only after scenario_settle() */
	size_t stream_count;
	/* The first stream if there is no --stream, and what a --stream leaves out. */
	struct stream plain;
	bool with_voice_and_positions; /* two more streams, if there is no --stream */
	struct {
		size_t nodes, members, sources;
	} usual;		  /* for each of these counts that the command line leaves at 0 */
	size_t unicast_load_kbps; /* of payload, from all nodes together */
	double time_s;
	double warm_up_s;
	double one_way;
	double sleep;
	const char *name; /* these may be NULL */
	const char *protocol;
	const char *relays;
	const char *config_file;
	const char *movement_file;
	const char *page_file;
	const char *overrides[OVERRIDES_MAX];
	size_t override_count;
	bool no_driver;
	bool json;
	bool counters;
	bool verbose;
};

/* An exit status, or -1 to go on. */
int scenario_parse(int argc, char **argv, struct scenario *scenario);
/* Settles the number of nodes, and the streams. `scripted` nodes are in a movement file, or 0. */
bool scenario_settle(struct scenario *scenario, size_t scripted, struct error *error);

#endif
