/* One setting's value: from libconfig's tree into its struct, and from there to text. */
#ifndef CONF_VALUE_H
#define CONF_VALUE_H

#include <libconfig.h>
#include <stdio.h>

#include "common/config/setting.h"
#include "common/lib/text.h"

/* The errors of the three readers name the key and the value. The caller adds the file and line. */
bool conf_value_read(const struct setting *setting, const config_setting_t *from, void *values,
		     struct error *error);
bool conf_value_read_prefix(const config_setting_t *from, struct prefix *prefix,
			    struct error *error);
const char *conf_value_read_text(const config_setting_t *from, struct error *error);

/* Returns false if the setting is a text, a prefix or a list of ports, and is empty. */
bool conf_value_is_set(const struct setting *setting, const void *values);
/* Writes `key = value;`. */
void conf_value_print(const struct setting *setting, const void *values, FILE *out);
void conf_value_print_text(const char *text, FILE *out);

#endif
