/*
 * The engine's side of the data path. It makes the same decision as the kernel, for packets that
 * the kernel hands up and for hosts that have no kernel.
 */
#include <stdlib.h>
#include <string.h>

#include "common/config/policy.h"
#include "common/encap/narrow.h"
#include "common/forward/decide.h"
#include "common/forward/packet_cache.h"
#include "common/forward/private.h"
#include "common/lib/ip.h"
#include "common/node/group.h"
#include "common/node/log.h"
#include "common/node/private.h"

#define OPTION_SMF_DPD 0x08
#define DPD_HASH_ASSIST 0x80000000U
#define DPD_HEADER_SIZE 8

/* What the shared decision works on, natively. */
struct path {
	struct node *node;
	struct frame *frame;
};

PATH_INLINE bool path_load(struct path *path, uint32_t offset, void *to, uint32_t length)
{
	if ((size_t)offset + length > path->frame->length)
		return false;
	memcpy(to, path->frame->data + offset, length);
	return true;
}

PATH_INLINE struct forward_state *path_state(struct path *path)
{
	return path->node->tables->state;
}

PATH_INLINE struct duplicate_bucket *path_duplicates(struct path *path, uint32_t bucket)
{
	return &path->node->tables->duplicates[bucket];
}

PATH_INLINE struct heard_bucket *path_heard(struct path *path, uint32_t bucket)
{
	return &path->node->tables->heard[bucket];
}

PATH_INLINE struct cache_record *path_record(struct path *path, uint32_t index)
{
	return &path->node->tables->records[index];
}

PATH_INLINE void path_keep(struct path *path, uint32_t position, uint32_t length)
{
	memcpy(path->node->tables->cached + (position & (path_state(path)->cache_bytes - 1)),
	       path->frame->data, length);
}

/* Begins a decision with the frame's headers. Returns false, and counts it, if they are unsound. */
static bool read_packet(struct path *path, struct decision *d)
{
	const struct frame *frame = path->frame;

	*d = (struct decision){.now = path->node->now};
	d->packet.iface = frame->iface;
	d->packet.from = frame->from;
	d->packet.outgoing = frame->outgoing;
	d->packet.unicast = frame->unicast;
	/* A mapped address would pass for IPv4. */
	if (packet_read_head(path, &d->packet) &&
	    packet_read_rest(path, &d->packet, (uint32_t)frame->length) &&
	    (addr_family(&d->packet.key.group) == FAMILY_IPV6) == d->packet.ipv6 &&
	    (addr_family(&d->packet.key.source) == FAMILY_IPV6) == d->packet.ipv6)
		return true;
	path_count(path, PATH_MALFORMED);
	return false;
}

static void write_ttl(struct path *path, struct packet *packet, uint8_t ttl)
{
	packet_set_ttl(packet, ttl);
	memcpy(path->frame->data, packet->head.bytes, PACKET_MUTABLE_SIZE);
}

static void transmit(struct path *path, const struct packet *packet, uint8_t slot,
		     const struct mac *to)
{
	const struct host *host = &path->node->host;
	bool aged = packet->age_ms && WITH_TRAILER(packet->length) <= path_iface(path, slot)->mtu;

	if (!host->transmit(host->context, slot, to, path->frame->data,
			    aged ? WITH_TRAILER(packet->length) : packet->length))
		path_count(path, PATH_SEND_FAILED);
}

static bool send_frame(struct path *path, const struct packet *packet, const struct flow *flow,
		       const struct flow_hop *hop)
{
	if (packet->length > path_iface(path, hop->iface)->mtu &&
	    packet_may_be_fragmented(packet)) {
		narrow_send(path->node, hop, path->frame->data, packet->length);
		return true;
	}
	if (!admit_frame(path, packet, flow->stats, hop))
		return false;
	transmit(path, packet, hop->iface, &hop->mac);
	return true;
}

static void send_group_frame(struct path *path, const struct packet *packet,
			     const struct flow *flow, uint8_t slot)
{
	send_frame(path, packet, flow,
		   &(struct flow_hop){.mac = mac_for_group(&packet->key.group), .iface = slot});
}

