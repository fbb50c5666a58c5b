/*
 * Packets with Source Information: data and keep-alives. A forwarder takes one from any neighbor,
 * and leaves an interface, or the tree, when nobody there passes on what it sends.
 */
#include "admr/branch.h"
#include "common/node/neighbor.h"
#include "common/security/security.h"

#define ACK_INTERVALS_MISSED 3

void forward_for(struct branch *branch, uint8_t iface)
{
	if (!branch->forwards)
		branch->ifaces = branch->ifaces_needed = 0;
	branch->forwards = true;
	branch->ifaces |= IFACE_BIT(iface);
	branch->ifaces_needed |= IFACE_BIT(iface);
	branch->unacknowledged = 0;
	branch->needed_at = node_now(branch->admr->node);
}

/* Counts a packet, and returns whether an acknowledgement should have come since a time. */
static bool is_overdue(const struct admr *admr, uint32_t *packets, usec_t since)
{
	return (*packets)++ >= SETTINGS(admr)->unacknowledged_packets &&
	       node_now(admr->node) - since > ACK_INTERVALS_MISSED * TIME(admr, ack_interval_ms);
}

bool forward_is_needed(struct branch *branch)
{
	struct admr *admr = branch->admr;

	if (!branch->forwards)
		return false;
	if (is_overdue(admr, &branch->unacknowledged, branch->needed_at)) {
		branch->forwards = false;
		admr_count(admr, COUNT_PRUNED);
	} else if (is_overdue(admr, &branch->unreviewed, branch->reviewed_at) &&
		   branch->ifaces_needed) {
		branch->ifaces = branch->ifaces_needed;
		branch->ifaces_needed = branch->unreviewed = 0;
		branch->reviewed_at = node_now(admr->node);
	}
	return branch->forwards;
}

static void take_passive_ack(struct branch *branch, const struct admr_message *message,
			     uint8_t iface)
{
	if (branch && branch->forwards && message->has_previous_hop &&
	    mac_equal(&message->previous_hop, &node_iface(branch->admr->node, iface)->link.mac))
		forward_for(branch, iface);
}

/* The draft's leaf repeats every packet without its data. A join to the parent alone does the same.
 */
static void acknowledge(struct branch *branch)
{
	struct admr *admr = branch->admr;
	struct admr_message join;

	if (node_now(admr->node) - branch->acknowledged_at < TIME(admr, ack_interval_ms))
		return;
	branch->acknowledged_at = node_now(admr->node);
	join = admr_originate(admr, ADMR_RECEIVER_JOIN, &branch->key.group);
	join.id = branch->id;
	join.ends.destination = branch->key.source;
	admr_send(admr, &join, &branch->parent, 1);
}

static void take_pace(struct branch *branch, const struct admr_message *message)
{
	struct admr_message next = *message;

	branch->gap = source_gap(branch->admr, message);
	branch->ends_at = message->factor ? node_now(branch->admr->node) : 0;
	for (; message->factor && next.keep_alives_left; next.keep_alives_left--)
		branch->ends_at += source_gap(branch->admr, &next);
}

static void take_path(struct branch *branch, const struct admr_message *message,
		      const struct link_peer *from)
{
	branch->parent = *from;
	branch->parent_at = node_now(branch->admr->node);
	branch->hops = (uint8_t)MIN(message->hop_count + 1, UINT8_MAX);
}

/* A lucky packet over a poor link does not displace a parent that still brings the others. */
static void follow_tree_packet(struct branch *branch, const struct admr_message *message,
			       const struct link_peer *from)
{
	if (node_now(branch->admr->node) - branch->parent_at > 2 * branch->gap ||
	    !branch_avoids(branch, from))
		take_path(branch, message, from);
}

/* Notes a packet that came down the tree. Returns true if this node is to relay it. */
static bool take_tree_packet(struct branch *branch, const struct admr_message *message)
{
	bool forwards = forward_is_needed(branch);

	branch->id = message->id;
	branch->joins = 0;
	take_pace(branch, message);
	if (forwards || branch_receives(branch))
		mend_rearm(branch);
	else
		branch_enter(branch, STAGE_KNOWN, TIME(branch->admr, flood_interval_ms));
	/* The parent overhears this node's relaying only on their own link. */
	if (forwards ? !(branch->ifaces & IFACE_BIT(branch->parent.iface))
		     : branch_receives(branch))
		acknowledge(branch);
	return forwards;
}

static bool take_data(struct branch *branch, const struct admr_message *header,
		      const struct link_peer *from)
{
	struct admr *admr = branch->admr;

	if (addr_is_set(&header->group)) {
		branch->heard_at = 0;
		branch_enter(branch, STAGE_KNOWN, TIME(admr, flood_interval_ms));
		return true;
	}
	/*
	 * Data is not signed, so under strict signing only a known neighbor may become the parent.
	 */
	if (!security_is_strict(admr->node) || neighbor_by_mac(admr->node, from->iface, &from->mac))
		follow_tree_packet(branch, header, from);
	return take_tree_packet(branch, header);
}

