/*
 * The kernel cannot move a filter to another qdisc, and does not list every filter in a form that
 * it would take back. So only what shapers put on an ingress qdisc is copied: filters of the kinds
 * u32 and matchall whose one action is mirred.
 */
#include "linux/tc_qdisc.h"

#include <errno.h>
#include <linux/pkt_sched.h>
#include <stdlib.h>

#include "linux/tc_layout.h"

#define COPIES_MAX 16

struct copies {
	struct nlmsghdr *filters[COPIES_MAX];
	size_t count;
	bool incomplete;
};

static int ask(uint32_t index, uint16_t type, uint16_t flags, const char *kind, mnl_cb_t each,
	       void *context)
{
	struct netlink_request request;
	struct tcmsg header = {.tcm_ifindex = (int)index,
			       .tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
			       .tcm_parent = TC_H_CLSACT};
	struct nlmsghdr *message = netlink_begin(&request, type, flags, &header, sizeof(header));

	mnl_attr_put_strz(message, TCA_KIND, kind);
	return netlink_send(message, each, context);
}

int tc_qdisc_add(uint32_t index, const char *kind)
{
	return ask(index, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL, kind, NULL, NULL);
}

int tc_qdisc_delete(uint32_t index, const char *kind)
{
	return ask(index, RTM_DELQDISC, 0, kind, NULL, NULL);
}

int tc_qdisc_check(uint32_t index, const char *kind)
{
	return ask(index, RTM_GETQDISC, 0, kind, NULL, NULL);
}

static const struct nlattr *field(const struct nlmsghdr *message, uint16_t type)
{
	return netlink_attribute(message, sizeof(struct tcmsg), type);
}

/* A block of filters may serve several devices. */
static int refuse_shared_block(const struct nlmsghdr *message, void *context)
{
	((struct copies *)context)->incomplete |= field(message, TCA_INGRESS_BLOCK) != NULL;
	return MNL_CB_OK;
}

static bool is_u32(const struct nlmsghdr *filter)
{
	return netlink_is_text(field(filter, TCA_KIND), "u32");
}

static bool is_plain(const struct nlmsghdr *filter)
{
	const struct nlattr *options = field(filter, TCA_OPTIONS),
			    *chain = field(filter, TCA_CHAIN);
	const struct nlattr *actions = tc_actions_of(filter);
	struct tc_mirred mirred;

	if ((chain && mnl_attr_get_u32(chain)) || netlink_nested(actions, 2) ||
	    !tc_read_mirred(netlink_nested(actions, 1), &mirred) || !mirred.ifindex)
		return false;
	if (!is_u32(filter))
		return netlink_is_text(field(filter, TCA_KIND), "matchall");
	return netlink_nested(options, TCA_U32_SEL) && !netlink_nested(options, TCA_U32_LINK) &&
	       !netlink_nested(options, TCA_U32_MARK) && !netlink_nested(options, TCA_U32_INDEV);
}

static int keep_filter(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *buckets =
		is_u32(message) ? netlink_nested(field(message, TCA_OPTIONS), TCA_U32_DIVISOR)
				: NULL;
	struct copies *copies = context;

	/* The kernel makes a priority's heading, and u32's first table, by itself. */
	if (!header->tcm_handle || (buckets && mnl_attr_get_u32(buckets) == 1))
		return MNL_CB_OK;
	if (copies->count < COPIES_MAX && is_plain(message))
		copies->filters[copies->count++] = mem_copy(message, message->nlmsg_len);
	else
		copies->incomplete = true;
	return MNL_CB_OK;
}

static void copy_option(struct nlmsghdr *message, const struct nlmsghdr *filter, uint16_t type)
{
	const struct nlattr *option = netlink_nested(field(filter, TCA_OPTIONS), type);

	if (option)
		mnl_attr_put(message, type, mnl_attr_get_payload_len(option),
			     mnl_attr_get_payload(option));
}

static int add_copy(uint32_t index, const struct nlmsghdr *filter)
{
	const struct tcmsg *old = mnl_nlmsg_get_payload(filter);
	struct netlink_request request;
	struct tcmsg header = tc_filter_header(index, false);
	bool u32 = is_u32(filter);
	struct nlmsghdr *message;
	struct nlattr *options;
	struct tc_mirred mirred = {0};

	header.tcm_info = old->tcm_info;
	header.tcm_handle = u32 ? TC_U32_NODE(old->tcm_handle) : old->tcm_handle;
	message = netlink_begin(&request, RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_EXCL, &header,
				sizeof(header));
	mnl_attr_put_strz(message, TCA_KIND, u32 ? "u32" : "matchall");
	options = mnl_attr_nest_start(message, TCA_OPTIONS);
	copy_option(message, filter, u32 ? TCA_U32_CLASSID : TCA_MATCHALL_CLASSID);
	if (u32)
		copy_option(message, filter, TCA_U32_SEL);
	tc_read_mirred(netlink_nested(tc_actions_of(filter), 1), &mirred);
	tc_put_mirred(message, u32 ? TCA_U32_ACT : TCA_MATCHALL_ACT,
		      &(struct tc_mirred){.action = mirred.action,
					  .eaction = mirred.eaction,
					  .ifindex = mirred.ifindex});
	mnl_attr_nest_end(message, options);
	return netlink_send(message, NULL, NULL);
}

static int rebuild(uint32_t index, const char *kind, const struct copies *copies)
{
	int cause = tc_qdisc_add(index, kind);

	for (size_t i = 0; !cause && i < copies->count; i++)
		cause = add_copy(index, copies->filters[i]);
	return cause;
}

int tc_qdisc_exchange(uint32_t index, const char *from, const char *to)
{
	struct copies copies = {0};
	int cause = ask(index, RTM_GETQDISC, NLM_F_ECHO, from, refuse_shared_block, &copies);

	if (!cause)
		cause = tc_list_filters(index, false, keep_filter, &copies);
	if (!cause)
		cause = copies.incomplete ? EEXIST : tc_qdisc_delete(index, from);
	if (!cause) {
		cause = rebuild(index, to, &copies);
		if (cause) {
			tc_qdisc_delete(index, to);
			rebuild(index, from, &copies);
		}
	}
	for (size_t i = 0; i < copies.count; i++)
		free(copies.filters[i]);
	return cause;
}
