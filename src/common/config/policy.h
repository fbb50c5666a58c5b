/* Which rule governs a group, and which rules make sense. */
#ifndef COMMON_CONFIG_POLICY_H
#define COMMON_CONFIG_POLICY_H

#include "common/config/config.h"

/*
 * The rule with the longest prefix, or the family's default. NULL if the address is left alone:
 * its protocol is "none", or it is link-scoped or broadcast and no rule names exactly it.
 */
const struct rule *policy_lookup(const struct config *config, const struct addr *group);

/* For a filter that takes the longest matching prefix, and so gives policy_lookup()'s answers. */
struct policy_entry {
	struct prefix prefix;
	const struct rule *rule; /* NULL if it is left alone */
};

/* Returns an array for free(), with the longest prefixes first. */
struct policy_entry *policy_entries(const struct config *config, size_t *count);

/* NULL for a sound rule, or else the cause, which may be in `buffer`. */
const char *policy_check_rule(const struct config *config, const struct rule *rule, char *buffer,
			      size_t size);

#endif
