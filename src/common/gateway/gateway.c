#include "common/gateway/private.h"

#include <stdlib.h>

#include "common/control/rfc5444_mux.h"
#include "common/gateway/lan.h"

struct lan {
	struct querier queriers[FAMILY_COUNT];
	bool has_address[FAMILY_COUNT];
	struct election election;
};

struct gateway {
	struct channel membership[FAMILY_COUNT];
	struct channel hellos;
	struct lan *lans[IFACES_MAX]; /* of those that are up */
};

static void receive_membership(void *context, const struct message *packet)
{
	struct lan *lan = ((struct gateway *)context)->lans[packet->from.iface];

	querier_receive(&lan->queriers[addr_family(&packet->destination)], packet);
}

static void receive_hello(void *context, const struct message *packet)
{
	election_receive(&((struct gateway *)context)->lans[packet->from.iface]->election, packet);
}

void gateway_start(struct node *node)
{
	struct gateway *gateway = mem_zalloc(sizeof(*gateway));

	node->gateway = gateway;
	for (int family = 0; family < FAMILY_COUNT; family++) {
		struct channel *channel = &gateway->membership[family];

		*channel =
			(struct channel){.ip_protocol = family == FAMILY_IPV4 ? IP_PROTOCOL_IGMP
									      : IP_PROTOCOL_ICMPV6,
					 .side = CHANNEL_LAN,
					 .sealing = SEAL_NEVER,
					 .receive = receive_membership,
					 .context = gateway};
		channel->everyone[family] = addr_all_hosts(family);
		control_listen(node, channel);
	}
	gateway->hellos = mux_channel();
	gateway->hellos.side = CHANNEL_LAN;
	gateway->hellos.receive = receive_hello;
	gateway->hellos.context = gateway;
	control_listen(node, &gateway->hellos);
}

static void close_lan(struct gateway *gateway, uint8_t slot)
{
	struct lan *lan = gateway->lans[slot];

	if (!lan)
		return;
	election_stop(&lan->election);
	for (int family = 0; family < FAMILY_COUNT; family++)
		querier_stop(&lan->queriers[family]);
	free(lan);
	gateway->lans[slot] = NULL;
}

static struct lan *open_lan(struct node *node, uint8_t slot)
{
	struct gateway *gateway = node->gateway;
	struct lan *lan = mem_zalloc(sizeof(*lan));

	gateway->lans[slot] = lan;
	for (int family = 0; family < FAMILY_COUNT; family++)
		querier_init(&lan->queriers[family], node, &gateway->membership[family], slot,
			     family);
	election_init(&lan->election, node, &gateway->hellos, slot);
	election_start(&lan->election);
	return lan;
}

void gateway_iface_changed(struct node *node, struct iface *iface)
{
	struct lan *lan = node->gateway->lans[iface->slot];

	if (!iface->up || iface->role != ROLE_LAN) {
		close_lan(node->gateway, iface->slot);
		return;
	}
	lan = lan ? lan : open_lan(node, iface->slot);
	for (int family = 0; family < FAMILY_COUNT; family++) {
		bool has_address = iface_address(iface, family);

		if (!lan->queriers[family].timer.running ||
		    (has_address && !lan->has_address[family]))
			querier_start(&lan->queriers[family]);
		lan->has_address[family] = has_address;
	}
}

void gateway_configure(struct node *node)
{
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_LAN))
		for (int family = 0; family < FAMILY_COUNT; family++)
			lan_groups_publish(&node->gateway->lans[slot]->queriers[family]);
}

void gateway_stop(struct node *node)
{
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++)
		close_lan(node->gateway, slot);
	free(node->gateway);
}
