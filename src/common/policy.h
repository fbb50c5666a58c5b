/* Which rule governs a group, and which rules make sense. */
#ifndef COMMON_POLICY_H
#define COMMON_POLICY_H

#include "common/config.h"

/*
 * The rule with the longest prefix, or the family's default. NULL if the address is left alone:
 * its protocol is "none", or it is link-scoped or broadcast and no rule names exactly it.
 */
const struct rule *policy_lookup(const struct config *config, const struct addr *group);

/* NULL for a sound rule, or else the cause, which may be in `buffer`. */
const char *policy_check_rule(const struct config *config, const struct rule *rule, char *buffer,
			      size_t size);

#endif
