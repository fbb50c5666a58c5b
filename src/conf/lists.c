/* The two lists of a configuration: `interfaces` and `groups`. */
#include <string.h>

#include "common/config/policy.h"
#include "common/node/strategy.h"
#include "conf/loader.h"
#include "conf/value.h"

typedef bool entry_reader(struct conf_loader *loader, const config_setting_t *entry);

/* The keys of one entry: those that make it, and up to two tables of further ones. */
struct entry_keys {
	const char *kind;
	const char *required[2];
	const struct setting *tables[2];
	void *values[2];
};

static const config_setting_t *member_at(const config_setting_t *group, int index)
{
	return config_setting_get_elem(group, (unsigned)index);
}

static const config_setting_t *member_named(const config_setting_t *group, const char *key)
{
	for (int i = 0; i < config_setting_length(group); i++)
		if (!strcasecmp(config_setting_name(member_at(group, i)), key))
			return member_at(group, i);
	return NULL;
}

static bool is_required(const struct entry_keys *keys, const char *key)
{
	for (size_t i = 0; i < ARRAY_SIZE(keys->required); i++)
		if (keys->required[i] && !strcasecmp(keys->required[i], key))
			return true;
	return false;
}

static bool refuse_key(struct conf_loader *loader, const struct entry_keys *keys,
		       const config_setting_t *member)
{
	const char *key = config_setting_name(member);
	struct suggestion nearest = {.typed = key};

	for (const struct strategy *const *each = loader->config->strategies; *each; each++)
		if (conf_find_key((*each)->rule_settings, key))
			return conf_fail(loader, member,
					 "\"%s\" belongs only in a rule with protocol = \"%s\"",
					 key, (*each)->name);
	for (size_t i = 0; i < ARRAY_SIZE(keys->tables); i++) {
		if (keys->required[i])
			suggestion_offer(&nearest, keys->required[i]);
		conf_offer_keys(&nearest, keys->tables[i]);
	}
	return conf_fail(loader, member, "unknown key \"%s\" in %s%s", key, keys->kind,
			 suggestion_text(&nearest));
}

static const config_setting_t *require(struct conf_loader *loader, const config_setting_t *entry,
				       const struct entry_keys *keys, const char *key)
{
	const config_setting_t *found = member_named(entry, key);

	if (found)
		return found;
	for (int i = 0; i < config_setting_length(entry); i++) {
		struct suggestion nearest = {.typed = config_setting_name(member_at(entry, i))};

		suggestion_offer(&nearest, key);
		if (nearest.best) {
			refuse_key(loader, keys, member_at(entry, i));
			return NULL;
		}
	}
	conf_fail(loader, entry, "%s needs the key \"%s\"", keys->kind, key);
	return NULL;
}

static bool read_member(struct conf_loader *loader, const struct entry_keys *keys,
			const config_setting_t *member)
{
	const char *key = config_setting_name(member);

	if (member_named(config_setting_parent(member), key) != member)
		return conf_fail(loader, member, "%s is given twice", key);
	for (size_t i = 0; i < ARRAY_SIZE(keys->tables); i++) {
		const struct setting *setting = conf_find_key(keys->tables[i], key);

		if (setting)
			return conf_value_read(setting, member, keys->values[i], loader->error) ||
			       conf_fail(loader, member, "%s", loader->error->text);
	}
	return is_required(keys, key) || refuse_key(loader, keys, member);
}

static bool read_members(struct conf_loader *loader, const struct entry_keys *keys,
			 const config_setting_t *entry)
{
	for (int i = 0; i < config_setting_length(entry); i++)
		if (!read_member(loader, keys, member_at(entry, i)))
			return false;
	return true;
}

struct iface_config *conf_add_iface(struct config *config, const char *name, struct error *error)
{
	char clean[IFACE_NAME_MAX];

	snprintf(clean, sizeof(clean), "%s", name);
	text_clean(clean);
	if (!*name || strcmp(clean, name) != 0 || strpbrk(name, " /:")) {
		error_set(error,
			  "\"%s\" cannot name an interface: use 1 to %d characters, and no space, "
			  "slash or colon",
			  name, IFACE_NAME_MAX - 1);
		return NULL;
	}