void forward_data(struct encap *encap, const struct encap_packet *packet)
{
	struct admr *admr = CONTAINER_OF(encap, struct admr, carrier.encap);
	struct link_peer from = {packet->from, packet->iface};
	struct flow_key key = {packet->ip.destination, packet->ip.source};
	struct admr_message header;
	struct branch *branch;
	struct payload payload;
	enum encap_copy copy;
	bool relays;

	if (!admr_read(packet->ip.payload, packet->ip.payload_length, &header) ||
	    header.type != ADMR_SOURCE_INFORMATION ||
	    !addr_is_multicast(addr_is_set(&header.group) ? &header.group : &key.group)) {
		admr_count(admr, COUNT_ADMR_MALFORMED);
		return;
	}
	relays = addr_is_set(&header.group);
	key.group = relays ? header.group : key.group;
	if (!group_is_ours(admr->proto, &key.group, &(struct hop){key.source, from.iface}))
		return;
	branch = branch_find(admr, &key);
	take_passive_ack(branch, &header, from.iface);
	payload = encap_unload(&packet->ip, &key.group, header.next_header, header.size);
	copy = encap_ids_note(&admr->carrier.ids, &payload, header.id);
	if (copy == COPY_USELESS)
		return;
	encap_deliver(encap, &payload, copy);
	branch = security_is_strict(admr->node) || node_owns(admr->node, &key.source)
			 ? branch_find(admr, &key)
			 : branch_obtain(admr, &key);
	if (branch && !branch_is_source(branch))
		relays = copy == COPY_FIRST ? take_data(branch, &header, &from)
					    : relays || branch->forwards;
	if (relays && encap_spend_hop(&payload) && encap_spend_rate(encap, &payload)) {
		header.hop_count++;
		header.has_previous_hop = true;
		header.previous_hop = from.mac;
		admr_send_data(admr, branch, &payload, &header);
	}
}

/*
 * Takes a keep-alive that is flooded, or is on its way to a receiver that has asked for it. Such a
 * keep-alive shows the way to the source.
 */
static void take_invitation(struct branch *branch, const struct admr_message *message,
			    const struct link_peer *from, uint8_t ttl, bool invited)
{
	/* The source is sending again, and its data, which is quicker than this, has not come. */
	bool missed_resumption = branch->ends_at && !message->factor;

	branch->id = branch->way_id = message->id;
	branch->way = branch->short_way = *from;
	branch->way_ttl = ttl;
	branch->joins = 0;
	if (mend_is_connected(branch) && !missed_resumption) {
		if (invited && branch_prefers(branch, from))
			join_better_way(branch);
		return;
	}
	branch->heard_at = 0;
	take_path(branch, message, from);
	take_pace(branch, message);
	if (invited && branch_receives(branch))
		join_send(branch);
	else if (branch->stage == STAGE_KNOWN)
		branch_enter(branch, STAGE_KNOWN, TIME(branch->admr, flood_interval_ms));
}

static void take_tree_keep_alive(struct branch *branch, const struct admr_message *message,
				 const struct message *packet, bool is_first)
{
	struct link_peer from = {packet->mac, packet->from.iface};
	struct admr_message relayed = *message;

	if (is_first)
		follow_tree_packet(branch, message, &from);
	relayed.has_previous_hop = true;
	relayed.previous_hop = from.mac;
	if (is_first ? take_tree_packet(branch, message) : branch->forwards)
		admr_pass_on(branch->admr, &relayed, NULL, packet->ttl);
}

void forward_keep_alive(struct admr *admr, const struct admr_message *message,
			const struct message *packet)
{
	struct flow_key key = {message->group, message->ends.originator};
	struct payload empty = {key.source, key.group, .ttl = packet->ttl};
	const struct addr *destination = &message->ends.destination;
	struct link_peer from = {packet->mac, packet->from.iface};
	struct branch *branch = branch_find(admr, &key);
	bool is_flood = !addr_is_set(destination), is_ours = node_owns(admr->node, destination);
	enum encap_copy copy;

	take_passive_ack(branch, message, from.iface);
	if (node_owns(admr->node, &key.source) || (branch && branch_is_source(branch)) ||
	    !admr_is_genuine(admr, message))
		return;
	copy = encap_ids_note(&admr->carrier.ids, &empty, message->id);
	branch = copy == COPY_USELESS ? NULL : branch_obtain(admr, &key);
	if (!branch)
		return;
	if (addr_is_multicast(destination)) {
		take_tree_keep_alive(branch, message, packet, copy == COPY_FIRST);
		return;
	}
	if (copy == COPY_FIRST)
		take_invitation(branch, message, &from, packet->ttl, is_flood || is_ours);
	else if (message->id == branch->way_id)
		branch->short_way = from;
	if (is_flood)
		admr_pass_on(admr, message, NULL, packet->ttl);
	else if (!is_ours)
		admr_send_back(admr, message, FLOOD_SOLICITATION, packet->ttl, false);
}
