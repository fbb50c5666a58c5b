/*
 * A rule is a list of expressions, each of which loads a value, masks it, tests it or gives a
 * verdict. What is known of the packets is a value with a mask of its known bits, so a test holds
 * for all of them, for none, or for some.
 */
#include "linux/nft_rules.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_packet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdio.h>
#include <string.h>

#include "common/lib/util.h"

#define VALUE_MAX 16
#define IPV4_PROTOCOL_AT 9
#define IPV4_SOURCE_AT 12
#define IPV4_DESTINATION_AT 16
#define IPV6_DESTINATION_AT 24

struct value {
	uint8_t bytes[VALUE_MAX];
	uint8_t known[VALUE_MAX];
	size_t length; /* 0 unless every bit is known */
	bool is_device;
};

struct trial {
	const struct nlmsghdr *rule;
	const struct firewall_packets *packets;
	struct value loaded;
	struct nft_outcome outcome;
};

const struct nlattr *nft_field(const struct nlmsghdr *message, uint16_t type)
{
	return netlink_attribute(message, sizeof(struct nfgenmsg), type);
}

uint32_t nft_number(const struct nlattr *attribute)
{
	return attribute ? ntohl(mnl_attr_get_u32(attribute)) : UINT32_MAX;
}

const char *nft_text(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_str(attribute) : "";
}

struct nlmsghdr *nft_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			   uint8_t table_family)
{
	struct nfgenmsg header = {.nfgen_family = table_family, .version = NFNETLINK_V0};

	return netlink_begin(request, NFNL_SUBSYS_NFTABLES << 8 | type, flags, &header,
			     sizeof(header));
}

static struct value exactly(const void *bytes, size_t length, bool is_device)
{
	struct value value = {.length = length, .is_device = is_device};

	memcpy(value.bytes, bytes, length);
	memset(value.known, UINT8_MAX, length);
	return value;
}

static struct value load_meta(const struct firewall_packets *packets, uint32_t key)
{
	char name[VALUE_MAX] = "";

	snprintf(name, sizeof(name), "%s", packets->device);
	if (key == NFT_META_IIFNAME || key == NFT_META_OIFNAME)
		return exactly(name, sizeof(name), true);
	if (key == NFT_META_IIF || key == NFT_META_OIF)
		return exactly(&packets->index, sizeof(packets->index), true);
	if (key == NFT_META_NFPROTO)
		return exactly(
			&(uint8_t){packets->family == FAMILY_IPV4 ? NFPROTO_IPV4 : NFPROTO_IPV6}, 1,
			false);
	if (key == NFT_META_PROTOCOL)
		return exactly(packets->family == FAMILY_IPV4 ? "\x08\x00" : "\x86\xdd", 2, false);
	if (key == NFT_META_L4PROTO)
		return exactly(&(uint8_t){IPPROTO_UDP}, 1, false);
	if (key == NFT_META_PKTTYPE && !packets->forwarded)
		return exactly(&(uint8_t){PACKET_MULTICAST}, 1, false);
	return (struct value){0};
}

static struct value within(const struct prefix *subnet)
{
	struct value value = {0};
	uint32_t mask = htonl((uint32_t) ~(UINT64_C(0xffffffff) >> subnet->length));

	memcpy(value.bytes, addr_bytes(&subnet->addr), sizeof(mask));
	memcpy(value.known, &mask, sizeof(mask));
	return value;
}

/* Of an address, only the bits that all groups or all of the subnet share are known. */
static struct value load_payload(const struct firewall_packets *packets, const struct nlattr *data)
{
	uint32_t at = nft_number(netlink_nested(data, NFTA_PAYLOAD_OFFSET));
	bool ipv4 = packets->family == FAMILY_IPV4;

