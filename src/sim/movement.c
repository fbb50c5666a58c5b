/* ns-3's own reader passes over what it does not understand, so a mistake would go unnoticed. */
#include "sim/movement.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "conf/textfile.h"
#include "sim/scenario.h"

#define FILE_MAX ((size_t)256 * 1024 * 1024)
#define WORDS_MAX 9
#define VALUE_MAX 1e7

struct move {
	double time_s;
	size_t node;
	char axis; /* 'X', 'Y' or 'Z' for a jump, or 0 for a journey */
	struct point to;
	double speed;
};

static bool read_number(const char *word, double least, double *number, struct error *error)
{
	char *end;

	*number = strtod(word, &end);
	if (end == word || *end || !(*number >= least && *number <= VALUE_MAX))
		return error_set(error, "\"%s\" is not a number from %g to %g", word, least,
				 VALUE_MAX);
	return true;
}

static bool read_node(const char *word, size_t *node, struct error *error)
{
	const char *digits = word + strlen("$node_(");
	char *end;

	if (strncmp(word, "$node_(", strlen("$node_(")) != 0)
		return error_set(error, "expected $node_(N), not \"%s\"", word);
	*node = strtoul(digits, &end, 10);
	if (end == digits || strcmp(end, ")") != 0 || *node >= SIM_NODES_MAX)
		return error_set(error, "\"%s\" names no node from 0 to %d", word,
				 SIM_NODES_MAX - 1);
	return true;
}

static bool read_action(char **words, size_t count, struct move *move, struct error *error)
{
	if (!read_node(words[0], &move->node, error))
		return false;
	if (count == 4 && !strcmp(words[1], "set") && strchr("XYZ", words[2][0]) &&
	    !strcmp(words[2] + 1, "_")) {
		move->axis = words[2][0];
		return read_number(words[3], -VALUE_MAX, &move->to.x, error);
	}
	if (count == 5 && !strcmp(words[1], "setdest"))
		return read_number(words[2], -VALUE_MAX, &move->to.x, error) &&
		       read_number(words[3], -VALUE_MAX, &move->to.y, error) &&
		       read_number(words[4], 0, &move->speed, error);
	return error_set(error, "after the node comes \"set X_ METERS\", \"set Y_ METERS\" or "
				"\"setdest X Y SPEED\"");
}

/* `$god_` lines, which setdest adds, tell ns-2 of shortest paths. */
static bool read_line(struct movement *movement, char *line, struct error *error)
{
	struct move move = {0};
	char *words[WORDS_MAX], *rest;
	size_t count = 0, first = 0;

	line[strcspn(line, "#")] = '\0';
	while (count < WORDS_MAX && (words[count] = strtok_r(count ? NULL : line, " \t\";", &rest)))
		count++;
	if (count && !strcmp(words[0], "$ns_")) {
		if (count < 4 || strcmp(words[1], "at") != 0)
			return error_set(error, "expected $ns_ at SECONDS \"...\"");
		if (!read_number(words[2], 0, &move.time_s, error))
			return false;
		first = 3;
	}
	if (!count || !strcmp(words[first], "$god_"))
		return true;
	if (!read_action(words + first, count - first, &move, error))
		return false;
	movement->moves[movement->count++] = move;
	movement->nodes = MAX(movement->nodes, move.node + 1);
	return true;
}

static bool check_starts(const struct movement *movement, const char *path, struct error *error)
{
	uint8_t placed[SIM_NODES_MAX] = {0};

	for (const struct move *move = movement->moves; move < movement->moves + movement->count;
	     move++)
		if (move->time_s == 0 && move->axis)
			placed[move->node] |= 1U << (move->axis - 'X');
	for (size_t node = 0; node < movement->nodes; node++)
		if ((placed[node] & 3) != 3)
			return error_set(error, "%s: node %zu has no starting X_ and Y_", path,
					 node);
	return movement->nodes >= 2 || error_set(error, "%s: it places fewer than two nodes", path);
}

bool movement_read(struct movement *movement, const char *path, struct error *error)
{
	struct stat status;
	char *text = textfile_read(path, FILE_MAX, &status, error), *rest = text;
	size_t lines = 1, number = 0;
	struct error cause;
	bool sound = true;

	*movement = (struct movement){0};
	if (!text)
		return false;
	for (const char *at = text; *at; at++)
		lines += *at == '\n';
	movement->moves = mem_zalloc(lines * sizeof(*movement->moves));
	for (; sound && rest; number++)
		sound = read_line(movement, strsep(&rest, "\n"), &cause);
	free(text);
	return sound ? check_starts(movement, path, error)
		     : error_set(error, "%s:%zu: %s", path, number, cause.text);
}

static void make_move(void *context)
{
	const struct move *move = context;
	struct point here = radio_position(move->node);

	if (!move->axis)
		radio_head_for(move->node, move->to, move->speed);
	else if (move->axis != 'Z')
		radio_place(move->node, move->axis == 'X' ? (struct point){move->to.x, here.y}
							  : (struct point){here.x, move->to.x});
}

void movement_schedule(struct movement *movement)
{
	for (struct move *move = movement->moves; move < movement->moves + movement->count;
	     move++) {
		if (move->axis && move->time_s == 0)
			make_move(move);
		else
			radio_schedule(llround(move->time_s * 1e6), make_move, move);
	}
}

void movement_free(struct movement *movement)
{
	free(movement->moves);
}
