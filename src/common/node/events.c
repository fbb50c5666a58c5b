#include "common/node/events.h"

#include "common/forward/private.h"
#include "common/load/private.h"
#include "common/node/private.h"
#include "common/probe/private.h"
#include "common/repair/private.h"

void node_links_reported(struct node *node)
{
	FOR_EACH_IFACE(slot, iface_set(node, ROLE_MESH))
		load_update(node, slot, flows_airtime(node, slot));
	summary_send_with_report(node);
	flows_refresh_all(node);
}

void node_link_doubted(struct node *node, const struct hop *hop)
{
	for (struct proto *proto = node->protos; proto < node->protos + node->proto_count; proto++)
		if (proto->strategy->link_doubted)
			proto->strategy->link_doubted(proto, hop);
}

void node_link_broken(struct node *node, const struct hop *hop)
{
	for (struct proto *proto = node->protos; proto < node->protos + node->proto_count; proto++)
		if (proto->strategy->link_broken)
			proto->strategy->link_broken(proto, hop);
}

void node_packet_refused(struct node *node, const struct message *packet)
{
	probes_note_refused(node, packet);
}

void node_flow_began(struct flow *flow)
{
	repair_add_flow(flow);
}

void node_flow_routed(struct flow *flow, const struct route *route, const struct flow_entry *before)
{
	repair_follow_route(flow, route, before);
}

void node_flow_ends(struct flow *flow)
{
	repair_forget_flow(flow);
}