static void deliver(struct path *path, const struct packet *packet, uint8_t slot)
{
	if (!narrow_deliver(path->node, slot, path->frame->data, packet->length))
		path_count(path, PATH_SEND_FAILED);
}

static void carry_out(struct path *path, struct decision *d, const struct flow *flow)
{
	struct plan *plan = &d->plan;
	bool by_cache = path_state(path)->kernel_copies && leave_to_cache(path, d, flow->stats);

	if (path->frame->link_served)
		plan->group_frames &= ~IFACE_BIT(d->packet.iface);
	if (!(plan->deliver | plan->group_frames | plan->unicast_hops) &&
	    flow->kind != ROUTE_INTERCEPT)
		path_count(path, PATH_UNWANTED);
	if (plan->deliver) {
		write_ttl(path, &d->packet, plan->deliver_ttl);
		deliver(path, &d->packet, (uint8_t)__builtin_ctz(plan->deliver));
	}
	write_ttl(path, &d->packet, plan->ttl);
	for (uint32_t i = 0; plan->unicast_hops >> i; i++)
		if (plan->unicast_hops >> i & 1)
			send_frame(path, &d->packet, flow, &flow->entry.hops[i]);
	FOR_EACH_IFACE(slot, plan->group_frames) {
		if (by_cache)
			admit_frame(path, &d->packet, flow->stats,
				    &(struct flow_hop){.iface = slot});
		else
			send_group_frame(path, &d->packet, flow, slot);
	}
	for (uint32_t i = 0; i < plan->repeats; i++)
		FOR_EACH_IFACE(slot, plan->group_again)
			send_group_frame(path, &d->packet, flow, slot);
}

/* Sends or delivers the packet as if there were no router. */
static void let_pass(struct path *path, const struct packet *packet)
{
	struct mac everyone = mac_for_group(&packet->key.group);

	if (packet->outgoing)
		transmit(path, packet, packet->iface, &everyone);
	else
		deliver(path, packet, packet->iface);
}

/* Gives an IPv6 repeat the SMF_DPD option of RFC 6621 section 6.1.1, in a frame of its own. */
static bool add_dpd_option(struct path *path, const struct packet *packet, struct frame *marked)
{
	const uint8_t *old = path->frame->data;
	size_t length = packet->length + DPD_HEADER_SIZE;
	struct writer out;

	if (old[6] == 0 || length > path_state(path)->narrowest_mtu)
		return false;
	out = writer_of(mem_zalloc(length), length);
	write_bytes(&out, old, IPV6_HEADER_SIZE);
	write_u16_at(&out, 4, (uint16_t)(length - IPV6_HEADER_SIZE));
	out.start[6] = 0;
	write_bytes(&out, (uint8_t[]){old[6], 0, OPTION_SMF_DPD, 4}, 4);
	write_u32(&out, DPD_HASH_ASSIST | (shared_add(&path_state(path)->next_mark, 1) + 1));
	write_bytes(&out, old + IPV6_HEADER_SIZE, packet->length - IPV6_HEADER_SIZE);
	*marked = *path->frame;
	marked->data = out.start;
	marked->length = length;
	path_count(path, PATH_MARKED);
	return true;
}

static void hash_packet(struct path *path, struct decision *d)
{
	d->body = hash_body(&d->packet, path->frame->data);
	d->print = fingerprint(&d->packet, d->body);
}

static void forward(struct path path, struct decision *d, struct flow *flow)
{
	struct flow_entry entry = flow->entry;
	struct frame marked = {0};
	enum fate fate;

	entry.action = FLOW_FORWARD;
	hash_packet(&path, d);
	while ((fate = decide(&path, d, &entry, flow->stats)) == FATE_REPEAT) {
		if (add_dpd_option(&path, &d->packet, &marked)) {
			path.frame = &marked;
			read_packet(&path, d);
			hash_packet(&path, d);
		}
		d->marks_in_place = true;
	}
	if (fate == FATE_PLAN) {
		if (d->plan.marked)
			write_ttl(&path, &d->packet, d->packet.ttl);
		keep_in_cache(&path, d, &entry);
		carry_out(&path, d, flow);
	}
	if (fate == FATE_PLAN && flow->kind == ROUTE_INTERCEPT && d->plan.to_mesh)
		flow->group->proto->strategy->data(flow, path.frame);
	free(marked.data);
}

