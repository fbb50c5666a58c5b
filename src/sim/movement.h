/* Movement files in ns-2's format, as BonnMotion and setdest write them. */
#ifndef SIM_MOVEMENT_H
#define SIM_MOVEMENT_H

#include "common/lib/text.h"
#include "sim/radio.h"

struct move;

struct movement {
	struct move *moves;
	size_t count;
	size_t nodes;
};

/* On failure the error names the file, the line and the cause. */
bool movement_read(struct movement *movement, const char *path, struct error *error);
/* The movement must last as long as the network. */
void movement_schedule(struct movement *movement);
void movement_free(struct movement *movement);

#endif
