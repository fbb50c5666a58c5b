/* Movement files in ns-2's format, as BonnMotion, setdest and people write them. */
#ifndef SIM_MOVEMENT_H
#define SIM_MOVEMENT_H

#include "common/lib/text.h"
#include "sim/radio.h"

struct move {
	double time_s;
	size_t node; /* from 0, wherever the file begins to count */
	enum {
		MOVE_SET_X,
		MOVE_SET_Y,
		MOVE_SET_Z,
		MOVE_LEVEL, /* toward `to`, at the height that the node has */
		MOVE_SLOPED
	} kind;
	double meters; /* the coordinate that is set */
	struct point to;
	double speed;
};

struct movement {
	struct move *moves; /* in the file's order */
	size_t count;
	size_t nodes;
};

/*
 * The file may be compressed with gzip. On failure the error names the file, the line and the
 * cause. Call movement_free() in either case.
 */
bool movement_read(struct movement *movement, const char *path, struct error *error);
/* The same for the text of the file at `path`, which it overwrites. */
bool movement_parse(struct movement *movement, const char *path, char *text, struct error *error);
/* The movement must last as long as the network. */
void movement_schedule(struct movement *movement);
void movement_free(struct movement *movement);

#endif