	if (nft_number(netlink_nested(data, NFTA_PAYLOAD_BASE)) != NFT_PAYLOAD_NETWORK_HEADER)
		return (struct value){0};
	if (ipv4 && at == IPV4_PROTOCOL_AT)
		return exactly(&(uint8_t){IPPROTO_UDP}, 1, false);
	if (addr_is_set(&packets->subnet.addr) &&
	    (at == IPV4_SOURCE_AT || at == IPV4_DESTINATION_AT))
		return within(&packets->subnet);
	if (!packets->forwarded && at == (ipv4 ? IPV4_DESTINATION_AT : IPV6_DESTINATION_AT))
		return (struct value){.bytes = {ipv4 ? 0xe0 : 0xff}, .known = {ipv4 ? 0xf0 : 0xff}};
	return (struct value){0};
}

/* Returns the length of a constant, or 0 if it is missing or longer than any value. */
static size_t read_constant(const struct nlattr *data, uint16_t type, uint8_t bytes[VALUE_MAX])
{
	const struct nlattr *value = netlink_nested(netlink_nested(data, type), NFTA_DATA_VALUE);
	size_t length = value ? mnl_attr_get_payload_len(value) : 0;

	if (!length || length > VALUE_MAX)
		return 0;
	memcpy(bytes, mnl_attr_get_payload(value), length);
	return length;
}

static void apply_mask(struct value *value, const struct nlattr *data)
{
	uint8_t mask[VALUE_MAX], flips[VALUE_MAX] = {0};
	size_t length = read_constant(data, NFTA_BITWISE_MASK, mask);

	read_constant(data, NFTA_BITWISE_XOR, flips);
	if (!length)
		*value = (struct value){0};
	for (size_t i = 0; i < length; i++) {
		value->bytes[i] = (value->bytes[i] & mask[i]) ^ flips[i];
		value->known[i] |= (uint8_t)~mask[i];
	}
}

static void narrow(struct trial *trial, enum nft_share share, bool negated)
{
	trial->outcome.names_device |=
		trial->loaded.is_device && share == NFT_SHARE_ALL && !negated;
	trial->outcome.share = MIN(trial->outcome.share, negated ? NFT_SHARE_ALL - share : share);
}

static void compare(struct trial *trial, const struct nlattr *data)
{
	uint32_t operation = nft_number(netlink_nested(data, NFTA_CMP_OP));
	uint8_t constant[VALUE_MAX];
	size_t length = operation <= NFT_CMP_NEQ ? read_constant(data, NFTA_CMP_DATA, constant) : 0;
	enum nft_share share = length ? NFT_SHARE_ALL : NFT_SHARE_SOME;

	for (size_t i = 0; i < length; i++) {
		if ((trial->loaded.bytes[i] ^ constant[i]) & trial->loaded.known[i])
			share = NFT_SHARE_NONE;
		else if (trial->loaded.known[i] != UINT8_MAX)
			share = MIN(share, NFT_SHARE_SOME);
	}
	narrow(trial, share, operation == NFT_CMP_NEQ);
}

static void read_verdict(struct nft_outcome *outcome, const struct nlattr *data)
{
	const struct nlattr *verdict = netlink_nested(data, NFTA_DATA_VERDICT);

	if (!verdict)
		return;
	outcome->verdict = (int32_t)nft_number(netlink_nested(verdict, NFTA_VERDICT_CODE));
	snprintf(outcome->chain, sizeof(outcome->chain), "%s",
		 nft_text(netlink_nested(verdict, NFTA_VERDICT_CHAIN)));
}

/* An element of a verdict map has a verdict. */
static int read_element(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *element =
		netlink_nested(nft_field(message, NFTA_SET_ELEM_LIST_ELEMENTS), NFTA_LIST_ELEM);

	read_verdict(context, netlink_nested(element, NFTA_SET_ELEM_DATA));
	return MNL_CB_OK;
}

