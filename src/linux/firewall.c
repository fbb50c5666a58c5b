#include "linux/firewall.h"

#include <arpa/inet.h>
#include <linux/if_packet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdio.h>
#include <string.h>

#include "linux/netlink.h"

#define CHAINS_MAX 64
#define IPV4_DESTINATION_AT 16
#define IPV6_DESTINATION_AT 24

struct hooked_chain {
	struct firewall_chain name;
	bool drops;   /* by its policy, or by a rule */
	bool decided; /* a rule has dropped, or has accepted all groups */
};

struct survey {
	enum family family;
	struct hooked_chain hooked[CHAINS_MAX];
	size_t count;
};

static const struct nlattr *member(const struct nlmsghdr *message, uint16_t type)
{
	return netlink_attribute(message, sizeof(struct nfgenmsg), type);
}

static bool is_number(const struct nlattr *attribute, uint32_t number)
{
	return attribute && ntohl(mnl_attr_get_u32(attribute)) == number;
}

static const char *text(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_str(attribute) : "";
}

/* Returns NULL for a table that sees no packets of the family. */
static const char *table_family(const struct nlmsghdr *message, enum family family)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);

	if (header->nfgen_family == NFPROTO_INET)
		return "inet";
	if (header->nfgen_family == NFPROTO_NETDEV)
		return "netdev";
	if (family == FAMILY_IPV4)
		return header->nfgen_family == NFPROTO_IPV4 ? "ip" : NULL;
	return header->nfgen_family == NFPROTO_IPV6 ? "ip6" : NULL;
}

static int read_chain(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *hook =
		netlink_nested(member(message, NFTA_CHAIN_HOOK), NFTA_HOOK_HOOKNUM);
	struct survey *survey = context;
	struct hooked_chain *chain = &survey->hooked[survey->count];
	struct firewall_chain *name;

	if (!hook || survey->count == CHAINS_MAX || is_number(hook, NF_INET_FORWARD) ||
	    !table_family(message, survey->family))
		return MNL_CB_OK;
	survey->count++;
	name = &chain->name;
	name->family = table_family(message, survey->family);
	snprintf(name->table, sizeof(name->table), "%s", text(member(message, NFTA_CHAIN_TABLE)));
	snprintf(name->chain, sizeof(name->chain), "%s", text(member(message, NFTA_CHAIN_NAME)));
	chain->drops = is_number(member(message, NFTA_CHAIN_POLICY), NF_DROP);
	return MNL_CB_OK;
}

static bool is_verdict(const struct nlattr *data, uint32_t verdict)
{
	return is_number(netlink_nested(netlink_nested(netlink_nested(data, NFTA_IMMEDIATE_DATA),
						       NFTA_DATA_VERDICT),
					NFTA_VERDICT_CODE),
			 verdict);
}

static bool drops(const struct nlattr *expression)
{
	const char *name = text(netlink_nested(expression, NFTA_EXPR_NAME));
	const struct nlattr *data = netlink_nested(expression, NFTA_EXPR_DATA);

	if (!strcmp(name, "target"))
		return !strcmp(text(netlink_nested(data, NFTA_TARGET_NAME)), "REJECT");
	if (!strcmp(name, "immediate"))
		return is_verdict(data, NF_DROP);
	return !strcmp(name, "reject");
}

/* Whether a constant is the byte `first` and then only zeros. */
static bool is_constant(const struct nlattr *data, uint16_t type, uint8_t first)
{
	const struct nlattr *value = netlink_nested(netlink_nested(data, type), NFTA_DATA_VALUE);
	size_t length = value ? mnl_attr_get_payload_len(value) : 0;

	for (size_t i = 0; i < length; i++)
		if (((const uint8_t *)mnl_attr_get_payload(value))[i] != (i ? 0 : first))
			return false;
	return length;
}

/* What the expressions of a rule have done so far, toward accepting every group. */
struct rule_match {
	enum {
		LOADED_NEUTRAL, /* a family, a protocol or an interface */
		LOADED_DESTINATION,
		LOADED_PREFIX, /* the bits of the destination that all groups share */
		LOADED_PACKET_TYPE
	} loaded;
	bool groups, narrower, accepts;
};

