#include "linux/bridges.h"

#include "linux/netlink.h"

int bridges_set_snooping(uint32_t index, bool on)
{
	struct netlink_request request;
	struct ifinfomsg header = {.ifi_index = (int)index};
	struct nlmsghdr *message = netlink_begin(&request, RTM_NEWLINK, 0, &header, sizeof(header));
	struct nlattr *info = mnl_attr_nest_start(message, IFLA_LINKINFO);
	struct nlattr *data;

	mnl_attr_put_strz(message, IFLA_INFO_KIND, "bridge");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	mnl_attr_put_u8(message, IFLA_BR_MCAST_SNOOPING, on);
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	return netlink_send(message, NULL, NULL);
}
