/*
 * Source-routed data. The draft sends a datagram along one route, and a second only next to a
 * receiver, which leaves most receivers out. Here the header lists the forwarders of a route to
 * every receiver. Each relays once, whichever neighbor it hears, and takes itself off the list.
 */
#include <string.h>

#include "srmp/mesh.h"

/* The interfaces by which replies have come, or 0 for all. `mesh` may be NULL. */
static uint32_t ifaces_of(const struct mesh *mesh, const struct srmp_message *header)
{
	uint32_t ifaces = 0;

	if (!mesh || header->floods)
		return 0;
	for (const struct cached_route *route = mesh->routes; route; route = route->next)
		ifaces |= IFACE_BIT(route->from.iface);
	return ifaces;
}

static void send_data(struct srmp *srmp, const struct mesh *mesh, const struct payload *payload,
		      struct srmp_message *header)
{
	uint8_t bytes[SRMP_HEADER_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	header->next_header = payload->next_header;
	srmp_write(&out, header);
	encap_send(&srmp->carrier.encap, payload,
		   &(struct encap_target){.ifaces = ifaces_of(mesh, header)}, bytes, out.length);
}

void srmp_originate(struct flow *flow, const struct frame *frame)
{
	struct srmp *srmp = flow->group->proto->state;
	struct mesh *mesh = mesh_find(srmp, &flow->key);
	struct payload payload;

	if (!mesh->routes) {
		srmp_count(srmp, COUNT_SRMP_NO_RECEIVERS);
		return;
	}
	if (!mesh->plan)
		mesh->plan = mem_zalloc(sizeof(*mesh->plan));
	if (mesh->plan_is_stale)
		cache_plan(mesh, mesh->plan);
	mesh->plan_is_stale = false;
	if (encap_load(&srmp->carrier.encap, frame, &payload) &&
	    encap_ids_issue(&srmp->carrier.ids, &payload, &mesh->plan->sequence))
		send_data(srmp, mesh, &payload, mesh->plan);
}

/* Takes this node off the header's list of forwarders. Returns true if it was listed. */
static bool strike_self(const struct node *node, struct srmp_message *header)
{
	for (size_t i = 0; i < header->count; i++) {
		if (node_owns(node, &header->list[i])) {
			memmove(header->list + i, header->list + i + 1,
				(--header->count - i) * sizeof(*header->list));
			return true;
		}
	}
	return false;
}

void srmp_receive_data(struct encap *encap, const struct encap_packet *packet)
{
	struct srmp *srmp = CONTAINER_OF(encap, struct srmp, carrier.encap);
	struct flow_key key = {packet->ip.destination, packet->ip.source};
	struct srmp_message header;
	struct payload payload;
	enum encap_copy copy;
	struct mesh *mesh;

	if (!srmp_read(packet->ip.payload, packet->ip.payload_length, &header) ||
	    header.type != SRMP_DATA || !addr_is_multicast(&key.group)) {
		srmp_count(srmp, COUNT_SRMP_MALFORMED);
		return;
	}
	payload = encap_unload(&packet->ip, &key.group, header.next_header, header.size);
	if (!group_is_ours(srmp->proto, &key.group, &(struct hop){key.source, packet->iface}))
		return;
	copy = encap_ids_note(&srmp->carrier.ids, &payload, header.sequence);
	if (copy == COPY_USELESS)
		return;
	encap_deliver(encap, &payload, copy);
	if ((!header.floods && !strike_self(srmp->node, &header)) || !encap_spend_hop(&payload) ||
	    !encap_spend_rate(encap, &payload))
		return;
	mesh = mesh_find(srmp, &key);
	if (mesh)
		mesh->relayed_at = node_now(srmp->node);
	send_data(srmp, mesh, &payload, &header);
}
