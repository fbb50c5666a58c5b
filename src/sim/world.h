/* One run: the stations, their programs, and what befalls their links. */
#ifndef SIM_WORLD_H
#define SIM_WORLD_H

#include "sim/measures.h"
#include "sim/station.h"

struct world {
	const struct scenario *scenario;
	const struct config *config;
	struct station *stations;
	struct program *programs; /* [node * streams + stream] */
	struct measures *measures;
	uint64_t random;
	uint64_t load_random; /* apart, so that unicast load leaves the other draws as they are */
	bool *deaf;	      /* [sender * nodes + hearer]: the missing half of a one-way link */
	usec_t sending_until;
};

/* Opens the radio network. */
struct world *world_new(const struct scenario *scenario, const struct config *config);
/* Runs the warm-up and the measured time, and adds the results to the results. */
void world_run(struct world *world, json_object *results);
void world_free(struct world *world);
/* Whether two nodes are within range, and the link between them works both ways. */
bool world_has_link(const struct world *world, size_t a, size_t b);

#endif
