#include "linux/tc.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <linux/pkt_sched.h>
#include <linux/tc_act/tc_mirred.h>
#include <string.h>

#include "linux/netlink.h"

#define FIRST_PRIORITY 0x5243U

static struct tcmsg qdisc_header(uint32_t index)
{
	return (struct tcmsg){.tcm_ifindex = (int)index,
			      .tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
			      .tcm_parent = TC_H_CLSACT};
}

static struct tcmsg filter_header(uint32_t index, bool egress)
{
	return (struct tcmsg){
		.tcm_ifindex = (int)index,
		.tcm_parent = TC_H_MAKE(TC_H_CLSACT, egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS),
	};
}

static int change_qdisc(uint32_t index, uint16_t type, uint16_t flags)
{
	struct netlink_request request;
	struct tcmsg header = qdisc_header(index);
	struct nlmsghdr *message = netlink_begin(&request, type, flags, &header, sizeof(header));

	mnl_attr_put_strz(message, TCA_KIND, "clsact");
	return netlink_send(message, NULL, NULL);
}

struct census {
	bool ours[TC_PLACE_COUNT];
	bool others;
};

static int count_filter(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	uint32_t place = (header->tcm_info >> 16) - FIRST_PRIORITY;
	struct census *census = context;

	if (place < TC_PLACE_COUNT)
		census->ours[place] = true;
	else
		census->others = true;
	return MNL_CB_OK;
}

/* Removes our filters. Sets `found` if there were any, and `others` if other filters remain. */
static void remove_filters(uint32_t index, bool *found, bool *others)
{
	struct netlink_request request;

	*found = false;
	*others = false;
	for (int egress = 0; egress < 2; egress++) {
		struct tcmsg header = filter_header(index, egress);
		struct census census = {0};

		netlink_send(netlink_begin(&request, RTM_GETTFILTER, NLM_F_DUMP, &header,
					   sizeof(header)),
			     count_filter, &census);
		*others |= census.others;
		for (uint32_t place = 0; place < TC_PLACE_COUNT; place++) {
			if (!census.ours[place])
				continue;
			*found = true;
			header.tcm_info = (FIRST_PRIORITY + place) << 16;
			netlink_send(
				netlink_begin(&request, RTM_DELTFILTER, 0, &header, sizeof(header)),
				NULL, NULL);
		}
	}
}

int tc_prepare(uint32_t index, bool *own)
{
	int error = change_qdisc(index, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL);
	bool others;

	*own = !error;
	if (error != EEXIST)
		return error;
	/* This fails if the qdisc there is "ingress", which has no egress hook. */
	if (change_qdisc(index, RTM_GETQDISC, 0) == EINVAL)
		return EEXIST;
	remove_filters(index, own, &others);
	return 0;
}

static void put_diversion(struct nlmsghdr *message, const struct tc_filter *filter)
{
	struct tc_mirred mirred = {
		.action = TC_ACT_STOLEN,
		.eaction = filter->divert_inward ? TCA_INGRESS_REDIR : TCA_EGRESS_REDIR,
		.ifindex = filter->divert_to,
	};
	struct nlattr *actions = mnl_attr_nest_start(message, TCA_BPF_ACT);
	struct nlattr *first = mnl_attr_nest_start(message, 1);
	struct nlattr *options;

	mnl_attr_put_strz(message, TCA_ACT_KIND, "mirred");
	options = mnl_attr_nest_start(message, TCA_ACT_OPTIONS);
	mnl_attr_put(message, TCA_MIRRED_PARMS, sizeof(mirred), &mirred);
	mnl_attr_nest_end(message, options);
	mnl_attr_nest_end(message, first);
	mnl_attr_nest_end(message, actions);
}

static int send_filter(const struct tc_filter *filter)
{
	static const uint16_t protocols[TC_PLACE_COUNT] = {ETH_P_ALL, ETH_P_IP, ETH_P_IPV6,
							   ETH_P_IP, ETH_P_IPV6};
	struct netlink_request request;
	struct tcmsg header = filter_header(filter->index, filter->egress);
	struct nlmsghdr *message;
	struct nlattr *options;

	header.tcm_handle = 1;
	header.tcm_info = (FIRST_PRIORITY + filter->place) << 16 | htons(protocols[filter->place]);
	message = netlink_begin(&request, RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_REPLACE, &header,
				sizeof(header));
	mnl_attr_put_strz(message, TCA_KIND, "bpf");
	options = mnl_attr_nest_start(message, TCA_OPTIONS);
	if (filter->classic) {
		mnl_attr_put_u16(message, TCA_BPF_OPS_LEN, filter->classic->length);
		mnl_attr_put(message, TCA_BPF_OPS,
			     filter->classic->length * sizeof(struct sock_filter),
			     filter->classic->steps);
	} else {
		mnl_attr_put_u32(message, TCA_BPF_FD, (uint32_t)filter->program);
		mnl_attr_put_strz(message, TCA_BPF_NAME, "roamcast");
		mnl_attr_put_u32(message, TCA_BPF_CLASSID, filter->label);
	}
	if (filter->divert_to)
		put_diversion(message, filter);
	else
		mnl_attr_put_u32(message, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
	mnl_attr_nest_end(message, options);
	return netlink_send(message, NULL, NULL);
}

bool tc_set_filter(const struct tc_filter *filter, struct error *error)
{
	int cause = send_filter(filter);

	if (cause == ENOENT || cause == EOPNOTSUPP)
		return error_set(error, "cannot add a tc filter: the kernel lacks the module %s",
				 filter->divert_to ? "act_mirred (OpenWrt: kmod-sched-core)"
						   : "cls_bpf (OpenWrt: kmod-sched-bpf)");
	return !cause || error_set(error, "cannot add a tc filter: %s", strerror(cause));
}

void tc_clear(uint32_t index, bool own)
{
	bool found, others;

	remove_filters(index, &found, &others);
	if (own && !others)
		change_qdisc(index, RTM_DELQDISC, 0);
}