static void follow(struct rule_match *match, const struct nlattr *expression, bool ipv4)
{
	const char *name = text(netlink_nested(expression, NFTA_EXPR_NAME));
	const struct nlattr *data = netlink_nested(expression, NFTA_EXPR_DATA);

	if (!strcmp(name, "meta")) {
		match->loaded = is_number(netlink_nested(data, NFTA_META_KEY), NFT_META_PKTTYPE)
					? LOADED_PACKET_TYPE
					: LOADED_NEUTRAL;
	} else if (!strcmp(name, "payload")) {
		match->narrower |= !is_number(netlink_nested(data, NFTA_PAYLOAD_BASE),
					      NFT_PAYLOAD_NETWORK_HEADER) ||
				   !is_number(netlink_nested(data, NFTA_PAYLOAD_OFFSET),
					      ipv4 ? IPV4_DESTINATION_AT : IPV6_DESTINATION_AT);
		match->loaded = !ipv4 && is_number(netlink_nested(data, NFTA_PAYLOAD_LEN), 1)
					? LOADED_PREFIX
					: LOADED_DESTINATION;
	} else if (!strcmp(name, "bitwise")) {
		if (match->loaded == LOADED_DESTINATION &&
		    is_constant(data, NFTA_BITWISE_MASK, ipv4 ? 0xf0 : 0xff))
			match->loaded = LOADED_PREFIX;
	} else if (!strcmp(name, "cmp")) {
		uint8_t prefix = ipv4 ? 0xe0 : 0xff;

		if (match->loaded == LOADED_PREFIX || match->loaded == LOADED_PACKET_TYPE)
			match->groups =
				is_number(netlink_nested(data, NFTA_CMP_OP), NFT_CMP_EQ) &&
				is_constant(data, NFTA_CMP_DATA,
					    match->loaded == LOADED_PREFIX ? prefix
									   : PACKET_MULTICAST);
	} else if (!strcmp(name, "immediate")) {
		match->accepts = is_verdict(data, NF_ACCEPT);
	} else {
		match->narrower |= strcmp(name, "counter") != 0;
	}
}

static int read_rule(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *expressions = member(message, NFTA_RULE_EXPRESSIONS), *expression;
	struct survey *survey = context;
	const char *family = table_family(message, survey->family);

	for (size_t i = 0; expressions && family && i < survey->count; i++) {
		struct hooked_chain *chain = &survey->hooked[i];
		struct rule_match match = {0};

		if (chain->decided || strcmp(chain->name.family, family) != 0 ||
		    strcmp(chain->name.table, text(member(message, NFTA_RULE_TABLE))) != 0 ||
		    strcmp(chain->name.chain, text(member(message, NFTA_RULE_CHAIN))) != 0)
			continue;
		mnl_attr_for_each_nested(expression, expressions) {
			follow(&match, expression, survey->family == FAMILY_IPV4);
			if (drops(expression))
				chain->drops = chain->decided = true;
		}
		if (match.groups && match.accepts && !match.narrower) {
			chain->drops = false;
			chain->decided = true;
		}
	}
	return MNL_CB_OK;
}

static void dump(uint16_t type, mnl_cb_t each, struct survey *survey)
{
	struct netlink_request request;
	struct nfgenmsg header = {.version = NFNETLINK_V0};

	netlink_send_on(NETLINK_NETFILTER,
			netlink_begin(&request, NFNL_SUBSYS_NFTABLES << 8 | type, NLM_F_DUMP,
				      &header, sizeof(header)),
			each, survey);
}

bool firewall_find_drop(enum family family, struct firewall_chain *found)
{
	struct survey survey = {.family = family};

	dump(NFT_MSG_GETCHAIN, read_chain, &survey);
	if (survey.count)
		dump(NFT_MSG_GETRULE, read_rule, &survey);
	for (size_t i = 0; i < survey.count; i++)
		if (survey.hooked[i].drops) {
			*found = survey.hooked[i].name;
			return true;
		}
	return false;
}
