/* Requests to the kernel's routing netlink, through libmnl. */
#ifndef LINUX_NETLINK_H
#define LINUX_NETLINK_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdbool.h>
#include <stddef.h>

#define NETLINK_REQUEST_MAX 36864 /* holds the longest classic filter */

/* The sequence number of every request. The kernel repeats it when it announces the change. */
#define NETLINK_OWN_SEQUENCE 0x52435243U

struct netlink_request {
	_Alignas(struct nlmsghdr) char bytes[NETLINK_REQUEST_MAX];
};

/* Starts a message with a copy of its family's header. */
struct nlmsghdr *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			       const void *header, size_t header_size);
/*
 * Sends a message and passes each answer to `each`, which may be NULL. Returns 0 or an errno value,
 * which is EINTR for a dump that a change made inconsistent.
 */
int netlink_send(struct nlmsghdr *message, mnl_cb_t each, void *context);
/* Like netlink_send(), on the given bus instead of NETLINK_ROUTE. */
int netlink_send_on(int bus, struct nlmsghdr *message, mnl_cb_t each, void *context);
/* Returns a message's attribute of this type, or NULL. */
const struct nlattr *netlink_attribute(const struct nlmsghdr *message, size_t header_size,
				       uint16_t type);
/* Whether the attribute, which may be NULL, holds this text. */
bool netlink_is_text(const struct nlattr *attribute, const char *text);
/* Returns the attribute of this type within `nest`, or NULL. `nest` may itself be NULL. */
const struct nlattr *netlink_nested(const struct nlattr *nest, uint16_t type);

#endif
