/* A notification is only a hint to dump everything again, so one that is lost costs nothing. */
#include "linux/links.h"

#include <errno.h>
#include <event2/event.h>
#include <linux/if.h>
#include <linux/if_arp.h>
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
};

static int read_link(const struct nlmsghdr *message, void *context)
{
	const struct dump *dump = context;
	const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *name = netlink_attribute(message, sizeof(*info), IFLA_IFNAME);
	const struct nlattr *mtu = netlink_attribute(message, sizeof(*info), IFLA_MTU);
	const struct nlattr *mac = netlink_attribute(message, sizeof(*info), IFLA_ADDRESS);

	for (struct link_query *query = dump->queries; query < dump->queries + dump->count;
	     query++) {
		if (!name || !mtu || strcmp(query->name, mnl_attr_get_str(name)) != 0)
			continue;
		query->exists = true;
		query->usable = info->ifi_flags & IFF_UP && info->ifi_flags & IFF_LOWER_UP &&
				!(info->ifi_flags & IFF_LOOPBACK);
		query->link.index = (uint32_t)info->ifi_index;
		query->link.mtu = mnl_attr_get_u32(mtu);
		query->link.has_mac = info->ifi_type == ARPHRD_ETHER && mac &&
				      mnl_attr_get_payload_len(mac) == sizeof(struct mac);
		if (query->link.has_mac)
			memcpy(&query->link.mac, mnl_attr_get_payload(mac), sizeof(struct mac));
	}
	return MNL_CB_OK;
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
	char ignored;

	(void)what;
	for (int i = 0; i < NOTIFICATIONS_AT_ONCE; i++)
		if (recv(fd, &ignored, 1, MSG_DONTWAIT) < 0 && errno != ENOBUFS)
			break;
	watch->changed(watch->context);
}

struct link_watch *link_watch_new(struct event_base *base, void (*changed)(void *context),
				  void *context, struct error *error)
{
	struct link_watch *watch = mem_zalloc(sizeof(*watch));
	unsigned groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR;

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
