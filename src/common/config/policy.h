/* Which rule governs a group, and which rules make sense. */
#ifndef COMMON_CONFIG_POLICY_H
#define COMMON_CONFIG_POLICY_H

#include "common/config/config.h"

/*
 * Returns the matching rule with the longest prefix, or else the family's default. Returns NULL for
 * an address that Roamcast leaves alone: its protocol is "none", or it is link-scoped or broadcast
 * and no rule names that very address.
 */
const struct rule *policy_lookup(const struct config *config, const struct addr *group);

/* An entry of a table in which the longest matching prefix gives policy_lookup()'s answer. */
struct policy_entry {
	struct prefix prefix;
	const struct rule *rule; /* NULL if the prefix is left alone */
};

/* Returns an array for free(), with the longest prefixes first. */
struct policy_entry *policy_entries(const struct config *config, size_t *count);

/* Returns NULL for a sound rule, or else the cause of its fault, which may be in `buffer`. */
const char *policy_check_rule(const struct config *config, const struct rule *rule, char *buffer,
			      size_t size);

#endif
