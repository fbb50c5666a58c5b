#include "common/config/config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/lib/util.h"
#include "common/node/strategy.h"
#include "common/security/keyring.h"

#define RULES_MAX 4096

#define LIMIT(...) NUMBER_IN(limits, __VA_ARGS__)
#define PATH(field)                                                                                \
	{                                                                                          \
		.key = #field, .type = SETTING_TEXT,                                               \
		.offset = offsetof(struct config, security.field)                                  \
	}
// NOLINTBEGIN(bugprone-macro-parentheses): they name a member
#define NUMBER_IN(section, field, initial_, min_, max_)                                            \
	{                                                                                          \
		.key = #field, .type = SETTING_NUMBER,                                             \
		.offset = offsetof(struct config, section.field), .initial = (initial_),           \
		.min = (min_), .max = (max_)                                                       \
	}
// NOLINTEND(bugprone-macro-parentheses)

static const struct setting top_settings[] = {
	{.key = "forwarding",
	 .type = SETTING_CHOICE,
	 .offset = offsetof(struct config, forwarding),
	 .choices = (const char *const[]){"auto", "bpf", "mroute", "user", NULL}},
	NUMBER_SETTING(struct config, mroute_table, 0, 0, 999999999),
	NUMBER_SETTING(struct config, unicast_frames, FLOW_HOPS_MAX, 0, FLOW_HOPS_MAX),
	NUMBER_SETTING(struct config, duplicate_entries, 32768, 256, 16777216),
	NUMBER_SETTING(struct config, duplicate_hold_ms, 5000, 100, 30000),
	NUMBER_SETTING(struct config, flow_timeout_ms, 30000, 1000, 3600000),
	NUMBER_SETTING(struct config, hold_timeout_ms, 5000, 100, 60000),
	NUMBER_SETTING(struct config, neighbor_timeout_ms, 15000, 1000, 3600000),
	NUMBER_SETTING(struct config, probe_wait_ms, 1000, 50, 30000),
	{0},
};

static const struct setting limit_settings[] = {
	LIMIT(groups, 2000, 1, 1000000),
	LIMIT(flows, 10000, 1, 1000000),
	LIMIT(neighbors, 500, 1, 4096),
	LIMIT(sources_per_listener, 256, 1, 65536),
	LIMIT(held_per_flow, 256, 1, 65536),
	LIMIT(held_kbytes, 1024, 64, 1048576),
	LIMIT(delayed_messages, 4096, 16, 1000000),
	LIMIT(encap_ids_per_source, 1024, 16, 32768),
	LIMIT(reassemblies, 32, 1, 4096),
	LIMIT(traces, 16384, 16, 10000000),
	LIMIT(repair_kbytes, 512, 16, 65536),
	{0},
};

static const struct setting link_settings[] = {
	NUMBER_IN(link, report_interval_ms, 1000, 100, 25000),
	NUMBER_IN(link, group_rate_kbps, GROUP_RATE_USUAL_KBPS, 100, 10000000),
	{0},
};

static const struct setting lan_settings[] = {
	NUMBER_IN(lan, query_interval_ms, 125000, 1000, 3600000),
	NUMBER_IN(lan, query_response_interval_ms, 10000, 100, 600000),
	NUMBER_IN(lan, last_member_query_interval_ms, 1000, 100, 25000),
	NUMBER_IN(lan, robustness, 2, 1, 7),
	NUMBER_IN(lan, igmp_version, 3, 2, 3),
	NUMBER_IN(lan, mld_version, 2, 1, 2),
	NUMBER_IN(lan, gateway_hello_interval_ms, 1000, 100, 600000),
	{0},
};

static const struct setting security_settings[] = {
	PATH(key_file),
	PATH(node_key_file),
	PATH(trusted_keys),
	{.key = "accept_unsigned",
	 .type = SETTING_BOOL,
	 .offset = offsetof(struct config, security.accept_unsigned)},
	{0},
};

const struct section config_sections[] = {
	{"", top_settings},    {"limits", limit_settings},	{"link", link_settings},
	{"lan", lan_settings}, {"security", security_settings}, {0},
};