/* Asks the kernel for the loaded value's element of a set. Returns 0 or an errno value. */
static int find_element(struct trial *trial, const char *set)
{
	static const uint16_t types[] = {NFTA_SET_ELEM_LIST_ELEMENTS, NFTA_LIST_ELEM,
					 NFTA_SET_ELEM_KEY};
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(trial->rule);
	struct netlink_request request;
	struct nlmsghdr *message = nft_begin(&request, NFT_MSG_GETSETELEM, 0, header->nfgen_family);
	struct nlattr *nests[ARRAY_SIZE(types)];

	mnl_attr_put_strz(message, NFTA_SET_ELEM_LIST_TABLE,
			  nft_text(nft_field(trial->rule, NFTA_RULE_TABLE)));
	mnl_attr_put_strz(message, NFTA_SET_ELEM_LIST_SET, set);
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		nests[i] = mnl_attr_nest_start(message, types[i]);
	mnl_attr_put(message, NFTA_DATA_VALUE, trial->loaded.length, trial->loaded.bytes);
	for (size_t i = ARRAY_SIZE(types); i-- > 0;)
		mnl_attr_nest_end(message, nests[i]);
	return netlink_send_on(NETLINK_NETFILTER, message, read_element, &trial->outcome);
}

static void look_up(struct trial *trial, const struct nlattr *data)
{
	const struct nlattr *flags = netlink_nested(data, NFTA_LOOKUP_FLAGS);
	int cause = trial->loaded.length
			    ? find_element(trial, nft_text(netlink_nested(data, NFTA_LOOKUP_SET)))
			    : EINVAL;
	enum nft_share absent = cause == ENOENT ? NFT_SHARE_NONE : NFT_SHARE_SOME;

	narrow(trial, cause ? absent : NFT_SHARE_ALL,
	       flags && nft_number(flags) & NFT_LOOKUP_F_INV);
}

static void evaluate(struct trial *trial, const struct nlattr *expression)
{
	const char *name = nft_text(netlink_nested(expression, NFTA_EXPR_NAME));
	const struct nlattr *data = netlink_nested(expression, NFTA_EXPR_DATA);

	if (!strcmp(name, "meta")) {
		trial->loaded =
			load_meta(trial->packets, nft_number(netlink_nested(data, NFTA_META_KEY)));
	} else if (!strcmp(name, "payload")) {
		trial->loaded = load_payload(trial->packets, data);
	} else if (!strcmp(name, "bitwise")) {
		apply_mask(&trial->loaded, data);
	} else if (!strcmp(name, "cmp")) {
		compare(trial, data);
	} else if (!strcmp(name, "lookup")) {
		look_up(trial, data);
	} else if (!strcmp(name, "immediate")) {
		read_verdict(&trial->outcome, netlink_nested(data, NFTA_IMMEDIATE_DATA));
	} else if (!strcmp(name, "reject") ||
		   (!strcmp(name, "target") &&
		    netlink_is_text(netlink_nested(data, NFTA_TARGET_NAME), "REJECT"))) {
		trial->outcome.verdict = NF_DROP;
	} else if (strcmp(name, "counter") != 0 && strcmp(name, "log") != 0 &&
		   !(!strcmp(name, "match") &&
		     netlink_is_text(netlink_nested(data, NFTA_MATCH_NAME), "comment"))) {
		trial->loaded = (struct value){0};
		narrow(trial, NFT_SHARE_SOME, false);
	}
}

struct nft_outcome nft_judge(const struct nlmsghdr *rule, const struct firewall_packets *packets)
{
	const struct nlattr *expressions = nft_field(rule, NFTA_RULE_EXPRESSIONS), *expression;
	struct trial trial = {rule, packets, .outcome = {NFT_SHARE_ALL, .verdict = NFT_NO_VERDICT}};

	if (!expressions)
		return trial.outcome;
	mnl_attr_for_each_nested(expression, expressions)
		if (trial.outcome.share != NFT_SHARE_NONE)
			evaluate(&trial, expression);
	return trial.outcome;
}