static void wait_for_route(struct path *path, const struct packet *packet, struct flow *flow)
{
	const struct strategy *strategy = flow->group->proto->strategy;

	if (packet->outgoing && !path->frame->link_served &&
	    path_iface(path, packet->iface)->side == SIDE_LAN) {
		send_group_frame(path, packet, flow, packet->iface);
		path->frame->link_served = true;
	}
	hold_add(flow, path->frame);
	if (strategy->no_route)
		strategy->no_route(flow);
}

static bool is_known(struct path *path, struct decision *d)
{
	struct duplicate_query query;

	hash_packet(path, d);
	query = query_of(path, d);
	return duplicate_check(path, &query) != SIGHTING_NEW;
}

static bool is_data(struct path *path, const struct decision *d, const struct rule *rule)
{
	const struct packet *packet = &d->packet;

	if (!rule || packet->is_membership || path_state(path)->is_control[packet->protocol] ||
	    !addr_is_unicast(&packet->key.source) ||
	    (packet->outgoing && path_iface(path, packet->iface)->side == SIDE_STANDBY))
		return false;
	return packet_is_multicast(packet) || is_listed_broadcast(path, d, &rule->ports);
}

/*
 * Finds or makes the packet's flow, and turns it to the side that the packet came from. Returns
 * NULL, and counts the reason, if the packet is to be dropped.
 */
static struct flow *settle_flow(struct path *path, struct decision *d, bool neutral)
{
	const struct packet *packet = &d->packet;
	struct flow *flow = flow_find(path->node, &packet->key);
	bool local = neutral ? flow && flow->local : starts_here(path, packet);

	if (!packet->outgoing && flow && flow->local != local && is_known(path, d)) {
		path_count(path, PATH_DUPLICATE);
		return NULL;
	}
	if (!packet->outgoing && node_owns(path->node, &packet->key.source)) {
		path_count(path, PATH_OWN);
		/* On a LAN it may be this node's own, which another gateway has rebuilt. */
		if (path_iface(path, packet->iface)->side == SIDE_MESH && !is_known(path, d))
			conflict_note(path->node, &packet->key.source, CONFLICT_OWN);
		return NULL;
	}
	if (flow && flow->local != local && !node_owns(path->node, &packet->key.source))
		conflict_note(path->node, &packet->key.source, CONFLICT_SIDES);
	flow = flow_obtain(path->node, &packet->key, local);
	if (!flow)
		path_count(path, PATH_NO_FLOW);
	else if (packet->port)
		flow->port = packet->port;
	return flow;
}

void data_input(struct node *node, struct frame *frame)
{
	struct path path = {node, frame};
	const struct group *group;
	const struct rule *rule;
	struct decision d;
	struct flow *flow;
	bool neutral;

	if (!node->ifaces[frame->iface].up || !read_packet(&path, &d))
		return;
	frame->length = d.packet.length;
	group = group_find(node, &d.packet.key.group);
	rule = group ? group->rule : policy_lookup(node->config, &d.packet.key.group);
	if (!is_data(&path, &d, rule)) {
		let_pass(&path, &d.packet);
		return;
	}
	if (!frame->outgoing)
		note_neighbor(&path, &d, frame->counted ? 0 : 1);
	frame->counted = true;
	neutral = starts_here(&path, &d.packet) ? stays_on_link(&d.packet, rule->min_ttl)
						: node->ifaces[frame->iface].standby;
	flow = settle_flow(&path, &d, neutral);
	if (flow && flow->kind == ROUTE_WAIT && !neutral)
		wait_for_route(&path, &d.packet, flow);
	else if (flow)
		forward(path, &d, flow);
}

