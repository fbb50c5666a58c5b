#include "common/config/policy.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/lib/util.h"
#include "common/node/strategy.h"

/* Groups that must stay on their link: carrying them would make neighbors of distant routers. */
static const struct {
	const char *prefix;
	const char *owner;
} reserved[] = {
	{"224.0.0.1", "IGMP"},
	{"224.0.0.2", "IGMP"},
	{"224.0.0.4", "DVMRP"},
	{"224.0.0.5", "OSPF"},
	{"224.0.0.6", "OSPF"},
	{"224.0.0.9", "RIP"},
	{"224.0.0.10", "EIGRP"},
	{"224.0.0.13", "PIM"},
	{"224.0.0.18", "VRRP"},
	{"224.0.0.22", "IGMP"},
	{"224.0.0.109", "MANET routing"},
	{"224.0.0.111", "Babel"},
	{"ff02::1", "MLD and neighbor discovery"},
	{"ff02::2", "MLD and neighbor discovery"},
	{"ff02::5", "OSPF"},
	{"ff02::6", "OSPF"},
	{"ff02::9", "RIP"},
	{"ff02::a", "EIGRP"},
	{"ff02::d", "PIM"},
	{"ff02::12", "VRRP"},
	{"ff02::16", "MLD"},
	{"ff02::6d", "MANET routing"},
	{"ff02::1:6", "Babel"},
	{"ff02::1:ff00:0/104", "neighbor discovery"},
};

const struct rule *policy_lookup(const struct config *config, const struct addr *group)
{
	bool exact_only = !addr_is_multicast(group) || addr_is_link_scoped(group);
	const struct rule *best = NULL;

	for (size_t i = 0; i < config->rule_count; i++) {
		const struct rule *rule = &config->rules[i];

		if ((!best || rule->prefix.length > best->prefix.length) &&
		    (!exact_only || prefix_is_host(&rule->prefix)) &&
		    prefix_contains(&rule->prefix, group))
			best = rule;
	}
	if (!best && !exact_only)
		best = &config->defaults[addr_family(group)];
	return best && best->strategy ? best : NULL;
}

#define LINK_SCOPES 3 /* of IPv6: reserved, interface and link */
#define IPV6_FLAG_VALUES 16

static int longer_first(const void *a, const void *b)
{
	return ((const struct policy_entry *)b)->prefix.length -
	       ((const struct policy_entry *)a)->prefix.length;
}

struct policy_entry *policy_entries(const struct config *config, size_t *count)
{
	size_t most = config->rule_count + FAMILY_COUNT + 1 + LINK_SCOPES * IPV6_FLAG_VALUES;
	struct policy_entry *entries = mem_zalloc(most * sizeof(*entries));
	bool covered[FAMILY_COUNT] = {false};
	size_t n = 0;

	for (const struct rule *rule = config->rules; rule < config->rules + config->rule_count;
	     rule++) {
		enum family family = addr_family(&rule->prefix.addr);

		covered[family] |= rule->prefix.length == config->defaults[family].prefix.length;
		entries[n++] = (struct policy_entry){rule->prefix, rule->strategy ? rule : NULL};
	}
	for (int family = 0; family < FAMILY_COUNT; family++)
		if (!covered[family] && config->defaults[family].strategy)
			entries[n++] = (struct policy_entry){config->defaults[family].prefix,
							     &config->defaults[family]};
	entries[n++].prefix = (struct prefix){addr_from_ipv4(0xe0000000), 24};
	for (int flags = 0; flags < IPV6_FLAG_VALUES; flags++)
		for (int scope = 0; scope < LINK_SCOPES; scope++)
			entries[n++].prefix =
				(struct prefix){{{0xff, (uint8_t)(flags << 4 | scope)}}, 16};
	qsort(entries, n, sizeof(*entries), longer_first);
	*count = n;
	return entries;
}

