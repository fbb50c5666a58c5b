#include "conf/loader.h"

#include <stdio.h>
#include <uthash.h>

struct conf_claim {
	char what[128];
	unsigned line;
	UT_hash_handle hh;
};

unsigned conf_line(const struct conf_loader *loader, const config_setting_t *at)
{
	return loader->lines_before + config_setting_source_line(at);
}

bool conf_fail_at(struct conf_loader *loader, unsigned line, const char *cause)
{
	struct conf_place place = conf_source_place(&loader->source, line);
	struct error placed;

	error_set(&placed, "%s:%u: %s", place.path, place.line, cause);
	*loader->error = placed;
	return false;
}

bool conf_fail(struct conf_loader *loader, const config_setting_t *at, const char *format, ...)
{
	struct error cause;

	TEXT_FORMAT(cause.text, format);
	return conf_fail_at(loader, conf_line(loader, at), cause.text);
}

bool conf_claim(struct conf_loader *loader, const config_setting_t *at, const char *format, ...)
{
	struct conf_claim *claim = mem_zalloc(sizeof(*claim));
	struct conf_claim *earlier;

	TEXT_FORMAT(claim->what, format);
	HASH_FIND_STR(loader->claims, claim->what, earlier);
	if (earlier) {
		struct conf_place first = conf_source_place(&loader->source, earlier->line);

		free(claim);
		return conf_fail(loader, at, "%s is given twice; the first is at %s:%u",
				 earlier->what, first.path, first.line);
	}
	claim->line = conf_line(loader, at);
	HASH_ADD_STR(loader->claims, what, claim);
	return true;
}

void conf_loader_free(struct conf_loader *loader)
{
	struct conf_claim *claim = loader->claims;

	HASH_CLEAR(hh, loader->claims);
	while (claim) {
		struct conf_claim *next = claim->hh.next;

		free(claim);
		claim = next;
	}
	conf_source_free(&loader->source);
}

const struct setting *conf_find_key(const struct setting *settings, const char *key)
{
	for (; settings && settings->key; settings++)
		if (!strcasecmp(settings->key, key))
			return settings;
	return NULL;
}

void conf_offer_keys(struct suggestion *suggestion, const struct setting *settings)
{
	for (; settings && settings->key; settings++)
		suggestion_offer(suggestion, settings->key);
}
