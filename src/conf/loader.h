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
	unsigned security_line;			 /* where that section is, or 0 */
	unsigned strategy_lines[STRATEGIES_MAX]; /* where each last had a key set, or 0 */
};

unsigned conf_line(const struct conf_loader *loader, const config_setting_t *at);
/* These put the place before the cause, which may be the loader's own error, and return false. */
bool conf_fail_at(struct conf_loader *loader, unsigned line, const char *cause);
bool conf_fail(struct conf_loader *loader, const config_setting_t *at, const char *format, ...)
	PRINTF_LIKE(3);

/* Records that something was given here. If it was given before, fails and names both places. */
bool conf_claim(struct conf_loader *loader, const config_setting_t *at, const char *format, ...)
	PRINTF_LIKE(3);
void conf_loader_free(struct conf_loader *loader);

/* In any case. The table may be NULL. */
const struct setting *conf_find_key(const struct setting *settings, const char *key);
void conf_offer_keys(struct suggestion *suggestion, const struct setting *settings);

/* conf_keys.c */
bool conf_load_keys(struct conf_loader *loader, const struct conf_origin *origin);

/* conf_lists.c */
bool conf_read_ifaces(struct conf_loader *loader, const config_setting_t *list);
bool conf_read_rules(struct conf_loader *loader, const config_setting_t *list);
struct iface_config *conf_add_iface(struct config *config, const char *name, struct error *error);

#endif
