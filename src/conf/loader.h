/* What the parts of the configuration loader share. */
#ifndef CONF_LOADER_H
#define CONF_LOADER_H

#include <libconfig.h>

#include "conf/conf.h"
#include "conf/source.h"

struct conf_claim;

struct conf_loader {
	struct config *config;
	struct error *error;
	struct conf_source source;
	unsigned lines_before; /* those of the files that were parsed earlier */
	struct conf_claim *claims;
	unsigned security_line;			 /* where the `security` section is, or 0 */
	unsigned strategy_lines[STRATEGIES_MAX]; /* where each strategy last had a key set, or 0 */
};

/* Returns a setting's line, numbered across all the files that were read. */
unsigned conf_line(const struct conf_loader *loader, const config_setting_t *at);
/*
 * conf_fail_at() and conf_fail() set the loader's error to "FILE:LINE: cause", and return false.
 * The cause may be the text of the loader's own error.
 */
bool conf_fail_at(struct conf_loader *loader, unsigned line, const char *cause);
bool conf_fail(struct conf_loader *loader, const config_setting_t *at, const char *format, ...)
	PRINTF_LIKE(3);

/*
 * Records that the thing which `format` names was given at `at`. If that thing was given before,
 * fails with an error that names both places.
 */
bool conf_claim(struct conf_loader *loader, const config_setting_t *at, const char *format, ...)
	PRINTF_LIKE(3);
void conf_loader_free(struct conf_loader *loader);

/* Finds a key in a table, ignoring case. The table may be NULL. */
const struct setting *conf_find_key(const struct setting *settings, const char *key);
void conf_offer_keys(struct suggestion *suggestion, const struct setting *settings);

/* keys.c, or keys_absent.c in a build that cannot sign */
extern const bool conf_can_sign;
bool conf_load_keys(struct conf_loader *loader, const struct conf_origin *origin);

/* lists.c */
bool conf_read_ifaces(struct conf_loader *loader, const config_setting_t *list);
bool conf_read_rules(struct conf_loader *loader, const config_setting_t *list);
struct iface_config *conf_add_iface(struct config *config, const char *name, struct error *error);

#endif