	struct iface_config *iface = config_add_iface(config, name);

	if (!iface)
		error_set(error, "\"%s\" is one more than the limit of %d interfaces", name,
			  IFACES_MAX);
	return iface;
}

static bool read_iface(struct conf_loader *loader, const config_setting_t *entry)
{
	struct entry_keys keys = {"an interface", {"name"}, {config_iface_settings}, {NULL}};
	const config_setting_t *member = require(loader, entry, &keys, "name");

	if (!member)
		return false;

	const char *name = conf_value_read_text(member, loader->error);

	keys.values[0] = name ? conf_add_iface(loader->config, name, loader->error) : NULL;
	if (!keys.values[0])
		return conf_fail(loader, member, "%s", loader->error->text);
	return conf_claim(loader, member, "interface \"%s\"", name) &&
	       read_members(loader, &keys, entry);
}

static bool read_protocol(struct conf_loader *loader, const config_setting_t *member,
			  const struct strategy **strategy)
{
	const char *name = conf_value_read_text(member, loader->error);
	struct suggestion nearest = {.typed = name};
	char names[256] = "";

	if (!name)
		return conf_fail(loader, member, "%s", loader->error->text);
	*strategy = config_find_strategy(loader->config, name);
	if (*strategy || !strcasecmp(name, "none"))
		return true;
	for (const struct strategy *const *each = loader->config->strategies; *each; each++) {
		size_t used = strlen(names);

		snprintf(names + used, sizeof(names) - used, "%s, ", (*each)->name);
		suggestion_offer(&nearest, (*each)->name);
	}
	suggestion_offer(&nearest, "none");
	return conf_fail(loader, member, "unknown protocol \"%s\" (there are %snone)%s", name,
			 names, suggestion_text(&nearest));
}

static bool read_rule(struct conf_loader *loader, const config_setting_t *entry)
{
	struct entry_keys keys = {
		"a rule", {"address", "protocol"}, {config_rule_settings}, {NULL}};
	const config_setting_t *address = require(loader, entry, &keys, "address");
	const config_setting_t *protocol = member_named(entry, "protocol");
	const struct strategy *strategy = NULL;
	struct prefix prefix;
	char buffer[256];

	if (!address || (protocol && !read_protocol(loader, protocol, &strategy)))
		return false;
	if (!conf_value_read_prefix(address, &prefix, loader->error))
		return conf_fail(loader, address, "%s", loader->error->text);
	if (!protocol)
		strategy = loader->config->defaults[addr_family(&prefix.addr)].strategy;
	if (!conf_claim(loader, address, "a rule for %s", prefix_text(&prefix).text))
		return false;

	struct rule *rule = config_add_rule(loader->config, &prefix, strategy);

	if (!rule)
		return conf_fail(loader, address, "more than %zu rules",
				 loader->config->rule_count);
	keys.values[0] = rule;
	keys.tables[1] = strategy ? strategy->rule_settings : NULL;
	keys.values[1] = rule->options;
	if (!read_members(loader, &keys, entry))
		return false;

	const char *cause = policy_check_rule(loader->config, rule, buffer, sizeof(buffer));

	return !cause || conf_fail(loader, address, "the rule for \"%s\": %s",
				   config_setting_get_string(address), cause);
}

static bool read_list(struct conf_loader *loader, const config_setting_t *list,
		      entry_reader *read_entry, const char *example)
{
	bool shaped = config_setting_is_list(list) || config_setting_is_array(list);

	for (int i = 0; shaped && i < config_setting_length(list); i++) {
		shaped = config_setting_is_group(member_at(list, i));
		if (shaped && !read_entry(loader, member_at(list, i)))
			return false;
	}
	return shaped || conf_fail(loader, list, "%s must be a list like ( { %s }, ... )",
				   config_setting_name(list), example);
}

bool conf_read_ifaces(struct conf_loader *loader, const config_setting_t *list)
{
	return read_list(loader, list, read_iface, "name = \"wlan0\";");
}

bool conf_read_rules(struct conf_loader *loader, const config_setting_t *list)
{
	return read_list(loader, list, read_rule, "address = \"239.1.2.3\"; protocol = \"...\";");
}
