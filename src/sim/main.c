/* roamcast-sim: settles the scenario and its configuration, runs it, and prints the results. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/config/policy.h"
#include "conf/conf.h"
#include "conf/program.h"
#include "conf/strategies.h"
#include "sim/movement.h"
#include "sim/page.h"

/* The defaults give way to a smaller network, but what was asked for does not. */
static bool settle_counts(struct scenario *scenario, size_t scripted, struct error *error)
{
	size_t *nodes = &scenario->radio.nodes;

	if (scripted && *nodes && *nodes != scripted)
		return error_set(error, "--nodes is %zu, but %s places %zu", *nodes,
				 scenario->movement_file, scripted);
	scenario->radio.scripted = scripted;
	*nodes = *nodes ? *nodes : scripted ? scripted : scenario->usual.nodes;
	if (!scenario->members)
		scenario->members = MIN(*nodes, scenario->usual.members);
	if (!scenario->sources)
		scenario->sources = MIN(scenario->members, scenario->usual.sources);
	if (scenario->members > *nodes)
		return error_set(error, "--members is %zu, but there are only %zu nodes",
				 scenario->members, *nodes);
	if (scenario->sources > scenario->members)
		return error_set(error, "--sources is %zu, but there are only %zu members",
				 scenario->sources, scenario->members);
	return true;
}

static uint32_t *rule_number(struct rule *rule, const struct setting *setting)
{
	return (uint32_t *)((char *)rule + setting->offset);
}

/* A key without a section may be one of a rule's numbers, which then holds for the group. */
static const struct setting *find_setting(struct config *config, struct rule *rule,
					  const char *section, const char *key, void **values)
{
	const struct setting *setting = *section ? NULL : settings_find(config_rule_settings, key);

	*values = rule;
	return setting && setting->type == SETTING_NUMBER
		       ? setting
		       : config_find_setting(config, section, key, values);
}

static bool override(struct config *config, struct rule *rule, const char *text,
		     struct error *error)
{
	char section[128], *key, *value, *end;
	const struct setting *setting = NULL;
	unsigned long number;
	void *values;

	snprintf(section, sizeof(section), "%s%s", memchr(text, '.', strcspn(text, "=")) ? "" : ".",
		 text);
	value = strchr(section, '=');
	key = strchr(section, '.');
	*key++ = '\0';
	if (value) {
		*value++ = '\0';
		setting = find_setting(config, rule, section, key, &values);
	}
	if (!setting || (setting->type != SETTING_NUMBER && setting->type != SETTING_BOOL))
		return error_set(
			error, "--set \"%s\" names no number or switch of roamcast.conf(5)", text);
	number = strtoul(value, &end, 10);
	if (end == value || *end || number < setting->min || number > MAX(setting->max, 1))
		return error_set(error, "--set \"%s\": the value must be from %u to %u", text,
				 setting->min, MAX(setting->max, 1));
	if (setting->type == SETTING_BOOL)
		*((bool *)values + setting->offset) = number;
	else
		*(uint32_t *)((char *)values + setting->offset) = (uint32_t)number;
	return true;
}

/* The group gets a rule of its own, which starts from the one that the file has for it. */
static struct rule *choose_protocol(struct config *config, const struct scenario *scenario,
				    struct error *error)
{
	struct suggestion nearest = {.typed = scenario->protocol};
	const struct strategy *strategy =
		scenario->protocol ? config_find_strategy(config, scenario->protocol) : NULL;
	struct rule filed = {0}, *rule;
	const struct rule *found;
	struct prefix group;

	prefix_parse(SIM_GROUP, &group);
	found = policy_lookup(config, &group.addr);
	if (found)
		filed = *found;
	if (scenario->protocol && !strategy) {
		for (const struct strategy *const *each = config->strategies; *each; each++)
			suggestion_offer(&nearest, (*each)->name);
		error_set(error, "--protocol: unknown protocol \"%s\"%s", scenario->protocol,
			  suggestion_text(&nearest));
		return NULL;
	}
	strategy = strategy ? strategy : filed.strategy;
	config->rule_count = 0;
	rule = strategy ? config_add_rule(config, &group, strategy) : NULL;
	if (!rule)
		error_set(error, "%s leaves " SIM_GROUP " alone; name a --protocol",
			  scenario->config_file);
	else if (strategy == filed.strategy)
		memcpy(rule->options, filed.options, sizeof(rule->options));
	for (const struct setting *each = config_rule_settings; rule && found && each->key; each++)
		if (each->type == SETTING_NUMBER)
			*rule_number(rule, each) = *rule_number(&filed, each);
	return rule;
}

