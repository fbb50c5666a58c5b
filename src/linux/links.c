/* A notification is only a hint to dump everything again, so one that is lost costs nothing. */
#include "linux/links.h"

#include <errno.h>
#include <event2/event.h>
#include <linux/if.h>
#include <linux/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "linux/netlink.h"

#define DUMP_TRIES 8
#define NOTIFICATIONS_AT_ONCE 256

struct dump {
	struct link_query *queries;
	size_t count;
};

struct link_watch {
	struct mnl_socket *socket;
	struct event *event;
	void (*changed)(void *context);
	void *context;
	bool disturbed;
};

static int read_device(const struct nlmsghdr *message, void *context)
{
	struct link_query *query = context;
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *name = netlink_attribute(message, sizeof(*info), IFLA_IFNAME);
	const struct nlattr *mtu = netlink_attribute(message, sizeof(*info), IFLA_MTU);
	const struct nlattr *mac = netlink_attribute(message, sizeof(*info), IFLA_ADDRESS);
	const struct nlattr *master = netlink_attribute(message, sizeof(*info), IFLA_MASTER);
	const struct nlattr *kinds = netlink_attribute(message, sizeof(*info), IFLA_LINKINFO);
	const struct nlattr *snooping =
		netlink_nested(netlink_nested(kinds, IFLA_INFO_DATA), IFLA_BR_MCAST_SNOOPING);

	if (!name || !mtu)
		return MNL_CB_OK;
	snprintf(query->device, sizeof(query->device), "%s", mnl_attr_get_str(name));
	query->exists = true;
	query->usable = info->ifi_flags & IFF_UP && info->ifi_flags & IFF_LOWER_UP &&
			!(info->ifi_flags & IFF_LOOPBACK);
	query->link.index = (uint32_t)info->ifi_index;
	query->link.mtu = mnl_attr_get_u32(mtu);
	query->link.has_mac = info->ifi_type == ARPHRD_ETHER && mac &&
			      mnl_attr_get_payload_len(mac) == sizeof(struct mac);
	if (query->link.has_mac)
		memcpy(&query->link.mac, mnl_attr_get_payload(mac), sizeof(struct mac));
	query->snoops = netlink_is_text(netlink_nested(kinds, IFLA_INFO_KIND), "bridge") &&
			snooping && mnl_attr_get_u8(snooping);
	query->is_batman = netlink_is_text(netlink_nested(kinds, IFLA_INFO_KIND), "batadv");
	query->taken_bridge =
		master && netlink_is_text(netlink_nested(kinds, IFLA_INFO_SLAVE_KIND), "bridge")
			? mnl_attr_get_u32(master)
			: 0;
	return MNL_CB_OK;
}

static int read_link(const struct nlmsghdr *message, void *context)
{
	const struct dump *dump = context;
	const struct nlattr *name =
		netlink_attribute(message, sizeof(struct ifinfomsg), IFLA_IFNAME);

	for (struct link_query *query = dump->queries; query < dump->queries + dump->count;
	     query++) {
		if (!netlink_is_text(name, query->name))
			continue;
		read_device(message, query);
		query->named_index = query->link.index;
	}
	return MNL_CB_OK;
}

static void follow_to_bridge(const struct dump *dump, struct link_query *port)
{
	struct netlink_request request;
	struct ifinfomsg bridge = {.ifi_index = (int)port->taken_bridge};
	struct link_query before = *port;

	for (const struct link_query *other = dump->queries; other < dump->queries + dump->count;
	     other++)
		if (other != port && (other->link.index == port->taken_bridge ||
				      other->taken_bridge == port->taken_bridge))
			return;
	netlink_send(netlink_begin(&request, RTM_GETLINK, 0, &bridge, sizeof(bridge)), read_device,
		     port);
	port->usable &= before.usable;
	port->link.mtu = MIN(port->link.mtu, before.link.mtu);
}

