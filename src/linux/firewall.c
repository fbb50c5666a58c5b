#include "linux/firewall.h"

#include <arpa/inet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdio.h>
#include <string.h>

#include "linux/netlink.h"

#define CHAINS_MAX 64

struct survey {
	struct firewall_chain hooked[CHAINS_MAX];
	size_t count;
	const struct firewall_chain *drops;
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

static int read_chain(const struct nlmsghdr *message, void *context)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *hook =
		netlink_nested(member(message, NFTA_CHAIN_HOOK), NFTA_HOOK_HOOKNUM);
	struct survey *survey = context;
	struct firewall_chain *chain = &survey->hooked[survey->count];

	if (!hook || survey->count == CHAINS_MAX || is_number(hook, NF_INET_FORWARD) ||
	    header->nfgen_family == NFPROTO_ARP || header->nfgen_family == NFPROTO_BRIDGE)
		return MNL_CB_OK;
	survey->count++;
	snprintf(chain->table, sizeof(chain->table), "%s", text(member(message, NFTA_CHAIN_TABLE)));
	snprintf(chain->chain, sizeof(chain->chain), "%s", text(member(message, NFTA_CHAIN_NAME)));
	if (is_number(member(message, NFTA_CHAIN_POLICY), NF_DROP))
		survey->drops = chain;
	return MNL_CB_OK;
}

static bool drops(const struct nlattr *expression)
{
	const char *name = text(netlink_nested(expression, NFTA_EXPR_NAME));
	const struct nlattr *data = netlink_nested(expression, NFTA_EXPR_DATA);

	if (!strcmp(name, "target"))
		return !strcmp(text(netlink_nested(data, NFTA_TARGET_NAME)), "REJECT");
	if (!strcmp(name, "immediate"))
		return is_number(
			netlink_nested(netlink_nested(netlink_nested(data, NFTA_IMMEDIATE_DATA),
						      NFTA_DATA_VERDICT),
				       NFTA_VERDICT_CODE),
			NF_DROP);
	return !strcmp(name, "reject");
}

static int read_rule(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *expressions = member(message, NFTA_RULE_EXPRESSIONS), *expression;
	struct survey *survey = context;

	for (size_t i = 0; expressions && i < survey->count; i++) {
		if (strcmp(survey->hooked[i].table, text(member(message, NFTA_RULE_TABLE))) != 0 ||
		    strcmp(survey->hooked[i].chain, text(member(message, NFTA_RULE_CHAIN))) != 0)
			continue;
		mnl_attr_for_each_nested(expression, expressions)
			if (drops(expression))
				survey->drops = &survey->hooked[i];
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

bool firewall_find_drop(struct firewall_chain *found)
{
	struct survey survey = {0};

	dump(NFT_MSG_GETCHAIN, read_chain, &survey);
	if (survey.count && !survey.drops)
		dump(NFT_MSG_GETRULE, read_rule, &survey);
	if (survey.drops)
		*found = *survey.drops;
	return survey.drops;
}
