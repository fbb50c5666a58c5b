/*
 * Settings are described by tables, so that one description gives a key's parsing, its checks,
 * its default and its printing. A table ends with an entry that has no name.
 */
#ifndef COMMON_CONFIG_SETTING_H
#define COMMON_CONFIG_SETTING_H

#include "common/lib/addr.h"

#define SETTING_TEXT_MAX 256
#define PORTS_MAX 16

struct port_list {
	uint16_t count;
	uint16_t ports[PORTS_MAX];
};

enum setting_type {
	SETTING_NUMBER, /* uint32_t, from `min` to `max` */
	SETTING_BOOL,	/* bool */
	SETTING_CHOICE, /* uint32_t: an index into `choices` */
	SETTING_TEXT,	/* char[SETTING_TEXT_MAX], empty by default */
	SETTING_PREFIX, /* struct prefix, not set by default */
	SETTING_PORTS,	/* struct port_list, empty by default */
};

struct setting {
	const char *key;
	enum setting_type type;
	size_t offset;
	uint32_t initial;
	uint32_t min;
	uint32_t max;
	const char *const *choices; /* ends with NULL */
};

/* A group of keys in the file, such as `limits = { ... }`. The name "" is the top level. */
struct section {
	const char *name;
	const struct setting *settings;
};

/* Table entries for keys that are spelled as their fields are. */
#define NUMBER_SETTING(type_, field, initial_, min_, max_)                                         \
	{                                                                                          \
		.key = #field, .type = SETTING_NUMBER, .offset = offsetof(type_, field),           \
		.initial = (initial_), .min = (min_), .max = (max_)                                \
	}
#define BOOL_SETTING(type_, field, initial_)                                                       \
	{                                                                                          \
		.key = #field, .type = SETTING_BOOL, .offset = offsetof(type_, field),             \
		.initial = (initial_)                                                              \
	}

/* Writes the defaults into a zeroed struct. */
void settings_init(const struct setting *settings, void *values);
const struct setting *settings_find(const struct setting *settings, const char *key);

#endif
