#include "linux/netlink.h"

#include <errno.h>
#include <string.h>

#define ANSWER_MAX 32768

struct nlmsghdr *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			       const void *header, size_t header_size)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(request->bytes);

	message->nlmsg_type = type;
	message->nlmsg_seq = NETLINK_OWN_SEQUENCE;
	message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	memcpy(mnl_nlmsg_put_extra_header(message, header_size), header, header_size);
	return message;
}

/* A socket for each request, so that an abandoned dump cannot confuse the next one. */
int netlink_send_on(int bus, struct nlmsghdr *message, mnl_cb_t each, void *context)
{
	struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC);
	_Alignas(struct nlmsghdr) char answer[ANSWER_MAX];
	int result = MNL_CB_OK;

	if (!socket)
		return errno;
	if (mnl_socket_sendto(socket, message, message->nlmsg_len) < 0)
		result = MNL_CB_ERROR;
	while (result == MNL_CB_OK) {
		ssize_t length = mnl_socket_recvfrom(socket, answer, sizeof(answer));

		result = length < 0 ? MNL_CB_ERROR
				    : mnl_cb_run(answer, (size_t)length, 0, 0, each, context);
	}
	result = result == MNL_CB_ERROR ? errno : 0;
	mnl_socket_close(socket);
	return result;
}

int netlink_send(struct nlmsghdr *message, mnl_cb_t each, void *context)
{
	return netlink_send_on(NETLINK_ROUTE, message, each, context);
}

const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, header_size)
		if (mnl_attr_get_type(attribute) == type)
			return attribute;
	return NULL;
}

bool netlink_is_text(const struct nlattr *attribute, const char *text)
{
	return attribute && mnl_attr_get_payload_len(attribute) > strlen(text) &&
	       memcmp(mnl_attr_get_payload(attribute), text, strlen(text) + 1) == 0;
}

const struct nlattr *netlink_nested(const struct nlattr *nest, uint16_t type)
{
	const struct nlattr *attribute;

	if (!nest)
		return NULL;
	mnl_attr_for_each_nested(attribute, nest)
		if (mnl_attr_get_type(attribute) == type)
			return attribute;
	return NULL;
}
