#include "linux/forward_policy.h"

#include <arpa/inet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdio.h>
#include <string.h>

#include "linux/netlink.h"

struct search {
	const char *device;
	uint32_t index;
	struct firewall_chain *chain;
	bool found;
	bool excepted; /* a rule in the chain's table lets the device's packets pass */
};

static const struct nlattr *field(const struct nlmsghdr *message, uint16_t type)
{
	return netlink_attribute(message, sizeof(struct nfgenmsg), type);
}

static uint32_t number_of(const struct nlattr *attribute)
{
	return attribute ? ntohl(mnl_attr_get_u32(attribute)) : UINT32_MAX;
}

static void list(uint16_t type, uint8_t family, mnl_cb_t each, struct search *search)
{
	struct netlink_request request;
	struct nfgenmsg header = {.nfgen_family = family, .version = NFNETLINK_V0};
	struct nlmsghdr *message = netlink_begin(&request, NFNL_SUBSYS_NFTABLES << 8 | type,
						 NLM_F_DUMP, &header, sizeof(header));

	if (type == NFT_MSG_GETRULE)
		mnl_attr_put_strz(message, NFTA_RULE_TABLE, search->chain->table);
	netlink_send_on(NETLINK_NETFILTER, message, each, search);
}

/* A name without its final zero is a prefix, as in "wlan*". */
static bool names_device(const struct search *search, uint32_t key, const struct nlattr *value)
{
	size_t length = value ? mnl_attr_get_payload_len(value) : 0;

	if (key == NFT_META_IIF)
		return length == sizeof(uint32_t) && mnl_attr_get_u32(value) == search->index;
	return key == NFT_META_IIFNAME && length &&
	       strncmp(mnl_attr_get_payload(value), search->device, length) == 0;
}

static int read_rule(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *steps = field(message, NFTA_RULE_EXPRESSIONS), *step;
	struct search *search = context;
	uint32_t key = UINT32_MAX; /* what the step before has loaded */
	bool matches = false;

	if (!steps)
		return MNL_CB_OK;
	mnl_attr_for_each_nested(step, steps) {
		const struct nlattr *name = netlink_nested(step, NFTA_EXPR_NAME);
		const struct nlattr *data = netlink_nested(step, NFTA_EXPR_DATA);
		const struct nlattr *verdict =
			netlink_is_text(name, "immediate")
				? netlink_nested(netlink_nested(data, NFTA_IMMEDIATE_DATA),
						 NFTA_DATA_VERDICT)
				: NULL;

		if (netlink_is_text(name, "cmp") &&
		    number_of(netlink_nested(data, NFTA_CMP_OP)) == NFT_CMP_EQ)
			matches |= names_device(search, key,
						netlink_nested(netlink_nested(data, NFTA_CMP_DATA),
							       NFTA_DATA_VALUE));
		if (matches && verdict)
			search->excepted |=
				number_of(netlink_nested(verdict, NFTA_VERDICT_CODE)) != NF_DROP;
		key = netlink_is_text(name, "meta") ? number_of(netlink_nested(data, NFTA_META_KEY))
						    : UINT32_MAX;
	}
	return MNL_CB_OK;
}

static int read_chain(const struct nlmsghdr *message, void *context)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *table = field(message, NFTA_CHAIN_TABLE);
	const struct nlattr *name = field(message, NFTA_CHAIN_NAME);
	const struct nlattr *hook =
		netlink_nested(field(message, NFTA_CHAIN_HOOK), NFTA_HOOK_HOOKNUM);
	struct search *search = context;

	if (search->found || !table || !name || number_of(hook) != NF_INET_FORWARD ||
	    number_of(field(message, NFTA_CHAIN_POLICY)) != NF_DROP ||
	    (header->nfgen_family != NFPROTO_IPV4 && header->nfgen_family != NFPROTO_INET))
		return MNL_CB_OK;
	snprintf(search->chain->table, sizeof(search->chain->table), "%s", mnl_attr_get_str(table));
	snprintf(search->chain->chain, sizeof(search->chain->chain), "%s", mnl_attr_get_str(name));
	search->excepted = false;
	list(NFT_MSG_GETRULE, header->nfgen_family, read_rule, search);
	search->found = !search->excepted;
	return MNL_CB_OK;
}

bool forward_policy_drops(const char *device, uint32_t index, struct firewall_chain *found)
{
	struct search search = {device, index, .chain = found};

	list(NFT_MSG_GETCHAIN, NFPROTO_UNSPEC, read_chain, &search);
	return search.found;
}
