#include "linux/udp_sockets.h"

#include <arpa/inet.h>
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <stdlib.h>

#include "linux/netlink.h"

static int read_socket(const struct nlmsghdr *message, void *context)
{
	const struct inet_diag_msg *info = mnl_nlmsg_get_payload(message);
	const struct nlattr *options = netlink_attribute(message, sizeof(*info), INET_DIAG_SOCKOPT);
	const struct nlattr *ipv6_only =
		netlink_attribute(message, sizeof(*info), INET_DIAG_SKV6ONLY);
	const struct inet_diag_sockopt *set = options ? mnl_attr_get_payload(options) : NULL;
	const uint32_t *words = info->id.idiag_src;
	bool ipv6 = info->idiag_family == AF_INET6;
	bool any = !(words[0] | words[1] | words[2] | words[3]);
	struct udp_sockets *sockets = context;
	struct udp_socket *list =
		info->id.idiag_dport ? NULL
				     : realloc(sockets->list, (sockets->count + 1) * sizeof(*list));

	if (!list)
		return MNL_CB_OK;
	sockets->list = list;
	list[sockets->count++] = (struct udp_socket){
		.local = addr_from_bytes(ipv6 ? FAMILY_IPV6 : FAMILY_IPV4, words),
		.port = ntohs(info->id.idiag_sport),
		.takes_all = {[FAMILY_IPV4] = any && !(ipv6_only && mnl_attr_get_u8(ipv6_only)),
			      [FAMILY_IPV6] = any && ipv6},
		.device = info->id.idiag_if,
		.own_joins_only = set && !set->mc_all,
	};
	return MNL_CB_OK;
}

struct udp_sockets udp_sockets_read(void)
{
	struct udp_sockets sockets = {0};

	for (int family = 0; family < FAMILY_COUNT; family++) {
		struct netlink_request request;
		struct inet_diag_req_v2 header = {.sdiag_family = family == FAMILY_IPV4 ? AF_INET
											: AF_INET6,
						  .sdiag_protocol = IPPROTO_UDP,
						  .idiag_states = UINT32_MAX};

		netlink_send_on(NETLINK_SOCK_DIAG,
				netlink_begin(&request, SOCK_DIAG_BY_FAMILY, NLM_F_DUMP, &header,
					      sizeof(header)),
				read_socket, &sockets);
	}
	return sockets;
}
