/* The sections of the core and of every strategy, as one list. Several may share a name. */
#ifndef CONF_SECTIONS_H
#define CONF_SECTIONS_H

#include "common/config/config.h"

struct conf_cursor {
	const struct config *config;
	size_t owner; /* 0 for the core, and then each strategy */
	const struct section *section;
	const void *values; /* what the section's offsets lead into */
};

/* Steps a cursor that starts with only `config` set. False after the last section. */
bool conf_next_section(struct conf_cursor *cursor);

#endif
