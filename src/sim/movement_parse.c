/*
 * The part of Tcl that movement files use. ns-3's own reader passes over what it does not
 * understand, so a mistake would go unnoticed.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "sim/movement.h"
#include "sim/scenario.h"

#define WORDS_MAX 10
#define VALUE_MAX 1e7
#define QUOTES "\"{}"
#define PLACED (1U << MOVE_SET_X | 1U << MOVE_SET_Y)

struct parser {
	struct movement *movement;
	size_t room; /* in movement->moves */
	size_t line;
	double time_s; /* of the command being read */
	struct {
		size_t first_line; /* 0 if the file does not name the node */
		unsigned starts;   /* a bit for each kind of its moves at time 0 */
	} nodes[SIM_NODES_MAX + 1];
};

/* The variables of ns-2's scripts are named with a last underscore or without: `$ns_`, `$ns`. */
static const char *skip_name(const char *word, const char *name)
{
	size_t length = strlen(name);

	return strncmp(word, name, length) != 0 ? NULL : word + length + (word[length] == '_');
}

static bool is_name(const char *word, const char *name)
{
	const char *rest = skip_name(word, name);

	return rest && !*rest;
}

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
	const char *index = skip_name(word, "$node");
	char *end;

	if (!index || *index != '(')
		return error_set(error, "expected $node_(N), not \"%s\"", word);
	*node = strtoul(index + 1, &end, 10);
	if (!isdigit((unsigned char)index[1]) || strcmp(end, ")") != 0 || *node > SIM_NODES_MAX)
		return error_set(error, "\"%s\" names no node from 0 to %d", word, SIM_NODES_MAX);
	return true;
}

static bool read_action(char **words, size_t count, struct move *move, struct error *error)
{
	if (!read_node(words[0], &move->node, error))
		return false;
	if (count == 4 && !strcmp(words[1], "set") && strchr("XYZ", words[2][0]) &&
	    !strcmp(words[2] + 1, "_")) {
		move->kind = MOVE_SET_X + (words[2][0] - 'X');
		return read_number(words[3], -VALUE_MAX, &move->meters, error);
	}
	if ((count == 5 || count == 6) && !strcmp(words[1], "setdest")) {
		move->kind = count == 5 ? MOVE_LEVEL : MOVE_SLOPED;
		return read_number(words[2], -VALUE_MAX, &move->to.x, error) &&
		       read_number(words[3], -VALUE_MAX, &move->to.y, error) &&
		       (count == 5 || read_number(words[4], -VALUE_MAX, &move->to.z, error)) &&
		       read_number(words[count - 1], 0, &move->speed, error);
	}
	return error_set(error, "after the node comes \"set X_ METERS\", the same with Y_ or Z_, "
				"or \"setdest X Y [Z] SPEED\"");
}

static void add_move(struct parser *parser, const struct move *move)
{
	struct movement *movement = parser->movement;

	if (movement->count == parser->room) {
		struct move *old = movement->moves;

		parser->room = 2 * parser->room + 64;
		movement->moves = mem_zalloc(parser->room * sizeof(*move));
		if (old)
			memcpy(movement->moves, old, movement->count * sizeof(*move));
		free(old);
	}
	movement->moves[movement->count++] = *move;
	movement->nodes = MAX(movement->nodes, move->node + 1);
	if (!parser->nodes[move->node].first_line)
		parser->nodes[move->node].first_line = parser->line;
	if (move->time_s == 0)
		parser->nodes[move->node].starts |= 1U << move->kind;
}

/* ns-2's "god" is told of shortest paths, which have no bearing on movement. */
static bool concerns_god(char **words, size_t count)
{
	return is_name(words[0], "$god") || !strcmp(words[0], "create-god") ||
	       (count > 1 && !strcmp(words[0], "set") && is_name(words[1], "god"));
}

static bool read_command(struct parser *parser, char *command, struct error *error)
{
	char *words[WORDS_MAX], *rest;
	size_t count = 0, first = 0;
	struct move move = {0};

	while (count < WORDS_MAX &&
	       (words[count] = strtok_r(count ? NULL : command, " \t\\" QUOTES, &rest)))
		count++;
	if (count && is_name(words[0], "$ns")) {
		if (count < 4 || strcmp(words[1], "at") != 0)
			return error_set(error, "expected $ns_ at SECONDS \"...\"");
		if (!read_number(words[2], 0, &parser->time_s, error))
			return false;
		first = 3;
	}
	if (!count || concerns_god(words + first, count - first))
		return true;
	move.time_s = parser->time_s;
	if (!read_action(words + first, count - first, &move, error))
		return false;
	add_move(parser, &move);
	return true;
}

/* Semicolons part commands. Those within the quotes of `$ns_ at` share its time. */
static bool read_line(struct parser *parser, char *line, struct error *error)
{
	bool quoted = false;

	line[strcspn(line, "#")] = '\0';
	while (line) {
		char *command = strsep(&line, ";");

		if (!quoted)
			parser->time_s = 0;
		for (const char *at = command; (at = strpbrk(at, QUOTES)); at++)
			quoted = !quoted;
		if (!read_command(parser, command, error))
			return false;
	}
	return true;
}

/* A file that never names node 0 counts from 1. */
static bool settle_nodes(const struct parser *parser, const char *path, struct error *error)
{
	struct movement *movement = parser->movement;
	size_t first = parser->nodes[0].first_line ? 0 : 1, end = movement->nodes;

	for (size_t node = first; node < end; node++) {
		if (!parser->nodes[node].first_line)
			return error_set(error, "%s:%zu: there is a node %zu, but no node %zu",
					 path, parser->nodes[end - 1].first_line, end - 1, node);
		if ((parser->nodes[node].starts & PLACED) != PLACED)
			return error_set(error, "%s:%zu: node %zu has no starting X_ and Y_", path,
					 parser->nodes[node].first_line, node);
	}
	if (end < first + 2)
		return error_set(error, "%s: it places fewer than two nodes", path);
	if (end - first > SIM_NODES_MAX)
		return error_set(error, "%s: it places more than %d nodes", path, SIM_NODES_MAX);
	movement->nodes -= first;
	for (size_t i = 0; i < movement->count; i++)
		movement->moves[i].node -= first;
	return true;
}

bool movement_parse(struct movement *movement, const char *path, char *text, struct error *error)
{
	struct parser parser = {.movement = movement};
	struct error cause;

	*movement = (struct movement){0};
	while (text) {
		parser.line++;
		if (!read_line(&parser, strsep(&text, "\n"), &cause))
			return error_set(error, "%s:%zu: %s", path, parser.line, cause.text);
	}
	return settle_nodes(&parser, path, error);
}

void movement_free(struct movement *movement)
{
	free(movement->moves);
}