static bool choose_relays(struct rule *rule, const char *relays, json_object *report,
			  struct error *error)
{
	const struct setting *setting = settings_find(rule->strategy->rule_settings, "relays");
	uint32_t *choice = setting ? &rule->options[setting->offset / sizeof(uint32_t)] : NULL;

	report_text(report, "protocol", rule->strategy->name);
	if (!setting)
		return !relays || error_set(error, "--relays goes with flood, not with %s",
					    rule->strategy->name);
	for (*choice = relays ? 0 : *choice;
	     relays && strcasecmp(setting->choices[*choice], relays) != 0;)
		if (!setting->choices[++*choice])
			return error_set(error, "--relays must be all, ecds or mpr, not \"%s\"",
					 relays);
	report_text(report, "relays", setting->choices[*choice]);
	return true;
}

static bool configure(struct config *config, const struct scenario *scenario, json_object *report,
		      struct error *error)
{
	struct rule *rule = choose_protocol(config, scenario, error);

	config->iface_count = 0;
	config_add_iface(config, "wlan0");
	for (size_t i = 0; rule && i < scenario->override_count; i++)
		if (!override(config, rule, scenario->overrides[i], error))
			return false;
	for (const struct strategy *const *each = config->strategies; rule && *each; each++) {
		const char *cause =
			(*each)->check_settings
				? (*each)->check_settings(config_settings_of(config, *each))
				: NULL;

		if (cause)
			return error_set(error, "--set: %s", cause);
	}
	return rule && choose_relays(rule, scenario->relays, report, error);
}

static void print_table(json_object *object)
{
	json_object_object_foreach(object, key, value)
		if (!json_object_is_type(value, json_type_object))
			printf("%-34s%s\n", key, value ? json_object_get_string(value) : "-");
}

/* ns-3 would abort. */
static bool check_pcap_folder(const char *prefix, struct error *error)
{
	char path[4096];

	snprintf(path, sizeof(path), "%s-", prefix ? prefix : "");
	return !prefix || access(dirname(path), W_OK) == 0 ||
	       error_set(error, "--pcap %s: %s", prefix, strerror(errno));
}

static bool simulate(const struct scenario *scenario, const struct config *config,
		     struct movement *movement, json_object *report, struct error *error)
{
	struct world *world = world_new(scenario, config);
	struct page *page =
		scenario->page_file ? page_open(scenario->page_file, world, error) : NULL;
	bool sound = page || !scenario->page_file;

	report_number(report, "nodes", (int64_t)scenario->radio.nodes);
	report_number(report, "range", (int64_t)scenario->radio.range);
	report_number(report, "members", (int64_t)scenario->members);
	report_number(report, "sources", (int64_t)scenario->sources);
	report_number(report, "seed", scenario->radio.seed);
	movement_schedule(movement);
	if (sound)
		world_run(world, report);
	if (page)
		sound = page_close(page, report, error);
	world_free(world);
	return sound;
}

static int run(struct scenario *scenario, json_object *report, struct error *error)
{
	struct config *config = conf_load(
		roamcast_strategies, &(struct conf_origin){.path = scenario->config_file}, error);
	struct movement movement = {0};
	int status = EXIT_FAILURE;

	if (config &&
	    (!scenario->movement_file ||
	     movement_read(&movement, scenario->movement_file, error)) &&
	    check_pcap_folder(scenario->radio.pcap_prefix, error)) {
		if (!settle_counts(scenario, movement.nodes, error) ||
		    !configure(config, scenario, report, error))
			status = EXIT_USAGE;
		else if (simulate(scenario, config, &movement, report, error))
			status = EXIT_SUCCESS;
	}
	movement_free(&movement);
	config_free(config);
	return status;
}

int main(int argc, char **argv)
{
	struct scenario scenario;
	int status = scenario_parse(argc, argv, &scenario);
	json_object *report;
	struct error error;

	if (status >= 0)
		return status;
	report = json_object_new_object();
	status = run(&scenario, report, &error);
	if (status != EXIT_SUCCESS) {
		fprintf(stderr, "roamcast-sim: %s\n", error.text);
	} else if (scenario.json) {
		puts(json_object_to_json_string_ext(report, JSON_C_TO_STRING_PRETTY |
								    JSON_C_TO_STRING_SPACED));
	} else {
		print_table(report);
		if (scenario.counters)
			print_table(json_object_object_get(report, "counters"));
	}
	json_object_put(report);
	return status;
}
