#include <string.h>

#include "common/node/strategy.h"
#include "conf/conf.h"
#include "conf/loader.h"
#include "conf/sections.h"
#include "conf/value.h"

static void print_inline(const struct setting *settings, const void *values, FILE *out)
{
	for (const struct setting *setting = settings; setting && setting->key; setting++) {
		if (conf_value_is_set(setting, values)) {
			fputc(' ', out);
			conf_value_print(setting, values, out);
		}
	}
}

static void print_ifaces(const struct config *config, FILE *out)
{
	fputs("interfaces = (\n", out);
	for (size_t i = 0; i < config->iface_count; i++) {
		fputs("\t{ name = ", out);
		conf_value_print_text(config->ifaces[i].name, out);
		fputc(';', out);
		print_inline(config_iface_settings, &config->ifaces[i], out);
		fputs(i + 1 < config->iface_count ? " },\n" : " }\n", out);
	}
	fputs(");\n\n", out);
}

static const char *protocol_of(const struct rule *rule)
{
	return rule->strategy ? rule->strategy->name : "none";
}

static void print_rules(const struct config *config, FILE *out)
{
	fprintf(out, "# Where no rule matches, IPv4 groups use \"%s\" and IPv6 groups \"%s\".\n",
		protocol_of(&config->defaults[FAMILY_IPV4]),
		protocol_of(&config->defaults[FAMILY_IPV6]));
	fputs("groups = (\n", out);
	for (size_t i = 0; i < config->rule_count; i++) {
		const struct rule *rule = &config->rules[i];

		fprintf(out, "\t{ address = \"%s\"; protocol = \"%s\";",
			prefix_text(&rule->prefix).text, protocol_of(rule));
		print_inline(config_rule_settings, rule, out);
		if (rule->strategy)
			print_inline(rule->strategy->rule_settings, rule->options, out);
		fputs(i + 1 < config->rule_count ? " },\n" : " }\n", out);
	}
	fputs(");\n\n", out);
}

static void print_keys(const struct config *config, const char *name, FILE *out)
{
	for (struct conf_cursor at = {.config = config}; conf_next_section(&at);) {
		if (strcmp(at.section->name, name) != 0)
			continue;
		for (const struct setting *setting = at.section->settings; setting->key;
		     setting++) {
			fputs(*name ? "\t" : "", out);
			fputs(conf_value_is_set(setting, at.values) ? "" : "# ", out);
			conf_value_print(setting, at.values, out);
			fputc('\n', out);
		}
	}
}

static bool is_first_of_its_name(const struct conf_cursor *cursor)
{
	struct conf_cursor at = {.config = cursor->config};

	while (conf_next_section(&at))
		if (!strcmp(at.section->name, cursor->section->name))
			break;
	return at.section == cursor->section && at.owner == cursor->owner;
}

void conf_print(const struct config *config, FILE *out)
{
	print_ifaces(config, out);
	print_rules(config, out);
	print_keys(config, "", out);
	for (struct conf_cursor at = {.config = config}; conf_next_section(&at);) {
		if (!*at.section->name || !is_first_of_its_name(&at) ||
		    (!conf_can_sign && !strcmp(at.section->name, "security")))
			continue;
		fprintf(out, "\n%s = {\n", at.section->name);
		print_keys(config, at.section->name, out);
		fputs("};\n", out);
	}
}