static int read_address(const struct nlmsghdr *message, void *context)
{
	const struct dump *dump = context;
	const struct ifaddrmsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *local = netlink_attribute(message, sizeof(*info), IFA_LOCAL);
	enum family family = info->ifa_family == AF_INET ? FAMILY_IPV4 : FAMILY_IPV6;

	if (!local)
		local = netlink_attribute(message, sizeof(*info), IFA_ADDRESS);
	if (!local || (info->ifa_family != AF_INET && info->ifa_family != AF_INET6) ||
	    info->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED))
		return MNL_CB_OK;
	for (size_t i = 0; i < dump->count; i++) {
		struct link_info *link = &dump->queries[i].link;
		struct prefix own = {addr_from_bytes(family, mnl_attr_get_payload(local)),
				     info->ifa_prefixlen};

		if (link->index != info->ifa_index || !addr_is_unicast(&own.addr))
			continue;
		/* Control messages need the link-local address, which the kernel lists last. */
		if (link->addr_count == IFACE_ADDRS_MAX && addr_is_link_scoped(&own.addr))
			link->addr_count--;
		if (link->addr_count < IFACE_ADDRS_MAX)
			link->addrs[link->addr_count++] = own;
	}
	return MNL_CB_OK;
}

static int read_once(struct dump *dump)
{
	struct netlink_request request;
	struct ifinfomsg links = {0};
	struct ifaddrmsg addresses = {0};
	int error;

	for (size_t i = 0; i < dump->count; i++)
		dump->queries[i] = (struct link_query){.name = dump->queries[i].name};
	error = netlink_send(
		netlink_begin(&request, RTM_GETLINK, NLM_F_DUMP, &links, sizeof(links)), read_link,
		dump);
	if (error)
		return error;
	for (size_t i = 0; i < dump->count; i++)
		if (dump->queries[i].taken_bridge)
			follow_to_bridge(dump, &dump->queries[i]);
	return netlink_send(
		netlink_begin(&request, RTM_GETADDR, NLM_F_DUMP, &addresses, sizeof(addresses)),
		read_address, dump);
}

int links_read(struct link_query *queries, size_t count)
{
	struct dump dump = {queries, count};
	int error = EINTR;

	for (int i = 0; i < DUMP_TRIES && error == EINTR; i++)
		error = read_once(&dump);
	return error;
}

static void notified(evutil_socket_t fd, short what, void *context)
{
	struct link_watch *watch = context;
	bool urgent = false;

	(void)what;
	for (int i = 0; i < NOTIFICATIONS_AT_ONCE; i++) {
		struct nlmsghdr header = {.nlmsg_type = RTM_NEWLINK};

		if (recv(fd, &header, sizeof(header), MSG_DONTWAIT) < 0 && errno != ENOBUFS)
			break;
		/* The messages about links and addresses have the lowest numbers. */
		urgent |= header.nlmsg_type <= RTM_GETADDR;
		watch->disturbed |= header.nlmsg_seq != NETLINK_OWN_SEQUENCE;
	}
	if (urgent)
		watch->changed(watch->context);
}

bool link_watch_take_disturbance(struct link_watch *watch)
{
	bool disturbed = watch->disturbed;

	watch->disturbed = false;
	return disturbed;
}

struct link_watch *link_watch_new(struct event_base *base, void (*changed)(void *context),
				  void *context, struct error *error)
{
	struct link_watch *watch = mem_zalloc(sizeof(*watch));
	unsigned groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR | RTMGRP_TC |
			  RTMGRP_IPV4_ROUTE | RTMGRP_IPV4_RULE | 1U << (RTNLGRP_IPV6_RULE - 1);

	watch->changed = changed;
	watch->context = context;
	watch->socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	if (!watch->socket || mnl_socket_bind(watch->socket, groups, MNL_SOCKET_AUTOPID) < 0) {
		error_set(error, "cannot watch the interfaces: %s", strerror(errno));
		link_watch_free(watch);
		return NULL;
	}
	watch->event = event_new(base, mnl_socket_get_fd(watch->socket), EV_READ | EV_PERSIST,
				 notified, watch);
	event_add(watch->event, NULL);
	return watch;
}

void link_watch_free(struct link_watch *watch)
{
	if (!watch)
		return;
	if (watch->event)
		event_free(watch->event);
	if (watch->socket)
		mnl_socket_close(watch->socket);
	free(watch);
}
