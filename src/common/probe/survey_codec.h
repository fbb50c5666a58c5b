/* A node's account in a survey, between JSON and the bytes that docs/survey.md describes. */
#ifndef COMMON_PROBE_SURVEY_CODEC_H
#define COMMON_PROBE_SURVEY_CODEC_H

#include <json-c/json.h>

#include "common/lib/wire.h"

#define SURVEY_ACCOUNT_MAX 900

/* Writes as many rows as fit, and counts the others under "omitted". */
void survey_pack(struct writer *out, enum family family, json_object *account);
/* Adds the account's keys to `account`. Returns false if the bytes are malformed. */
bool survey_unpack(struct reader in, enum family family, json_object *account);

#endif
