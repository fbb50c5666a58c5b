/*
 * A packet that a shaper redirects to an ifb skips every filter when it returns, and a filter that
 * accepts a packet ends the search too. The daemon's filters pass on whatever is not theirs, so
 * they go first. They leave the very first priorities to tools that insist on them.
 */
#include "linux/tc_layout.h"

#include <linux/pkt_sched.h>
#include <string.h>

#define FIRST_RELEASE_PRIORITY 0x5243U /* plus the place, with the handle 1 */
#define PRIORITIES_KNOWN 64

struct tcmsg tc_filter_header(uint32_t index, bool egress)
{
	return (struct tcmsg){
		.tcm_ifindex = (int)index,
		.tcm_parent = TC_H_MAKE(TC_H_CLSACT, egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS),
	};
}

int tc_list_filters(uint32_t index, bool egress, mnl_cb_t each, void *context)
{
	struct netlink_request request;
	struct tcmsg header = tc_filter_header(index, egress);

	return netlink_send(
		netlink_begin(&request, RTM_GETTFILTER, NLM_F_DUMP, &header, sizeof(header)), each,
		context);
}

const struct nlattr *tc_actions_of(const struct nlmsghdr *filter)
{
	static const struct {
		const char *name;
		uint16_t actions;
	} kinds[] = {{"u32", TCA_U32_ACT},	 {"matchall", TCA_MATCHALL_ACT},
		     {"flower", TCA_FLOWER_ACT}, {"basic", TCA_BASIC_ACT},
		     {"fw", TCA_FW_ACT},	 {"bpf", TCA_BPF_ACT}};
	const struct nlattr *kind = netlink_attribute(filter, sizeof(struct tcmsg), TCA_KIND);
	const struct nlattr *options = netlink_attribute(filter, sizeof(struct tcmsg), TCA_OPTIONS);

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (netlink_is_text(kind, kinds[i].name))
			return netlink_nested(options, kinds[i].actions);
	return NULL;
}

bool tc_read_mirred(const struct nlattr *action, struct tc_mirred *mirred)
{
	const struct nlattr *values =
		netlink_nested(netlink_nested(action, TCA_ACT_OPTIONS), TCA_MIRRED_PARMS);

	if (!netlink_is_text(netlink_nested(action, TCA_ACT_KIND), "mirred") || !values ||
	    mnl_attr_get_payload_len(values) < sizeof(*mirred))
		return false;
	memcpy(mirred, mnl_attr_get_payload(values), sizeof(*mirred));
	return true;
}

void tc_put_mirred(struct nlmsghdr *message, uint16_t type, const struct tc_mirred *mirred)
{
	struct nlattr *actions = mnl_attr_nest_start(message, type);
	struct nlattr *first = mnl_attr_nest_start(message, 1);
	struct nlattr *options;

	mnl_attr_put_strz(message, TCA_ACT_KIND, "mirred");
	options = mnl_attr_nest_start(message, TCA_ACT_OPTIONS);
	mnl_attr_put(message, TCA_MIRRED_PARMS, sizeof(*mirred), mirred);
	mnl_attr_nest_end(message, options);
	mnl_attr_nest_end(message, first);
	mnl_attr_nest_end(message, actions);
}

static void note_other(struct tc_layout *layout, const struct nlmsghdr *filter, uint32_t priority)
{
	const struct nlattr *actions = tc_actions_of(filter), *action;
	struct tc_mirred mirred;

	if (priority < PRIORITIES_KNOWN)
		layout->taken |= 1ULL << priority;
	if (!actions)
		return;
	mnl_attr_for_each_nested(action, actions) {
		if (!tc_read_mirred(action, &mirred) ||
		    (mirred.eaction != TCA_EGRESS_REDIR && mirred.eaction != TCA_INGRESS_REDIR))
			continue;
		if (!layout->diverter)
			layout->diverter = priority;
		if (!mirred.ifindex)
			layout->dead_end = priority;
	}
}

static int note_filter(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *chain = netlink_attribute(message, sizeof(*header), TCA_CHAIN);
	uint32_t priority = header->tcm_info >> 16;
	struct tc_layout *layout = context;

	/* Each priority is announced by a message without a handle, before its filters. */
	if (!header->tcm_handle)
		return MNL_CB_OK;
	if (header->tcm_handle - TC_OWN_HANDLE >= TC_PLACE_COUNT &&
	    priority - FIRST_RELEASE_PRIORITY >= TC_PLACE_COUNT) {
		layout->others = true;
		if (!chain || !mnl_attr_get_u32(chain))
			note_other(layout, message, priority);
	} else if (layout->own_count < ARRAY_SIZE(layout->own)) {
		layout->own[layout->own_count].priority = priority;
		layout->own[layout->own_count++].handle = header->tcm_handle;
	}
	return MNL_CB_OK;
}

struct tc_layout tc_layout(uint32_t index, bool egress)
{
	struct tc_layout layout = {0};

	tc_list_filters(index, egress, note_filter, &layout);
	return layout;
}

uint32_t tc_priority_for(const struct tc_layout *layout, enum tc_place place)
{
	/* A hook has either a filter for every protocol, or a run of filters for the other places.
	 */
	uint32_t run = place == TC_PLACE_ANY ? 1 : TC_PLACE_COUNT - 1;
	uint32_t offset = place == TC_PLACE_ANY ? 0 : place - 1;
	uint32_t first_other = (uint32_t)__builtin_ctzll(layout->taken | 1U << TC_SQM_PRIORITY);
	uint32_t start = first_other > run ? first_other - run : 1;

	while (start < PRIORITIES_KNOWN && layout->taken >> start & ((1U << run) - 1))
		start++;
	return start + offset;
}

bool tc_is_in_order(const struct tc_layout *layout)
{
	for (size_t i = 0; i < layout->own_count; i++) {
		uint32_t place = layout->own[i].handle - TC_OWN_HANDLE;

		if (place >= TC_PLACE_COUNT ||
		    layout->own[i].priority != tc_priority_for(layout, place))
			return false;
	}
	return true;
}
