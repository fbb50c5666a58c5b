/* What is to be simulated, as the command line says. */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "common/config/config.h"
#include "sim/radio.h"

#define SIM_GROUP "239.1.2.3"
#define SIM_NODES_MAX 2000
#define OVERRIDES_MAX 32

struct scenario {
	struct radio_settings radio;
	size_t members; /* the first nodes, of which the first are the sources */
	size_t sources;
	struct {
		size_t nodes, members, sources;
	} usual; /* for each of these counts that the command line leaves at 0 */
	double rate;
	size_t size;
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

#endif
