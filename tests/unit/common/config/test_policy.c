/* Group policy against a model, which asks for a rule of each length from the longest down. */
#include <stdlib.h>
#include <string.h>

#include "common/config/policy.h"
#include "common/lib/util.h"
#include "common/node/strategy.h"
#include "support/prng.h"
#include "support/suite.h"

#define LOOKUPS 500

static const struct strategy ipv4_only = {.name = "four", .serves = SERVES_IPV4};
static const struct strategy universal = {.name = "any",
					  .serves = SERVES_IPV4 | SERVES_IPV6 | SERVES_BROADCAST};
static const struct strategy *const strategies[] = {&ipv4_only, &universal, NULL};

/* Few addresses, and close together, so that rules nest and lookups meet them. */
static struct addr any_addr(struct prng *prng)
{
	static const char *const centers[] = {
		"239.1.2.3", "224.0.0.251", "224.0.1.1", "10.77.0.255", "255.255.255.255",
		"ff15::1:2", "ff02::fb",    "ff32::fb",	 "ff01::3",	"fe80::1",
	};
	struct addr addr;

	if (!addr_parse(centers[prng_below(prng, ARRAY_SIZE(centers))], &addr))
		ck_abort();
	if (prng_chance(prng, 0.5)) {
		uint32_t size = (uint32_t)family_addr_size(addr_family(&addr));

		addr.bytes[15 - prng_below(prng, size)] ^= 1 << prng_below(prng, 8);
	}
	return addr;
}

static unsigned bits_of(const struct addr *addr)
{
	return 8 * (unsigned)family_addr_size(addr_family(addr));
}

static const struct rule *find_exactly(const struct config *config, const struct addr *addr,
				       unsigned length)
{
	struct prefix wanted = prefix_network(&(struct prefix){*addr, (uint8_t)length});

	for (size_t i = 0; i < config->rule_count; i++)
		if (config->rules[i].prefix.length == length &&
		    addr_equal(&config->rules[i].prefix.addr, &wanted.addr))
			return &config->rules[i];
	return NULL;
}

/* Random rules, of which only those stay that a configuration file may hold. */
static struct config *any_config(struct prng *prng)
{
	struct config *config = config_new(strategies);
	char cause[200];

	for (uint32_t tries = prng_below(prng, 80); tries; tries--) {
		struct prefix prefix = {any_addr(prng), 0};
		uint32_t longest = prng_chance(prng, 0.5) ? 17 : bits_of(&prefix.addr);
		struct rule *rule;

		prefix.length = (uint8_t)(prng_chance(prng, 0.3) ? bits_of(&prefix.addr)
								 : prng_below(prng, longest + 1));
		prefix = prefix_network(&prefix);
		if (find_exactly(config, &prefix.addr, prefix.length))
			continue;
		rule = config_add_rule(config, &prefix, strategies[prng_below(prng, 3)]);
		rule->ports.count = rule->strategy && !addr_is_multicast(&prefix.addr);
		if (policy_check_rule(config, rule, cause, sizeof(cause)))
			config->rule_count--;
	}
	return config;
}

static const struct rule *model_lookup(const struct config *config, const struct addr *addr)
{
	bool is_routable = addr_is_multicast(addr) && !addr_is_link_scoped(addr);

	for (int length = (int)bits_of(addr); length >= 0; length--) {
		const struct rule *rule = find_exactly(config, addr, (unsigned)length);

		if (rule)
			return rule->strategy ? rule : NULL;
		if (!is_routable)
			return NULL;
	}
	return &config->defaults[addr_family(addr)];
}

START_TEST(longest_prefix_governs_and_local_groups_need_their_own_rule)
{
	struct prng prng = {(uint64_t)_i};
	struct config *config = any_config(&prng);

	ck_assert_ptr_eq(config->defaults[FAMILY_IPV4].strategy, &ipv4_only);
	ck_assert_ptr_eq(config->defaults[FAMILY_IPV6].strategy, &universal);
	for (int i = 0; i < LOOKUPS; i++) {
		struct addr addr = any_addr(&prng);

		if (policy_lookup(config, &addr) != model_lookup(config, &addr))
			ck_abort_msg("the wrong rule governs %s", addr_text(&addr).text);
	}
	config_free(config);
}
END_TEST