bool data_spend_rate(struct flow *flow, size_t length)
{
	struct path path = {flow->group->node, NULL};
	struct decision d = {.packet.length = (uint32_t)length, .now = path.node->now};

	return spend_rate(&path, &d, &flow->entry, flow->stats);
}

/* The strategy's own numbers have told the packet from other copies, so it is only noted. */
static void take_first_copy(struct path *path, struct decision *d, const struct flow *flow,
			    const struct mac *from)
{
	struct duplicate_query query;

	hash_packet(path, d);
	query = query_of(path, d);
	query.note = SIGHTING_SEEN;
	query.renew = true;
	duplicate_check(path, &query);
	count_packet(d, flow->stats);
	count_bringer(from, flow->stats);
	path_count(path, PATH_RECEIVED);
	plan_delivery(d, &flow->entry);
}

void data_deliver(struct node *node, const struct mac *from, const uint8_t *packet, size_t length,
		  bool first)
{
	struct frame frame = {.data = mem_copy(packet, length), .length = length};
	struct path path = {node, &frame};
	const struct rule *rule = NULL;
	struct flow *flow = NULL;
	struct decision d;

	if (iface_set(node, ROLE_MESH)) {
		frame.iface = (uint8_t)__builtin_ctz(iface_set(node, ROLE_MESH));
		if (read_packet(&path, &d))
			rule = policy_lookup(node->config, &d.packet.key.group);
	}
	if (rule && is_data(&path, &d, rule))
		flow = settle_flow(&path, &d, false);
	if (flow) {
		if (first)
			take_first_copy(&path, &d, flow, from);
		d.plan.group_frames = d.packet.ttl > 1 ? flow->entry.lans : 0;
		d.plan.ttl = d.packet.ttl - 1;
		if (d.plan.deliver || d.plan.group_frames)
			carry_out(&path, &d, flow);
	}
	free(frame.data);
}

/* The frame's buffer must have room for the trailer. */
static void write_trailer(struct path *path, struct packet *packet, usec_t age)
{
	struct writer out = writer_of(path->frame->data + packet->length,
				      WITH_TRAILER(packet->length) - packet->length);

	packet->age_ms = (uint16_t)MIN(age / MSEC(1), UINT16_MAX);
	write_bytes(&out, (uint8_t[3]){0}, TRAILER_AT(packet->length) - packet->length);
	write_u16(&out, TRAILER_MAGIC);
	write_u16(&out, packet->age_ms);
}

bool data_resend(struct flow *flow, struct frame *frame, const struct cached_packet *cached,
		 const struct flow_hop *to)
{
	struct path path = {flow->group->node, frame};
	struct flow_hop hop = *to;
	struct decision d;

	/* Under a rate limit, fresh data comes first: a resend takes only an allowance that is
	 * idle. */
	if (flow->entry.rate_limit_kbps &&
	    shared_time_read(&flow->stats->paid_until) > flow->group->node->now + RATE_BURST / 2)
		return false;
	/* The name shows that the bytes are the packet's, whatever other writers have done. */
	if (!read_packet(&path, &d) || memcmp(&d.packet.key, &flow->key, sizeof(flow->key)) != 0 ||
	    packet_name(fingerprint(&d.packet, hash_body(&d.packet, frame->data))) !=
		    cached->name ||
	    !within_rate(&d, &flow->entry, flow->stats))
		return false;
	udp_finish_checksum(frame->data, frame->length);
	write_ttl(&path, &d.packet, cached->ttl);
	write_trailer(&path, &d.packet, path.node->now - cached->born);
	/* On a link without addresses, every frame reaches everybody. */
	hop.flags = path_iface(&path, hop.iface)->has_mac && !mac_is_group(&hop.mac)
			    ? HOP_UNICAST
			    : HOP_BROADCAST;
	return send_frame(&path, &d.packet, flow, &hop);
}
