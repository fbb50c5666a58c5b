/* The text of a configuration, made safe for libconfig, and where each of its lines came from. */
#ifndef CONF_SOURCE_H
#define CONF_SOURCE_H

#include "common/lib/text.h"

#define CONF_SIZE_MAX ((size_t)1024 * 1024) /* of all files together */
#define CONF_FILES_MAX 256
#define CONF_INCLUDE_DEPTH_MAX 8

struct conf_run;

/* A source starts zeroed. Its lines are numbered from 1 across all the files that were read. */
struct conf_source {
	struct conf_run *runs; /* the latest first */
	unsigned lines;
	size_t size;
	size_t files;
};

struct conf_place {
	const char *path; /* owned by the source */
	unsigned line;
};

/*
 * Returns the text of a file and of those that it includes, for free(), or NULL. Its first line
 * has the number after `source->lines` as it was before the call.
 */
char *conf_source_read(struct conf_source *source, const char *path, struct error *error);
struct conf_place conf_source_place(const struct conf_source *source, unsigned line);
void conf_source_free(struct conf_source *source);

#endif