/* A filter may take any of the longest entries that match, so each must give the answer. */
static bool entries_give(const struct policy_entry *entries, size_t count, const struct addr *addr,
			 const struct rule *expected)
{
	int longest = -1;

	for (size_t i = 0; i < count && entries[i].prefix.length >= longest; i++) {
		if (!prefix_contains(&entries[i].prefix, addr))
			continue;
		if (entries[i].rule != expected)
			return false;
		longest = entries[i].prefix.length;
	}
	return longest >= 0 || !expected;
}

START_TEST(entries_for_a_filter_give_the_same_answers)
{
	struct prng prng = {(uint64_t)_i};
	struct config *config = any_config(&prng);
	size_t count;
	struct policy_entry *entries = policy_entries(config, &count);

	for (size_t i = 1; i < count; i++)
		ck_assert_uint_ge(entries[i - 1].prefix.length, entries[i].prefix.length);
	for (int i = 0; i < LOOKUPS; i++) {
		struct addr addr = any_addr(&prng);

		if (!entries_give(entries, count, &addr, model_lookup(config, &addr)))
			ck_abort_msg("the wrong entry matches %s", addr_text(&addr).text);
	}
	free(entries);
	config_free(config);
}
END_TEST

static const struct {
	const char *prefix;
	struct rule rule;
	const char *cause; /* a part of the refusal, or NULL for a sound rule */
} verdicts[] = {
	{"224.0.0.0/4", {.strategy = &ipv4_only}, NULL},
	{"224.0.0.0/3", {.strategy = &ipv4_only}, "reaches beyond"},
	{"239.1.2.3/16", {.strategy = &ipv4_only}, "write 239.1.0.0/16"},
	{"239.1.2.3", {.strategy = &ipv4_only, .join = true}, NULL},
	{"239.1.0.0/16", {.strategy = &ipv4_only, .join = true}, "one group"},
	{"239.1.2.3", {.min_ttl = 2}, "no other key"},
	{"239.1.2.3", {.strategy = &universal, .ports.count = 1}, "broadcast rules only"},
	{"ff15::/16", {.strategy = &ipv4_only}, "use \"any\""},
	{"224.0.0.251", {.strategy = &universal}, NULL},
	{"224.0.0.0/24", {.strategy = &universal}, "exactly"},
	{"224.0.0.5", {.strategy = &universal}, "OSPF"},
	{"ff02::1:ff12:3456", {.strategy = &universal}, "neighbor discovery"},
	{"ff01::fb", {.strategy = &universal}, "never leaves"},
	{"10.77.0.255", {.strategy = &universal, .ports.count = 1}, NULL},
	{"10.77.0.255", {.strategy = &universal}, "UDP ports"},
	{"10.77.0.255", {.strategy = &ipv4_only, .ports.count = 1}, "cannot carry broadcasts"},
	{"10.77.0.254", {.strategy = &universal, .ports.count = 1}, "neither"},
};

START_TEST(unsound_rule_is_refused_with_its_cause)
{
	struct config *config = config_new(strategies);
	struct rule rule = verdicts[_i].rule;
	const char *cause;
	char buffer[200];

	ck_assert(prefix_parse(verdicts[_i].prefix, &rule.prefix));
	cause = policy_check_rule(config, &rule, buffer, sizeof(buffer));
	ck_assert_msg(verdicts[_i].cause ? cause && strstr(cause, verdicts[_i].cause) : !cause,
		      "%s: %s", verdicts[_i].prefix, cause ? cause : "accepted");
	config_free(config);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, longest_prefix_governs_and_local_groups_need_their_own_rule, 30);
	suite_add_seeded(tests, entries_for_a_filter_give_the_same_answers, 30);
	tcase_add_loop_test(tests, unsound_rule_is_refused_with_its_cause, 0, ARRAY_SIZE(verdicts));
}
