#include "sim/stream.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define AT(field) offsetof(struct stream, field)
#define KEY_NAMES "name, members, sources, rate, size, deadline and priority"
#define DSCP_EF 46
#define DSCP_CS1 8

struct key {
	const char *name;
	bool (*take)(const struct key *key, const char *value, void *field, struct error *error);
	size_t offset;
	double least, most;
};

static bool take_name(const struct key *key, const char *value, void *field, struct error *error)
{
	size_t length = 0;

	while (isalnum((unsigned char)value[length]) || value[length] == '_' ||
	       value[length] == '-')
		length++;
	if (!length || value[length] || length >= STREAM_NAME_MAX)
		return error_set(error,
				 "--stream: %s must be 1 to %d letters, digits, _ or -, not \"%s\"",
				 key->name, STREAM_NAME_MAX - 1, value);
	memcpy(field, value, length + 1);
	return true;
}

static bool read_in_range(const struct key *key, const char *value, double *number)
{
	char *end;

	*number = strtod(value, &end);
	return end != value && !*end && *number >= key->least && *number <= key->most;
}

static bool take_number(const struct key *key, const char *value, void *field, struct error *error)
{
	return read_in_range(key, value, field) ||
	       error_set(error, "--stream: %s must be a number from %.10g to %.10g, not \"%s\"",
			 key->name, key->least, key->most, value);
}

static bool take_count(const struct key *key, const char *value, void *field, struct error *error)
{
	double number;

	if (!read_in_range(key, value, &number) || number != floor(number))
		return error_set(error,
				 "--stream: %s must be a whole number from %g to %g, not \"%s\"",
				 key->name, key->least, key->most, value);
	*(size_t *)field = (size_t)number;
	return true;
}

static bool take_priority(const struct key *key, const char *value, void *field,
			  struct error *error)
{
	if (!strcasecmp(value, "high"))
		*(uint8_t *)field = DSCP_EF;
	else if (!strcasecmp(value, "low"))
		*(uint8_t *)field = DSCP_CS1;
	else if (strcasecmp(value, "normal") != 0)
		return error_set(error, "--stream: %s must be high, normal or low, not \"%s\"",
				 key->name, value);
	return true;
}

static const struct key keys[] = {
	{"name", take_name, AT(name), 0, 0},
	{"members", take_count, AT(members), 2, SIM_NODES_MAX},
	{"sources", take_count, AT(sources), 1, SIM_NODES_MAX},
	{"rate", take_number, AT(rate), STREAM_RATE_MIN, STREAM_RATE_MAX},
	{"size", take_count, AT(size), STREAM_SIZE_MIN, STREAM_SIZE_MAX},
	{"deadline", take_number, AT(deadline_ms), 1, 3600000},
	{"priority", take_priority, AT(dscp), 0, 0},
};

/* `given` tells of each key whether an earlier pair had it. */
static bool take_pair(char *pair, bool *given, struct stream *stream, struct error *error)
{
	char *value = strchr(pair, '=');
	size_t i = 0;

	if (!value)
		return error_set(error, "--stream: expected KEY=VALUE, not \"%s\"", pair);
	*value++ = '\0';
	while (strcmp(keys[i].name, pair) != 0)
		if (++i == ARRAY_SIZE(keys))
			return error_set(error,
					 "--stream: unknown key \"%s\"; the keys are " KEY_NAMES,
					 pair);
	if (given[i])
		return error_set(error, "--stream: %s is given twice", pair);
	given[i] = true;
	return keys[i].take(&keys[i], value, (char *)stream + keys[i].offset, error);
}

bool stream_parse(const char *text, struct stream *stream, struct error *error)
{
	char *copy = mem_copy(text, strlen(text) + 1), *rest = copy;
	bool given[ARRAY_SIZE(keys)] = {0}, sound = true;

	*stream = (struct stream){0};
	while (sound && rest)
		sound = take_pair(strsep(&rest, ","), given, stream, error);
	free(copy);
	return sound;
}

void streams_place(struct stream *streams, size_t count, size_t nodes)
{
	size_t taken_from_end = 0;
	struct addr first_group;

	addr_parse(SIM_GROUP, &first_group);
	for (size_t i = 0; i < count; i++) {
		struct stream *stream = &streams[i];
		size_t members = stream->sources;

		stream->group = addr_from_ipv4(addr_to_ipv4(&first_group) + (uint32_t)i);
		for (size_t source = 0; source < stream->sources; source++)
			stream->roles[i == 0 ? source : nodes - 1 - taken_from_end++ % nodes] =
				STREAM_SOURCE;
		for (size_t node = 0; members < stream->members; node++) {
			if (stream->roles[node] == STREAM_OUTSIDER) {
				stream->roles[node] = STREAM_MEMBER;
				members++;
			}
		}
	}
}
