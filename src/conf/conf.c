/*
 * Loads the main file and then its folder of further files. Their lists add up. Any other key may
 * be set once in all, so that no file silently overrules another.
 */
#include "conf/conf.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/node/strategy.h"
#include "conf/loader.h"
#include "conf/sections.h"
#include "conf/value.h"

/* libconfig 1.5 leaks the string that it stops at, if a syntax error is one. */
void __lsan_disable(void) __attribute__((weak)); // NOLINT
void __lsan_enable(void) __attribute__((weak));	 // NOLINT

static bool is_section(const struct config *config, const char *name)
{
	for (struct conf_cursor at = {.config = config}; conf_next_section(&at);)
		if (!strcasecmp(at.section->name, name))
			return true;
	return false;
}

static bool refuse_key(struct conf_loader *loader, const char *section,
		       const config_setting_t *member)
{
	const char *key = config_setting_name(member);
	struct suggestion nearest = {.typed = key};
	const char *home = NULL;

	for (struct conf_cursor at = {.config = loader->config}; conf_next_section(&at);) {
		if (!home && conf_find_key(at.section->settings, key))
			home = *at.section->name ? at.section->name : "no section";
		if (!strcasecmp(at.section->name, section))
			conf_offer_keys(&nearest, at.section->settings);
		else if (!*section)
			suggestion_offer(&nearest, at.section->name);
	}
	if (!*section) {
		suggestion_offer(&nearest, "interfaces");
		suggestion_offer(&nearest, "groups");
	}
	if (conf_find_key(config_rule_settings, key))
		home = "a rule of groups";
	if (conf_find_key(config_iface_settings, key))
		home = "an entry of interfaces";
	if (home && !nearest.best)
		return conf_fail(loader, member, "unknown key \"%s\" here; it belongs in %s", key,
				 home);
	return conf_fail(loader, member, "unknown key \"%s\"%s%s%s", key, *section ? " in " : "",
			 section, suggestion_text(&nearest));
}

static bool read_key(struct conf_loader *loader, const char *section,
		     const config_setting_t *member)
{
	for (struct conf_cursor at = {.config = loader->config}; conf_next_section(&at);) {
		const struct setting *setting =
			conf_find_key(at.section->settings, config_setting_name(member));

		if (!setting || strcasecmp(at.section->name, section) != 0)
			continue;
		if (at.owner)
			loader->strategy_lines[at.owner - 1] = conf_line(loader, member);
		if (!conf_value_read(setting, member, (void *)at.values, loader->error))
			return conf_fail(loader, member, "%s", loader->error->text);
		return conf_claim(loader, member, "%s%s%s", at.section->name, *section ? "." : "",
				  setting->key);
	}
	return refuse_key(loader, section, member);
}

static bool read_top_key(struct conf_loader *loader, const config_setting_t *member)
{
	const char *key = config_setting_name(member);

	if (!strcasecmp(key, "interfaces"))
		return conf_read_ifaces(loader, member);
	if (!strcasecmp(key, "groups"))
		return conf_read_rules(loader, member);
	if (!is_section(loader->config, key))
		return read_key(loader, "", member);
	if (!config_setting_is_group(member))
		return conf_fail(loader, member, "%s is a section: write %s = { KEY = VALUE; };",
				 key, key);
	if (!strcasecmp(key, "security"))
		loader->security_line = conf_line(loader, member);
	for (int i = 0; i < config_setting_length(member); i++)
		if (!read_key(loader, key, config_setting_get_elem(member, (unsigned)i)))
			return false;
	return true;
}

static bool refuse_syntax(struct conf_loader *loader, const config_t *tree, const char *text)
{
	unsigned line =
		MIN(loader->lines_before + (unsigned)config_error_line(tree), loader->source.lines);
	char quoted[100];
	size_t length = 0;
	struct error cause;

	for (unsigned i = loader->lines_before + 1; i < line; i++)
		text = strchr(text, '\n') + 1;
	text += strspn(text, " ");
	for (; *text && *text != '\n' && length + 1 < sizeof(quoted); text++) {
		bool suffix = *text == 'L' && length && strchr("0123456789", text[-1]);

		/* Hide the suffix that source.c gave each number. */
		if (!suffix)
			quoted[length++] = *text;
	}
	error_set(&cause, "%s at or just before: %.*s", config_error_text(tree), (int)length,
		  quoted);
	return conf_fail_at(loader, line, cause.text);
}

static bool parse(config_t *tree, const char *text)
{
	if (__lsan_disable)
		__lsan_disable();

	bool parsed = config_read_string(tree, text);

	if (__lsan_enable)
		__lsan_enable();
	return parsed;
}

