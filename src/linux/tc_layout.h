/* Reads the filters on one hook of a device, and plans where the daemon's own belong among them. */
#ifndef LINUX_TC_LAYOUT_H
#define LINUX_TC_LAYOUT_H

#include <linux/pkt_cls.h>
#include <linux/tc_act/tc_mirred.h>

#include "linux/netlink.h"
#include "linux/tc.h"

/* The daemon's filters have this handle, plus their place. */
#define TC_OWN_HANDLE 0x52430000U
#define TC_OWN_MAX (2 * TC_PLACE_COUNT)
#define TC_SQM_PRIORITY 10U /* of its redirect, for which the daemon's filters leave room */

struct tc_layout {
	struct {
		uint32_t priority, handle;
	} own[TC_OWN_MAX];
	size_t own_count;
	bool others;	   /* there are filters that are not the daemon's */
	uint64_t taken;	   /* a bit for each priority below 64 that others use */
	uint32_t diverter; /* the first priority at which another filter redirects, or 0 */
	uint32_t dead_end; /* a priority at which one redirects to a device that is gone, or 0 */
};

struct tcmsg tc_filter_header(uint32_t index, bool egress);
/* Passes each filter of the hook to `each`. Returns 0 or an errno value. */
int tc_list_filters(uint32_t index, bool egress, mnl_cb_t each, void *context);
/* Returns the nest of a listed filter's actions, or NULL. */
const struct nlattr *tc_actions_of(const struct nlmsghdr *filter);
/* Reads an action from that nest. False if it is no mirred action. */
bool tc_read_mirred(const struct nlattr *action, struct tc_mirred *mirred);
/* Adds a nest of the given type, with this one action, to a filter's options. */
void tc_put_mirred(struct nlmsghdr *message, uint16_t type, const struct tc_mirred *mirred);

struct tc_layout tc_layout(uint32_t index, bool egress);
/* The priority for a place: ahead of the others' filters if there is room, or else early. */
uint32_t tc_priority_for(const struct tc_layout *layout, enum tc_place place);
/* Whether each of the daemon's filters has the priority that its place should have. */
bool tc_is_in_order(const struct tc_layout *layout);

#endif