static const char *check_broadcast(const struct config *config, const struct rule *rule,
				   char *buffer, size_t size)
{
	const struct addr *addr = &rule->prefix.addr;

	/* The last two bits of any subnet's broadcast address are set. */
	if (addr_family(addr) != FAMILY_IPV4 || !prefix_is_host(&rule->prefix) ||
	    (addr_to_ipv4(addr) & 3) != 3)
		return "it is neither a multicast group (224.0.0.0/4, ff00::/8) nor a broadcast "
		       "address";
	if (!rule->strategy)
		return NULL;
	if (!rule->ports.count)
		return "it is no multicast group, and a broadcast rule needs a list of UDP ports";
	if (rule->strategy->serves & SERVES_BROADCAST)
		return NULL;
	for (size_t i = 0; config->strategies[i]; i++)
		if (config->strategies[i]->serves & SERVES_BROADCAST) {
			snprintf(buffer, size, "%s cannot carry broadcasts; use \"%s\"",
				 rule->strategy->name, config->strategies[i]->name);
			return buffer;
		}
	return "no protocol can carry broadcasts";
}

static const char *check_link_scope(const struct rule *rule, char *buffer, size_t size)
{
	const struct addr *addr = &rule->prefix.addr;
	bool ipv4 = addr_family(addr) == FAMILY_IPV4;

	if (!addr_is_link_scoped(addr) || rule->prefix.length < (ipv4 ? 24 : 16))
		return NULL;
	if (!ipv4 && (addr->bytes[1] & 0x0f) < 2)
		return "its scope is one interface, so it never leaves the host";
	if (!prefix_is_host(&rule->prefix))
		return "link-local groups are carried only when a rule names each one exactly";
	for (size_t i = 0; i < ARRAY_SIZE(reserved); i++) {
		struct prefix prefix;

		if (prefix_parse(reserved[i].prefix, &prefix) && prefix_contains(&prefix, addr)) {
			snprintf(buffer, size, "it belongs to %s, and must stay on its link",
				 reserved[i].owner);
			return buffer;
		}
	}
	return NULL;
}

static const char *check_family(const struct config *config, const struct rule *rule, char *buffer,
				size_t size)
{
	enum family family = addr_family(&rule->prefix.addr);
	const struct strategy *usual = config->defaults[family].strategy;

	if (rule->strategy->serves & 1U << family)
		return NULL;
	snprintf(buffer, size, "%s is not defined for %s; use \"%s\"", rule->strategy->name,
		 family_name(family), usual ? usual->name : "none");
	return buffer;
}

const char *policy_check_rule(const struct config *config, const struct rule *rule, char *buffer,
			      size_t size)
{
	struct prefix network = prefix_network(&rule->prefix);
	const char *cause;

	if (!addr_equal(&network.addr, &rule->prefix.addr)) {
		snprintf(buffer, size, "it has bits set beyond its length; write %s or %s",
			 prefix_text(&network).text, addr_text(&rule->prefix.addr).text);
		return buffer;
	}
	if (!rule->strategy &&
	    (rule->join || rule->min_ttl || rule->rate_limit_kbps || rule->ports.count))
		return "protocol \"none\" leaves it alone, so it takes no other key";
	if (!addr_is_multicast(&network.addr))
		return check_broadcast(config, rule, buffer, size);
	if (addr_family(&network.addr) == FAMILY_IPV4 && network.length < 4)
		return "it reaches beyond the multicast groups, 224.0.0.0/4";
	if (!rule->strategy)
		return NULL;
	if (rule->ports.count)
		return "ports are for broadcast rules only";
	/* Only a protocol that floods brings groups that nobody has named. */
	if (rule->join && !prefix_is_host(&rule->prefix) &&
	    !(rule->strategy->serves & SERVES_BROADCAST))
		return "join needs one group, not a prefix, unless the protocol floods";
	cause = check_family(config, rule, buffer, size);
	return cause ? cause : check_link_scope(rule, buffer, size);
}
