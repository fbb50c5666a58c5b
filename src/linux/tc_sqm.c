#include "linux/tc_sqm.h"

#include <arpa/inet.h>
#include <linux/if.h>
#include <linux/if_ether.h>
#include <linux/pkt_sched.h>
#include <stdio.h>

#include "linux/tc_layout.h"

#define IFB_CLASS TC_H_MAKE(1U << 16, 1)

static int read_ifb(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *kinds = netlink_attribute(message, sizeof(*info), IFLA_LINKINFO);

	if (info->ifi_flags & IFF_UP &&
	    netlink_is_text(netlink_nested(kinds, IFLA_INFO_KIND), "ifb"))
		*(uint32_t *)context = (uint32_t)info->ifi_index;
	return MNL_CB_OK;
}

/* Returns the index of the ifb that SQM names after the device, or 0 unless that is up. */
static uint32_t find_ifb(const char *device)
{
	struct netlink_request request;
	struct ifinfomsg header = {0};
	struct nlmsghdr *message = netlink_begin(&request, RTM_GETLINK, 0, &header, sizeof(header));
	char name[IFNAMSIZ];
	uint32_t index = 0;

	snprintf(name, sizeof(name), "ifb4%.11s", device);
	mnl_attr_put_strz(message, IFLA_IFNAME, name);
	netlink_send(message, read_ifb, &index);
	return index;
}

static int redirect_all(uint32_t index, uint32_t ifb)
{
	union {
		struct tc_u32_sel head;
		char with_one_empty_key[sizeof(struct tc_u32_sel) + sizeof(struct tc_u32_key)];
	} selector = {.with_one_empty_key = {0}};
	struct netlink_request request;
	struct tcmsg header = tc_filter_header(index, false);
	struct nlmsghdr *message;
	struct nlattr *options;

	selector.head.flags = TC_U32_TERMINAL;
	selector.head.nkeys = 1;
	header.tcm_info = TC_SQM_PRIORITY << 16 | htons(ETH_P_ALL);
	message = netlink_begin(&request, RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_EXCL, &header,
				sizeof(header));
	mnl_attr_put_strz(message, TCA_KIND, "u32");
	options = mnl_attr_nest_start(message, TCA_OPTIONS);
	mnl_attr_put_u32(message, TCA_U32_CLASSID, IFB_CLASS);
	mnl_attr_put(message, TCA_U32_SEL, sizeof(selector), &selector);
	tc_put_mirred(message, TCA_U32_ACT,
		      &(struct tc_mirred){.action = TC_ACT_STOLEN,
					  .eaction = TCA_EGRESS_REDIR,
					  .ifindex = ifb});
	mnl_attr_nest_end(message, options);
	return netlink_send(message, NULL, NULL);
}

bool tc_sqm_connect(uint32_t index, const char *name, enum tc_origin *origin)
{
	/* On another tool's clsact qdisc, SQM would have failed without the daemon too. */
	uint32_t ifb = *origin == TC_FOUND ? 0 : find_ifb(name);

	if (!ifb || tc_layout(index, false).diverter || redirect_all(index, ifb) != 0)
		return false;
	*origin = TC_WAS_INGRESS;
	return true;
}