const struct setting config_iface_settings[] = {
	{.key = "role",
	 .type = SETTING_CHOICE,
	 .offset = offsetof(struct iface_config, role),
	 .choices = (const char *const[]){"mesh", "lan", NULL}},
	{0},
};

const struct setting config_rule_settings[] = {
	BOOL_SETTING(struct rule, join, false),
	NUMBER_SETTING(struct rule, min_ttl, 0, 0, 255),
	NUMBER_SETTING(struct rule, rate_limit_kbps, 0, 0, 100000000),
	NUMBER_SETTING(struct rule, repair_ms, 2000, 0, 5000),
	{.key = "ports", .type = SETTING_PORTS, .offset = offsetof(struct rule, ports)},
	{0},
};

static void init_sections(const struct section *sections, void *values)
{
	for (const struct section *section = sections; section && section->name; section++)
		settings_init(section->settings, values);
}

static void init_rule(struct rule *rule, const struct prefix *prefix,
		      const struct strategy *strategy)
{
	*rule = (struct rule){.prefix = *prefix, .strategy = strategy};
	settings_init(config_rule_settings, rule);
	if (strategy)
		settings_init(strategy->rule_settings, rule->options);
}

struct config *config_new(const struct strategy *const *strategies)
{
	const struct prefix all_groups[FAMILY_COUNT] = {
		[FAMILY_IPV4] = {addr_from_ipv4(0xe0000000), 4},
		[FAMILY_IPV6] = {{{0xff}}, 8},
	};
	struct config *config = mem_zalloc(sizeof(*config));

	config->strategies = strategies;
	init_sections(config_sections, config);
	for (size_t i = 0; i < STRATEGIES_MAX && strategies[i]; i++) {
		config->strategy_settings[i] = mem_zalloc(strategies[i]->settings_size);
		init_sections(strategies[i]->sections, config->strategy_settings[i]);
		for (int family = 0; family < FAMILY_COUNT; family++)
			if (!config->defaults[family].strategy &&
			    strategies[i]->serves & 1U << family)
				init_rule(&config->defaults[family], &all_groups[family],
					  strategies[i]);
	}
	return config;
}

void config_free(struct config *config)
{
	if (!config)
		return;
	for (size_t i = 0; i < STRATEGIES_MAX; i++)
		free(config->strategy_settings[i]);
	keyring_free(config->keyring);
	free(config->rules);
	free(config);
}

struct iface_config *config_add_iface(struct config *config, const char *name)
{
	struct iface_config *iface;

	if (config->iface_count == IFACES_MAX)
		return NULL;
	iface = &config->ifaces[config->iface_count++];
	snprintf(iface->name, sizeof(iface->name), "%s", name);
	settings_init(config_iface_settings, iface);
	return iface;
}

struct rule *config_add_rule(struct config *config, const struct prefix *prefix,
			     const struct strategy *strategy)
{
	struct rule *rules;

	if (config->rule_count == RULES_MAX)
		return NULL;
	rules = realloc(config->rules, (config->rule_count + 1) * sizeof(*rules));
	if (!rules)
		return NULL;
	config->rules = rules;
	init_rule(&rules[config->rule_count], prefix, strategy);
	return &rules[config->rule_count++];
}

const struct strategy *config_find_strategy(const struct config *config, const char *name)
{
	for (size_t i = 0; config->strategies[i]; i++)
		if (strcasecmp(config->strategies[i]->name, name) == 0)
			return config->strategies[i];
	return NULL;
}

void *config_settings_of(const struct config *config, const struct strategy *strategy)
{
	for (size_t i = 0; config->strategies[i]; i++)
		if (config->strategies[i] == strategy)
			return config->strategy_settings[i];
	return NULL;
}

static const struct setting *find_in(const struct section *sections, const char *name,
				     const char *key)
{
	for (const struct section *section = sections; section && section->name; section++)
		if (strcmp(section->name, name) == 0)
			return settings_find(section->settings, key);
	return NULL;
}

const struct setting *config_find_setting(struct config *config, const char *section,
					  const char *key, void **values)
{
	const struct setting *setting = find_in(config_sections, section, key);

	*values = config;
	for (size_t i = 0; !setting && config->strategies[i]; i++) {
		setting = find_in(config->strategies[i]->sections, section, key);
		*values = config->strategy_settings[i];
	}
	return setting;
}
