#include "linux/tc.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <string.h>

#include "linux/tc_layout.h"
#include "linux/tc_qdisc.h"

/* With the handle 0 it removes all filters of the priority. */
static void remove_filter(uint32_t index, bool egress, uint32_t priority, uint32_t handle)
{
	struct netlink_request request;
	struct tcmsg header = tc_filter_header(index, egress);

	header.tcm_info = priority << 16;
	header.tcm_handle = handle;
	netlink_send(netlink_begin(&request, RTM_DELTFILTER, 0, &header, sizeof(header)), NULL,
		     NULL);
}

/* Removes our filters from a hook, and returns what was there. */
static struct tc_layout remove_own(uint32_t index, bool egress)
{
	struct tc_layout layout = tc_layout(index, egress);

	for (size_t i = 0; i < layout.own_count; i++)
		remove_filter(index, egress, layout.own[i].priority, layout.own[i].handle);
	return layout;
}

int tc_keep_qdisc(uint32_t index, enum tc_origin *origin)
{
	int cause = tc_qdisc_add(index, "clsact");

	if (!cause)
		*origin = TC_ADDED;
	if (cause != EEXIST)
		return cause;
	if (tc_qdisc_check(index, "clsact") == EINVAL) {
		cause = tc_qdisc_exchange(index, "ingress", "clsact");
		if (!cause)
			*origin = TC_WAS_INGRESS;
		return cause;
	}
	return 0;
}

void tc_remove_dead_ends(uint32_t index, enum tc_origin *origin)
{
	struct tc_layout layout;
	uint32_t removed = 0;

	if (*origin != TC_WAS_INGRESS)
		return;
	while ((layout = tc_layout(index, false)).dead_end && layout.dead_end != removed) {
		removed = layout.dead_end;
		remove_filter(index, false, removed, 0);
	}
	if (removed && !layout.others)
		*origin = TC_ADDED;
}

int tc_prepare(uint32_t index, enum tc_origin *origin)
{
	int cause;

	*origin = TC_FOUND;
	cause = tc_keep_qdisc(index, origin);
	for (int egress = 0; !cause && egress < 2; egress++)
		if (remove_own(index, egress).own_count)
			*origin = TC_ADDED;
	return cause;
}

bool tc_has_filters(uint32_t index)
{
	return tc_layout(index, false).own_count && tc_layout(index, true).own_count;
}

uint32_t tc_find_diverter(uint32_t index)
{
	for (int egress = 0; egress < 2; egress++) {
		struct tc_layout layout = tc_layout(index, egress);

		if (layout.diverter && layout.own_count && layout.diverter < layout.own[0].priority)
			return layout.diverter;
	}
	return 0;
}

static int send_filter(const struct tc_filter *filter, uint32_t priority)
{
	static const uint16_t protocols[TC_PLACE_COUNT] = {ETH_P_ALL, ETH_P_IP, ETH_P_IPV6,
							   ETH_P_IP, ETH_P_IPV6};
	struct netlink_request request;
	struct tcmsg header = tc_filter_header(filter->index, filter->egress);
	struct nlmsghdr *message;
	struct nlattr *options;

	header.tcm_handle = TC_OWN_HANDLE + filter->place;
	header.tcm_info = priority << 16 | htons(protocols[filter->place]);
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
		tc_put_mirred(message, TCA_BPF_ACT,
			      &(struct tc_mirred){.action = TC_ACT_STOLEN,
						  .eaction = filter->divert_inward
								     ? TCA_INGRESS_REDIR
								     : TCA_EGRESS_REDIR,
						  .ifindex = filter->divert_to});
	else
		mnl_attr_put_u32(message, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
	mnl_attr_nest_end(message, options);
	return netlink_send(message, NULL, NULL);
}

bool tc_set_filter(const struct tc_filter *filter, struct error *error)
{
	struct tc_layout layout = tc_layout(filter->index, filter->egress);
	int cause;

	if (!tc_is_in_order(&layout))
		remove_own(filter->index, filter->egress);
	cause = send_filter(filter, tc_priority_for(&layout, filter->place));
	if (cause == ENOENT || cause == EOPNOTSUPP)
		return error_set(error, "cannot add a tc filter: the kernel lacks the module %s",
				 filter->divert_to ? "act_mirred (OpenWrt: kmod-sched-core)"
						   : "cls_bpf (OpenWrt: kmod-sched-bpf)");
	return !cause || error_set(error, "cannot add a tc filter: %s", strerror(cause));
}

void tc_clear(uint32_t index, enum tc_origin origin)
{
	bool others_in = remove_own(index, false).others;
	bool others_out = remove_own(index, true).others;

	if (origin == TC_ADDED && !others_in && !others_out)
		tc_qdisc_delete(index, "clsact");
	if (origin == TC_WAS_INGRESS && !others_out)
		tc_qdisc_exchange(index, "clsact", "ingress");
}