static bool load_file(struct conf_loader *loader, const char *path)
{
	loader->lines_before = loader->source.lines;

	char *text = conf_source_read(&loader->source, path, loader->error);
	config_t tree;

	if (!text)
		return false;
	config_init(&tree);

	bool sound = parse(&tree, text) || refuse_syntax(loader, &tree, text);
	const config_setting_t *root = config_root_setting(&tree);

	for (int i = 0; sound && i < config_setting_length(root); i++)
		sound = read_top_key(loader, config_setting_get_elem(root, (unsigned)i));
	config_destroy(&tree);
	free(text);
	return sound;
}

/* Only NAME.conf is read, since editors and package managers leave other files behind. */
static int is_conf_name(const struct dirent *entry)
{
	const char *suffix = strrchr(entry->d_name, '.');

	return entry->d_name[0] != '.' && suffix && !strcasecmp(suffix, ".conf");
}

static bool load_folder(struct conf_loader *loader, const char *main_path)
{
	char path[PATH_MAX + NAME_MAX + 4];
	struct dirent **entries;
	bool sound = true;

	snprintf(path, sizeof(path), "%s.d", main_path);

	int count = scandir(path, &entries, is_conf_name, alphasort);

	if (count < 0)
		return errno == ENOENT || error_set(loader->error, "%s: %s", path, strerror(errno));
	for (int i = 0; i < count; i++) {
		snprintf(path, sizeof(path), "%s.d/%s", main_path, entries[i]->d_name);
		sound = sound && load_file(loader, path);
		free(entries[i]);
	}
	free((void *)entries);
	return sound;
}

static bool load_files(struct conf_loader *loader, const struct conf_origin *origin)
{
	if (!origin->path)
		return true;

	bool absent = origin->optional && access(origin->path, F_OK) < 0 && errno == ENOENT;

	return (absent || load_file(loader, origin->path)) && load_folder(loader, origin->path);
}

static bool add_named_ifaces(struct conf_loader *loader, const struct conf_origin *origin)
{
	struct config *config = loader->config;

	for (size_t i = 0; i < origin->iface_count; i++) {
		bool listed = false;

		for (size_t j = 0; j < config->iface_count; j++)
			listed = listed || !strcmp(config->ifaces[j].name, origin->ifaces[i]);
		if (!listed && !conf_add_iface(config, origin->ifaces[i], loader->error))
			return false;
	}
	return true;
}

static bool check_strategies(struct conf_loader *loader)
{
	const struct config *config = loader->config;

	for (size_t i = 0; config->strategies[i]; i++) {
		const struct strategy *strategy = config->strategies[i];
		const char *cause = NULL;

		if (strategy->check_settings)
			cause = strategy->check_settings(config_settings_of(config, strategy));
		if (!cause)
			continue;
		error_set(loader->error, "%s: %s", strategy->name, cause);
		return loader->strategy_lines[i] &&
		       conf_fail_at(loader, loader->strategy_lines[i], loader->error->text);
	}
	return true;
}

/* Two strategies with one number would each be handed the other's packets. */
static bool check_protocol_numbers(struct conf_loader *loader)
{
	const char *users[UINT8_MAX + 1] = {0};

	for (struct conf_cursor at = {.config = loader->config}; conf_next_section(&at);) {
		const struct setting *setting = conf_find_key(at.section->settings, "ip_protocol");
		uint32_t number =
			setting ? *(const uint32_t *)((const char *)at.values + setting->offset)
				: 0;
		unsigned line = 0;

		if (number && users[number]) {
			for (size_t i = 0; i < STRATEGIES_MAX; i++)
				line = loader->strategy_lines[i] ? loader->strategy_lines[i] : line;
			error_set(loader->error, "%s and %s both have ip_protocol %u",
				  users[number], at.section->name, number);
			return conf_fail_at(loader, line, loader->error->text);
		}
		users[number] = at.section->name;
	}
	return true;
}

struct config *conf_load(const struct strategy *const *strategies, const struct conf_origin *origin,
			 struct error *error)
{
	struct conf_loader loader = {.config = config_new(strategies), .error = error};
	bool sound = load_files(&loader, origin) && add_named_ifaces(&loader, origin) &&
		     check_strategies(&loader) && check_protocol_numbers(&loader) &&
		     conf_load_keys(&loader, origin);

	conf_loader_free(&loader);
	if (sound)
		return loader.config;
	config_free(loader.config);
	return NULL;
}
