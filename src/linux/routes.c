#include "linux/routes.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <string.h>

#include "linux/netlink.h"

#define IPV4_SIZE 4
#define RULE_PRIORITY 21059

static struct nlmsghdr *begin_route(struct netlink_request *request, uint16_t type, uint16_t flags,
				    const struct prefix *to, uint8_t scope)
{
	struct rtmsg header = {.rtm_family = AF_INET,
			       .rtm_dst_len = to->length,
			       .rtm_table = RT_TABLE_MAIN,
			       .rtm_protocol = ROUTE_PROTOCOL,
			       .rtm_scope = scope,
			       .rtm_type = RTN_UNICAST};
	struct nlmsghdr *message = netlink_begin(request, type, flags, &header, sizeof(header));

	mnl_attr_put(message, RTA_DST, IPV4_SIZE, addr_bytes(&to->addr));
	return message;
}

int routes_set(const struct kernel_route *route)
{
	struct netlink_request request;
	bool direct = !addr_is_set(&route->via);
	struct nlmsghdr *message =
		begin_route(&request, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, &route->to,
			    direct ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE);

	/* With a metric of its own, the route replaces none of the administrator's. */
	mnl_attr_put_u32(message, RTA_PRIORITY, ROUTE_PROTOCOL);
	mnl_attr_put_u32(message, RTA_OIF, route->index);
	if (!direct) {
		((struct rtmsg *)mnl_nlmsg_get_payload(message))->rtm_flags = RTNH_F_ONLINK;
		mnl_attr_put(message, RTA_GATEWAY, IPV4_SIZE, addr_bytes(&route->via));
	}
	if (addr_is_set(&route->source))
		mnl_attr_put(message, RTA_PREFSRC, IPV4_SIZE, addr_bytes(&route->source));
	return netlink_send(message, NULL, NULL);
}

int routes_remove(const struct prefix *to)
{
	struct netlink_request request;

	return netlink_send(begin_route(&request, RTM_DELROUTE, 0, to, RT_SCOPE_NOWHERE), NULL,
			    NULL);
}

static int read_device(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *device = netlink_attribute(message, sizeof(struct rtmsg), RTA_OIF);

	if (device)
		*(uint32_t *)context = mnl_attr_get_u32(device);
	return MNL_CB_OK;
}

uint32_t routes_lookup(const struct addr *to)
{
	struct netlink_request request;
	struct rtmsg header = {.rtm_family = AF_INET, .rtm_dst_len = 32};
	struct nlmsghdr *message =
		netlink_begin(&request, RTM_GETROUTE, 0, &header, sizeof(header));
	uint32_t index = 0;

	mnl_attr_put(message, RTA_DST, IPV4_SIZE, addr_bytes(to));
	netlink_send(message, read_device, &index);
	return index;
}

static struct nlmsghdr *begin_rule(struct netlink_request *request, bool add, enum family family)
{
	struct fib_rule_hdr header = {
		.family = family == FAMILY_IPV4 ? RTNL_FAMILY_IPMR : RTNL_FAMILY_IP6MR,
		.action = FR_ACT_TO_TBL,
	};
	struct nlmsghdr *message =
		netlink_begin(request, add ? RTM_NEWRULE : RTM_DELRULE,
			      add ? NLM_F_CREATE | NLM_F_EXCL : 0, &header, sizeof(header));

	mnl_attr_put_u32(message, FRA_PRIORITY, RULE_PRIORITY);
	mnl_attr_put_u8(message, FRA_PROTOCOL, ROUTE_PROTOCOL);
	return message;
}

int routes_steer_multicast(const char *device, enum family family, uint32_t table, bool add)
{
	struct netlink_request request;
	struct nlmsghdr *message = begin_rule(&request, add, family);
	int cause;

	mnl_attr_put_strz(message, FRA_IIFNAME, device);
	mnl_attr_put_u32(message, FRA_TABLE, table);
	cause = netlink_send(message, NULL, NULL);
	return cause == EEXIST ? 0 : cause;
}

static int remove_if_ours(const struct nlmsghdr *message, void *context)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *to = netlink_attribute(message, sizeof(*header), RTA_DST);

	if (to && header->rtm_protocol == ROUTE_PROTOCOL &&
	    !routes_remove(&(struct prefix){addr_from_bytes(FAMILY_IPV4, mnl_attr_get_payload(to)),
					    header->rtm_dst_len}))
		*(bool *)context = true;
	return MNL_CB_OK;
}

void routes_remove_all(void)
{
	struct netlink_request request;
	struct rtmsg header = {.rtm_family = AF_INET};
	bool removed;

	/* Removing disturbs the dump, so it is repeated until it finds none. */
	do {
		removed = false;
		netlink_send(
			netlink_begin(&request, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header)),
			remove_if_ours, &removed);
	} while (removed);
	for (int family = 0; family < FAMILY_COUNT; family++)
		while (!netlink_send(begin_rule(&request, false, family), NULL, NULL))
			continue;
}
