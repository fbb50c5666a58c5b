/* A configuration as plain values, apart from running state and from the file's syntax. */
#ifndef COMMON_CONFIG_CONFIG_H
#define COMMON_CONFIG_CONFIG_H

#include "common/config/setting.h"
#include "common/forward/tables.h"

#define IFACE_NAME_MAX 16
#define STRATEGIES_MAX 16
#define RULE_OPTIONS_MAX 4
#define GROUP_RATE_USUAL_KBPS 6000

struct strategy;

enum iface_role {
	ROLE_MESH,
	ROLE_LAN
};

enum forwarding {
	FORWARDING_AUTO,
	FORWARDING_BPF,
	FORWARDING_MROUTE,
	FORWARDING_USER
};

struct iface_config {
	char name[IFACE_NAME_MAX];
	uint32_t role;
};

struct rule {
	struct prefix prefix;
	const struct strategy *strategy; /* NULL for "none" */
	bool join;
	uint32_t min_ttl;
	uint32_t rate_limit_kbps;
	uint32_t repair_ms;
	struct port_list ports;		    /* only a broadcast rule has ports, and it must */
	uint32_t options[RULE_OPTIONS_MAX]; /* as strategy->rule_settings describes */
};

struct limits {
	uint32_t groups;
	uint32_t flows;
	uint32_t neighbors;
	uint32_t sources_per_listener;
	uint32_t held_per_flow;
	uint32_t held_kbytes;
	uint32_t delayed_messages;
	uint32_t encap_ids_per_source;
	uint32_t reassemblies;
	uint32_t traces; /* records in one flood_cache */
	uint32_t repair_kbytes;
};

struct link_settings {
	uint32_t report_interval_ms;
	uint32_t group_rate_kbps;
};

struct lan_settings {
	uint32_t query_interval_ms;
	uint32_t query_response_interval_ms;
	uint32_t last_member_query_interval_ms;
	uint32_t robustness;
	uint32_t igmp_version;
	uint32_t mld_version;
	uint32_t gateway_hello_interval_ms;
};

struct security_settings {
	char key_file[SETTING_TEXT_MAX];
	char node_key_file[SETTING_TEXT_MAX];
	char trusted_keys[SETTING_TEXT_MAX];
	bool accept_unsigned;
};

struct config {
	const struct strategy *const *strategies; /* ends with NULL */
	void *strategy_settings[STRATEGIES_MAX];

	struct iface_config ifaces[IFACES_MAX];
	size_t iface_count;
	struct rule *rules;
	size_t rule_count;
	/* For groups that no rule names: the first listed strategy that serves the family. */
	struct rule defaults[FAMILY_COUNT];

	uint32_t forwarding;
	uint32_t mroute_table; /* 0 for the default table */
	uint32_t unicast_frames;
	uint32_t duplicate_entries;
	uint32_t duplicate_hold_ms;
	uint32_t flow_timeout_ms;
	uint32_t hold_timeout_ms;
	uint32_t neighbor_timeout_ms;
	uint32_t probe_wait_ms;
	struct limits limits;
	struct link_settings link;
	struct lan_settings lan;
	struct security_settings security;
	struct keyring *keyring; /* the keys that `security` names; NULL if nothing is signed */
};

/* The core's keys. Offsets are into struct config, struct iface_config and struct rule. */
extern const struct section config_sections[];
extern const struct setting config_iface_settings[];
extern const struct setting config_rule_settings[];

/*
 * Returns a configuration with all defaults, and no interface or rule. The caller frees it, after
 * any node that uses it.
 */
struct config *config_new(const struct strategy *const *strategies);
void config_free(struct config *config);

/*
 * Both functions add an entry with default values and return it, or NULL if the list is full.
 * Adding a rule may move the earlier rules.
 */
struct iface_config *config_add_iface(struct config *config, const char *name);
struct rule *config_add_rule(struct config *config, const struct prefix *prefix,
			     const struct strategy *strategy);

/* Finds a strategy by its name, ignoring case. Returns NULL if there is none. */
const struct strategy *config_find_strategy(const struct config *config, const char *name);
/* Returns the strategy's own struct of settings, which the configuration owns. */
void *config_settings_of(const struct config *config, const struct strategy *strategy);
/*
 * Finds a key of the core or of a strategy, and points `values` at the struct that holds its value.
 * Returns NULL for an unknown key.
 */
const struct setting *config_find_setting(struct config *config, const char *section,
					  const char *key, void **values);

#endif
