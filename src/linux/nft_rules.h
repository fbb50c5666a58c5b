/* Follows a kind of packet through the rules of nftables, those of iptables-nft included. */
#ifndef LINUX_NFT_RULES_H
#define LINUX_NFT_RULES_H

#include <linux/netfilter/nf_tables.h>

#include "linux/firewall.h"
#include "linux/netlink.h"

/* How many of the packets in question meet a rule's conditions. */
enum nft_share {
	NFT_SHARE_NONE,
	NFT_SHARE_SOME, /* or the rule has a condition that is not understood */
	NFT_SHARE_ALL
};

#define NFT_NO_VERDICT NFT_CONTINUE

struct nft_outcome {
	enum nft_share share;
	bool names_device; /* one of the conditions singles out the device */
	int32_t verdict; /* NF_ACCEPT, NF_DROP, which stands for a rejection too, or an NFT_ code */
	char chain[NFT_CHAIN_MAXNAMELEN]; /* of a jump */
};

/* Returns an attribute of a message of nftables, or NULL. */
const struct nlattr *nft_field(const struct nlmsghdr *message, uint16_t type);
/* Returns UINT32_MAX for NULL. */
uint32_t nft_number(const struct nlattr *attribute);
/* Returns "" for NULL. */
const char *nft_text(const struct nlattr *attribute);
struct nlmsghdr *nft_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			   uint8_t table_family);
/* Works out what one listed rule does to the packets. */
struct nft_outcome nft_judge(const struct nlmsghdr *rule, const struct firewall_packets *packets);

#endif
