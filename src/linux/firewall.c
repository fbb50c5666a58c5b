#include "linux/firewall.h"

#include <arpa/inet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdio.h>

#include "linux/nft_rules.h"

#define JUMPS_MAX 16   /* in a row, as in the kernel */
#define CHAINS_MAX 256 /* that one search reads */

struct search {
	const struct firewall_packets *packets;
	struct firewall_chain *chain; /* the base chain that is being followed */
	uint8_t table_family;
	unsigned chains_read;
	bool found;
};

/* The packets' way through one chain. */
struct walk {
	struct search *search;
	unsigned depth;
	int32_t verdict; /* NF_ACCEPT, NF_DROP, NFT_RETURN, or NFT_NO_VERDICT while they go on */
};

static int32_t follow_chain(struct search *search, const char *chain, unsigned depth);

static bool applies(const struct firewall_packets *packets, const struct nft_outcome *rule)
{
	if (rule->share != NFT_SHARE_SOME)
		return rule->share == NFT_SHARE_ALL;
	if (packets->forwarded)
		return rule->names_device && rule->verdict != NF_DROP &&
		       rule->verdict != NFT_RETURN;
	return rule->verdict == NF_DROP;
}

static int read_rule(const struct nlmsghdr *message, void *context)
{
	struct walk *walk = context;
	struct nft_outcome rule = nft_judge(message, walk->search->packets);

	if (!applies(walk->search->packets, &rule))
		return MNL_CB_OK;
	if (rule.verdict == NFT_JUMP || rule.verdict == NFT_GOTO) {
		walk->verdict = follow_chain(walk->search, rule.chain, walk->depth + 1);
		/* What only some packets meet decides nothing, unless it lets them pass. */
		if (rule.share == NFT_SHARE_SOME && walk->verdict != NF_ACCEPT)
			walk->verdict = NFT_NO_VERDICT;
		else if (rule.verdict == NFT_GOTO && walk->verdict == NFT_NO_VERDICT)
			walk->verdict = NFT_RETURN;
	} else {
		walk->verdict = rule.verdict;
	}
	return walk->verdict == NFT_NO_VERDICT ? MNL_CB_OK : MNL_CB_STOP;
}

/* Returns NFT_NO_VERDICT if the packets come back from the chain. */
static int32_t follow_chain(struct search *search, const char *chain, unsigned depth)
{
	struct walk walk = {search, depth, NFT_NO_VERDICT};
	struct netlink_request request;
	struct nlmsghdr *message =
		nft_begin(&request, NFT_MSG_GETRULE, NLM_F_DUMP, search->table_family);

	/* Rules that are too many to read are given the benefit of the doubt. */
	if (depth > JUMPS_MAX || ++search->chains_read > CHAINS_MAX)
		return NF_ACCEPT;
	mnl_attr_put_strz(message, NFTA_RULE_TABLE, search->chain->table);
	mnl_attr_put_strz(message, NFTA_RULE_CHAIN, chain);
	netlink_send_on(NETLINK_NETFILTER, message, read_rule, &walk);
	return walk.verdict == NFT_RETURN ? NFT_NO_VERDICT : walk.verdict;
}

/* Returns NULL for a table that sees no packets of the family. */
static const char *name_table_family(uint8_t table_family, enum family family)
{
	if (table_family == NFPROTO_INET)
		return "inet";
	if (table_family == NFPROTO_NETDEV)
		return "netdev";
	if (family == FAMILY_IPV4)
		return table_family == NFPROTO_IPV4 ? "ip" : NULL;
	return table_family == NFPROTO_IPV6 ? "ip6" : NULL;
}

static int read_chain(const struct nlmsghdr *message, void *context)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *hook =
		netlink_nested(nft_field(message, NFTA_CHAIN_HOOK), NFTA_HOOK_HOOKNUM);
	struct search *search = context;
	struct firewall_chain *chain = search->chain;
	int32_t verdict;

	search->table_family = header->nfgen_family;
	chain->family = name_table_family(header->nfgen_family, search->packets->family);
	if (!hook || !chain->family ||
	    (nft_number(hook) == NF_INET_FORWARD) != search->packets->forwarded)
		return MNL_CB_OK;
	snprintf(chain->table, sizeof(chain->table), "%s",
		 nft_text(nft_field(message, NFTA_CHAIN_TABLE)));
	snprintf(chain->chain, sizeof(chain->chain), "%s",
		 nft_text(nft_field(message, NFTA_CHAIN_NAME)));
	verdict = follow_chain(search, chain->chain, 0);
	search->found = verdict == NF_DROP ||
			(verdict == NFT_NO_VERDICT &&
			 nft_number(nft_field(message, NFTA_CHAIN_POLICY)) == NF_DROP);
	return search->found ? MNL_CB_STOP : MNL_CB_OK;
}

bool firewall_find_drop(const struct firewall_packets *packets, struct firewall_chain *found)
{
	struct search search = {packets, .chain = found};
	struct netlink_request request;

	netlink_send_on(NETLINK_NETFILTER,
			nft_begin(&request, NFT_MSG_GETCHAIN, NLM_F_DUMP, NFPROTO_UNSPEC),
			read_chain, &search);
	return search.found;
}
