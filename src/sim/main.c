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

static uint32_t *rule_number(struct rule *rule, const struct setting *setting)
{
	return (uint32_t *)((char *)rule + setting->offset);
}

/* A key without a section may be one of a rule's numbers, which then holds for its group. */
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

/* The rule that a stream's group starts from: the file's, or one with no strategy. */
static struct rule filed_rule(const struct config *config, const struct stream *stream)
{
	const struct rule *found = policy_lookup(config, &stream->group);

	return found ? *found : (struct rule){0};
}

static bool check_protocol(const struct config *config, const char *name, struct error *error)
{
	struct suggestion nearest = {.typed = name};

	if (!name || config_find_strategy(config, name))
		return true;
	for (const struct strategy *const *each = config->strategies; *each; each++)
		suggestion_offer(&nearest, (*each)->name);
	return error_set(error, "--protocol: unknown protocol \"%s\"%s", name,
			 suggestion_text(&nearest));
}

/* Adds a rule for the stream's group alone, with the numbers of the file's rule. */
static struct rule *add_rule(struct config *config, const struct scenario *scenario,
			     const struct stream *stream, struct rule *filed, struct error *error)
{
	const struct strategy *strategy = scenario->protocol
						  ? config_find_strategy(config, scenario->protocol)
						  : filed->strategy;
	struct prefix group = {stream->group, 32};
	struct rule *rule = strategy ? config_add_rule(config, &group, strategy) : NULL;

	if (!rule) {
		error_set(error, "%s leaves %s alone; name a --protocol", scenario->config_file,
			  addr_text(&stream->group).text);
		return NULL;
	}
	if (strategy == filed->strategy)
		memcpy(rule->options, filed->options, sizeof(rule->options));
	for (const struct setting *each = config_rule_settings; filed->strategy && each->key;
	     each++)
		if (each->type == SETTING_NUMBER)
			*rule_number(rule, each) = *rule_number(filed, each);
	return rule;
}

static uint32_t *relays_choice(struct rule *rule, const struct setting *setting)
{
	return &rule->options[setting->offset / sizeof(uint32_t)];
}

static bool choose_relays(struct rule *rule, const char *relays, struct error *error)
{
	const struct setting *setting = settings_find(rule->strategy->rule_settings, "relays");
	uint32_t choice = 0;

	if (!setting)
		return error_set(error, "--relays goes with flood, not with %s",
				 rule->strategy->name);
	while (strcasecmp(setting->choices[choice], relays) != 0)
		if (!setting->choices[++choice])
			return error_set(error, "--relays must be all, ecds or mpr, not \"%s\"",
					 relays);
	*relays_choice(rule, setting) = choice;
	return true;
}

static void show_protocol(struct rule *rule, json_object *results)
{
	const struct setting *setting = settings_find(rule->strategy->rule_settings, "relays");

	show_text(results, "protocol", rule->strategy->name);
	if (setting)
		show_text(results, "relays", setting->choices[*relays_choice(rule, setting)]);
}

/* Replaces the file's rules by one for each stream, in the streams' order. */
static bool replace_rules(struct config *config, const struct scenario *scenario,
			  struct error *error)
{
	struct rule filed[STREAMS_MAX];

	for (size_t i = 0; i < scenario->stream_count; i++)
		filed[i] = filed_rule(config, &scenario->streams[i]);
	config->rule_count = 0;
	for (size_t i = 0; i < scenario->stream_count; i++) {
		struct rule *rule =
			add_rule(config, scenario, &scenario->streams[i], &filed[i], error);

		if (!rule || (scenario->relays && !choose_relays(rule, scenario->relays, error)))
			return false;
		for (size_t set = 0; set < scenario->override_count; set++)
			if (!override(config, rule, scenario->overrides[set], error))
				return false;
	}
	return true;
}

static bool configure(struct config *config, const struct scenario *scenario, json_object *results,
		      struct error *error)
{
	config->iface_count = 0;
	config_add_iface(config, "wlan0");
	if (!check_protocol(config, scenario->protocol, error) ||
	    !replace_rules(config, scenario, error))
		return false;
	for (const struct strategy *const *each = config->strategies; *each; each++) {
		const char *cause =
			(*each)->check_settings
				? (*each)->check_settings(config_settings_of(config, *each))
				: NULL;

		if (cause)
			return error_set(error, "--set: %s", cause);
	}
	show_protocol(&config->rules[0], results);
	return true;
}

static const char *cell_text(json_object *value)
{
	return value ? json_object_get_string(value) : "-";
}

static void print_table(json_object *object)
{
	json_object_object_foreach(object, key, value)
		if (!json_object_is_type(value, json_type_object) &&
		    !json_object_is_type(value, json_type_array))
			printf("%-34s%s\n", key, cell_text(value));
}

static void print_streams(json_object *streams)
{
	printf("\n%-34s%-10s%-10s%s\n", "stream", "delivery", "usable", "delay_p95_ms");
	for (size_t i = 0; i < json_object_array_length(streams); i++) {
		json_object *row = json_object_array_get_idx(streams, i);

		printf("%-34s%-10s%-10s%s\n", cell_text(json_object_object_get(row, "name")),
		       cell_text(json_object_object_get(row, "delivery")),
		       cell_text(json_object_object_get(row, "usable")),
		       cell_text(json_object_object_get(row, "delay_p95_ms")));
	}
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
		     struct movement *movement, json_object *results, struct error *error)
{
	struct world *world = world_new(scenario, config);
	struct page *page =
		scenario->page_file ? page_open(scenario->page_file, world, error) : NULL;
	bool sound = page || !scenario->page_file;

	show_number(results, "nodes", (int64_t)scenario->radio.nodes);
	show_number(results, "range", (int64_t)scenario->radio.range);
	show_number(results, "members", (int64_t)scenario->streams[0].members);
	show_number(results, "sources", (int64_t)scenario->streams[0].sources);
	show_number(results, "seed", scenario->radio.seed);
	movement_schedule(movement);
	if (sound)
		world_run(world, results);
	if (page)
		sound = page_close(page, results, error);
	world_free(world);
	return sound;
}

static int run(struct scenario *scenario, json_object *results, struct error *error)
{
	struct config *config = conf_load(
		roamcast_strategies, &(struct conf_origin){.path = scenario->config_file}, error);
	struct movement movement = {0};
	int status = EXIT_FAILURE;

	if (config &&
	    (!scenario->movement_file ||
	     movement_read(&movement, scenario->movement_file, error)) &&
	    check_pcap_folder(scenario->radio.pcap_prefix, error)) {
		if (!scenario_settle(scenario, movement.nodes, error) ||
		    !configure(config, scenario, results, error))
			status = EXIT_USAGE;
		else if (simulate(scenario, config, &movement, results, error))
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
	json_object *results;
	struct error error;

	if (status >= 0)
		return status;
	results = json_object_new_object();
	status = run(&scenario, results, &error);
	if (status != EXIT_SUCCESS) {
		fprintf(stderr, "roamcast-sim: %s\n", error.text);
	} else if (scenario.json) {
		puts(json_object_to_json_string_ext(results, JSON_C_TO_STRING_PRETTY |
								     JSON_C_TO_STRING_SPACED));
	} else {
		print_table(results);
		if (scenario.counters)
			print_table(json_object_object_get(results, "counters"));
		if (scenario.stream_count > 1)
			print_streams(json_object_object_get(results, "streams"));
	}
	json_object_put(results);
	return status;
}
