/* Configuration files, read and written as the tables of settings describe them. */
#ifndef CONF_CONF_H
#define CONF_CONF_H

#include <stdio.h>
#include <sys/types.h>

#include "common/config/config.h"
#include "common/lib/text.h"

/* Where a configuration comes from. */
struct conf_origin {
	const char *path; /* the files PATH.d/NAME.conf are read after it; NULL for defaults only */
	bool optional;	  /* the file need not exist */
	char *const *ifaces; /* mesh interfaces to add, unless the files list them */
	size_t iface_count;
	gid_t group; /* the daemon's group, which may read the keys; 0 for none */
};

/* Returns a checked configuration for config_free(), or NULL with "FILE:LINE: cause". */
struct config *conf_load(const struct strategy *const *strategies, const struct conf_origin *origin,
			 struct error *error);
/* Writes every setting, as a file that loads to the same configuration. */
void conf_print(const struct config *config, FILE *out);

#endif
