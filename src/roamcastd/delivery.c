/*
 * Chooses the interface on which programs get a group that they have joined on several.
 *
 * An ordinary socket hears a group on every interface on which any program has joined it, so a
 * datagram is delivered on just one. A socket that is bound to a device hears only that device,
 * which is therefore the one. No choice serves sockets that are bound to different devices, and the
 * kernel does not tell where a socket has joined that hears only its own joins.
 */
#include <stdlib.h>

#include "common/forward/flow.h"
#include "common/node/group.h"
#include "common/node/membership.h"
#include "linux/udp_sockets.h"
#include "roamcastd/daemon.h"

/* Until a datagram has shown the group's port, any port may be the one. */
static bool may_listen(const struct udp_socket *socket, const struct group *group)
{
	if (!socket->takes_all[addr_family(&group->addr)])
		return addr_equal(&socket->local, &group->addr);
	for (const struct flow *flow = group->flows; flow; flow = flow->next)
		if (flow->port == socket->port)
			return true;
	return !group->flows;
}

static struct audience audience_of(const struct daemon *daemon, const struct group *group,
				   const struct udp_sockets *sockets)
{
	struct audience audience = {.group = group->addr};
	unsigned count = group->rule->join; /* for which the daemon has a socket on each LAN */

	for (size_t i = 0; i < sockets->count; i++) {
		const struct udp_socket *socket = &sockets->list[i];

		if (!may_listen(socket, group))
			continue;
		count++;
		FOR_EACH_IFACE(slot, membership_joined(group))
			if (socket->device && socket->device == daemon->devices[slot].index)
				audience.bound |= IFACE_BIT(slot);
		/* In IPv6, a socket's join on any interface counts on all. */
		audience.choosy |= socket->own_joins_only && !socket->device &&
				   addr_family(&group->addr) == FAMILY_IPV4;
	}
	/* A socket that is alone has made every join itself. */
	audience.choosy &= count > 1;
	return audience;
}

void delivery_review(struct daemon *daemon)
{
	struct udp_sockets sockets = {0};
	bool listed = false;

	daemon->unserved_count = 0;
	for (struct group *group = node_groups(daemon->node); group; group = group->hh.next) {
		struct audience audience = {0};

		if (__builtin_popcount(membership_joined(group)) > 1) {
			if (!listed)
				sockets = udp_sockets_read();
			listed = true;
			audience = audience_of(daemon, group, &sockets);
		}
		membership_prefer(group, audience.bound);
		if (group->flows && (audience.choosy || __builtin_popcount(audience.bound) > 1) &&
		    daemon->unserved_count < ARRAY_SIZE(daemon->unserved))
			daemon->unserved[daemon->unserved_count++] = audience;
	}
	free(sockets.list);
}
