/* The hooks, and the way of a received message to its procedure. */
#include <stdlib.h>
#include <utlist.h>

#include "common/node/neighbor.h"
#include "maodv/maodv.h"
#include "maodv/tree/tree.h"
#include "maodv/unicast/unicast.h"

/* The node's sequence number follows the clock, so that it is newer after a restart. */
#define SEQUENCE_TICK MSEC(10)

static void lose_link(struct proto *proto, const struct hop *hop)
{
	struct aodv *aodv = proto->state;
	struct tree *tree, *next;

	DL_FOREACH_SAFE(aodv->trees, tree, next) {
		mend_lose_link(tree, hop);
		tree_settle(tree);
	}
	unicast_link_broken(aodv, hop);
}

static void link_broken(struct proto *proto, const struct hop *hop)
{
	aodv_count(proto->state, COUNT_LINKS_BROKEN);
	lose_link(proto, hop);
}

static void receive_adverts(struct aodv *aodv, const struct aodv_message *message,
			    const struct message *packet)
{
	struct reader extensions = message->extensions;
	struct tree_advert advert;

	while (aodv_next_advert(&extensions, &advert)) {
		draft_note_dialect(aodv, &packet->from, DIALECT_OURS);
		if (addr_is_multicast(&advert.group) &&
		    group_is_ours(aodv->proto, &advert.group, &packet->from))
			advert_receive(aodv, &advert, packet);
	}
}

static void receive_mact(struct aodv *aodv, struct aodv_message *mact, const struct message *packet)
{
	struct tree *tree;
	bool plain;

	if (mact->flags & MACT_UPDATE)
		receive_adverts(aodv, mact, packet);
	tree = tree_find(aodv, &mact->destination);
	plain = draft_is_plain(aodv, &packet->from);
	if (mact->flags & MACT_UPDATE) {
		if (plain && tree)
			draft_receive_update(tree, mact, &packet->from);
		return;
	}
	if (plain)
		mact->flags = draft_flags_meant(mact->flags);
	if (!packet->unicast)
		aodv_count(aodv, COUNT_AODV_BAD_ADDRESS);
	else if (!(mact->flags & MACT_PRUNE))
		activation_receive(aodv, mact, &packet->from);
	else if (tree)
		prune_receive(tree, mact, &packet->from);
}

static void receive_request(struct aodv *aodv, const struct aodv_message *request,
			    const struct message *packet)
{
	if (link_is_blacklisted(aodv->node, &packet->from)) {
		aodv_count(aodv, COUNT_AODV_BLACKLISTED);
	} else if (!addr_is_multicast(&request->destination)) {
		unicast_receive_request(aodv, request, packet);
	} else if (aodv_note_flood(aodv, request, &packet->from)) {
		unicast_note_originator(aodv, request, packet);
		request_receive(aodv, request, packet);
	} else if (aodv_note_cheaper(aodv, request, &packet->from)) {
		request_receive_cheaper(aodv, request, packet);
	}
}

static void receive_reply(struct aodv *aodv, const struct aodv_message *reply,
			  const struct message *packet)
{
	if (reply->flags & RREP_ACKNOWLEDGE && packet->unicast)
		aodv_unicast(aodv, &packet->from, &(struct aodv_message){.type = AODV_RREP_ACK}, 1);
	if (is_hello(reply, packet)) {
		unicast_receive_hello(aodv, reply, packet);
		receive_adverts(aodv, reply, packet);
		return;
	}
	link_note_answer(aodv->node, &packet->from, 0);
	if (addr_is_multicast(&reply->destination))
		reply_receive(aodv, reply, packet);
	else
		unicast_receive_reply(aodv, reply, packet);
}

/* Section 9.13 gives the reboot MACT no group. Ours has 0.0.0.0. */
static bool is_reboot(const struct aodv_message *message)
{
	return message->type == AODV_MACT && message->flags & MACT_REBOOT;
}

static bool has_sound_addresses(const struct aodv_message *message, const struct message *packet)
{
	if (message->type == AODV_RERR || message->type == AODV_RREP_ACK || is_reboot(message) ||
	    is_hello(message, packet))
		return true;
	if (!addr_is_unicast(&message->originator))
		return false;
	return addr_is_multicast(&message->destination) ||
	       (message->type <= AODV_RREP && addr_is_unicast(&message->destination));
}

/* Section 9.4 addresses a RREQ for a leader to that leader, though each hop must handle it. */
static bool is_misdirected(const struct aodv_message *message, const struct message *packet)
{
	return packet->in_transit && !(message->type == AODV_RREQ && message->has_leader &&
				       addr_equal(&message->leader, &packet->destination) &&
				       addr_equal(&message->previous_hop, &packet->from.addr));
}

static bool admit(struct aodv *aodv, struct aodv_message *message, const struct message *packet)
{
	enum aodv_error error = aodv_read(packet->data, packet->length, message);

	if (error != AODV_OK) {
		aodv_count(aodv, COUNT_AODV_TRUNCATED + (error - AODV_TRUNCATED));
		log_remote(aodv->node, "malformed AODV message from %s: %s",
			   addr_text(&packet->from.addr).text, aodv_error_name(error));
		return false;
	}
	if (!has_sound_addresses(message, packet) || is_misdirected(message, packet)) {
		aodv_count(aodv, COUNT_AODV_BAD_ADDRESS);
		return false;
	}
	return neighbor_note(aodv->node, packet) &&
	       (!addr_is_multicast(&message->destination) || is_reboot(message) ||
		group_is_ours(aodv->proto, &message->destination, &packet->from));
}

static void receive(void *context, const struct message *packet)
{
	struct aodv *aodv = context;
	struct aodv_message message;

	if (!admit(aodv, &message, packet))
		return;
	draft_note_message(aodv, &message, &packet->from);
	if (is_reboot(&message)) {
		*neighbor_mark(aodv->proto, &packet->from) = DIALECT_UNKNOWN;
		link_test_forget(neighbor_find(aodv->node, &packet->from));
		/* Its silence was no one-way link, so it comes off the blacklist. */
		link_note_answer(aodv->node, &packet->from, 0);
		lose_link(aodv->proto, &packet->from);
	} else if (message.type == AODV_RREQ) {
		receive_request(aodv, &message, packet);
	} else if (message.type == AODV_RREP) {
		receive_reply(aodv, &message, packet);
	} else if (message.type == AODV_RERR) {
		unicast_receive_error(aodv, &message, packet);
	} else if (message.type == AODV_MACT) {
		receive_mact(aodv, &message, packet);
	} else if (message.type == AODV_GRPH) {
		if (draft_is_plain(aodv, &packet->from))
			draft_hear_group_hello(aodv, &message, &packet->from);
		group_hello_receive(aodv, &message, packet);
	} else {
		link_test_answered(aodv->node, &packet->from);
	}
}

static void configure_tester(struct aodv *aodv)
{
	aodv->tester = (struct link_tester){.node = aodv->node,
					    .ask = hello_ask,
					    .pause_least = TIME(aodv, min_retransmit_time_ms),
					    .doubt_wait = TIME(aodv, doubt_time_ms),
					    .wait = TIME(aodv, next_hop_wait_ms),
					    .tries = SETTINGS(aodv)->next_hop_tries + 1,
					    .blacklist = TIME(aodv, blacklist_timeout_ms)};
}

static void start(struct proto *proto)
{
	struct aodv *aodv = mem_zalloc(sizeof(*aodv));

	proto->state = aodv;
	aodv->proto = proto;
	aodv->node = proto->node;
	aodv->sequence = (uint32_t)(node_now(proto->node) / SEQUENCE_TICK);
	aodv->rreq_id = node_random(proto->node, UINT32_MAX);
	aodv->channel = (struct channel){.ip_protocol = IP_PROTOCOL_UDP,
					 .port = AODV_PORT,
					 .takes_transit = true,
					 .everyone[FAMILY_IPV4] = addr_from_ipv4(UINT32_MAX),
					 .receive = receive,
					 .context = aodv};
	control_listen(proto->node, &aodv->channel);
	configure_tester(aodv);
	hello_init(aodv);
	flood_cache_init(&aodv->floods, proto->node, 32);
	unicast_start(aodv);
}

static void stop(struct proto *proto)
{
	struct aodv *aodv = proto->state;

	unicast_stop(aodv);
	timer_stop(&aodv->hello);
	flood_cache_clear(&aodv->floods);
	free(aodv);
}

static void reconfigure(struct proto *proto)
{
	configure_tester(proto->state);
	unicast_configure(proto->state);
}

/* Section 9.13, actions after reboot. */
static void announce_reboot(struct aodv *aodv, uint8_t iface)
{
	uint8_t bytes[AODV_MESSAGE_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	aodv_write(&out, &(struct aodv_message){.type = AODV_MACT,
						.flags = MACT_REBOOT,
						.originator = *aodv_address(aodv),
						.originator_sequence = aodv->sequence});
	aodv_count(aodv, COUNT_MACT_SENT);
	control_send(aodv->node,
		     &(struct envelope){.channel = &aodv->channel, .ifaces = IFACE_BIT(iface)},
		     bytes, out.length);
}

static void iface_changed(struct proto *proto, uint8_t iface)
{
	struct aodv *aodv = proto->state;
	uint32_t speakers = iface_speakers(proto->node, FAMILY_IPV4);
	struct tree *tree, *next;

	if (speakers & ~aodv->greeted & IFACE_BIT(iface))
		announce_reboot(aodv, iface);
	aodv->greeted = speakers;
	DL_FOREACH_SAFE(aodv->trees, tree, next) {
		if (!node_owns(proto->node, &tree->label.leader))
			tree_handle(tree, EVENT_ADDRESS_LOST, NULL);
		tree_settle(tree);
	}
}

static void membership_changed(struct group *group)
{
	struct tree *tree = tree_obtain(group->proto->state, group);

	if (group->listeners)
		group_hello_lead(tree, EVENT_MEMBER_JOINS);
	tree_settle(tree);
}

static void no_route(struct flow *flow)
{
	if (!flow->group->state)
		membership_changed(flow->group);
}

static void group_drop(struct group *group)
{
	if (group->state)
		prune_self(group->state);
}

static void locate(const struct group *group, struct place *place)
{
	const struct tree *tree = group->state;

	if (!tree)
		return;
	if (tree_is_leader(tree))
		place->role = "leader";
	else if (group->listeners)
		place->role = "member";
	else if (tree_need(tree) == NEED_TO_RECEIVE)
		place->role = "router";
	else
		place->role = tree->children && !tree_has_sender(tree) ? "relay" : "sender";
	if (tree_has_upstream(tree))
		place_add_upstream(place, &tree->upstream.hop.addr);
}

static const char *state_of(const struct tree *tree)
{
	if (!tree || tree->state == TREE_RESTING)
		return "idle";
	if (tree_is_attached(tree))
		return "attached";
	return tree_has_links(tree) || tree_is_mending(tree) ? "repairing" : "searching";
}

static void describe_group(const struct group *group, json_object *row)
{
	const struct tree *tree = group->state;
	bool attached = tree && tree_is_attached(tree);
	json_object *downstream, *senders;

	show_text(row, "state", state_of(tree));
	show_addr(row, "leader", attached ? &tree->label.leader : NULL);
	show_addr(row, "upstream",
		  tree && tree_has_upstream(tree) ? &tree->upstream.hop.addr : NULL);
	downstream = show_list(row, "downstream");
	senders = show_list(row, "senders");
	for (const struct tree_link *child = tree ? tree->children : NULL; child;
	     child = child->next)
		if (!child->pending)
			show_append_text(child->receives ? downstream : senders,
					 addr_text(&child->hop.addr).text);
	json_object_object_add(row, "hops",
			       attached ? json_object_new_int(tree->label.hops) : NULL);
	json_object_object_add(row, "sequence",
			       attached ? json_object_new_int64(tree->label.sequence) : NULL);
}

const struct strategy maodv_strategy = {
	.name = "maodv",
	.serves = SERVES_IPV4,
	.repaired = true,
	.sections = aodv_sections,
	.settings_size = sizeof(struct aodv_settings),
	.check_settings = aodv_check_settings,
	.counters = (const char *const[]){AODV_COUNTERS(COUNTER_NAME) NULL},
	.shows = (const struct show[]){{"routes", unicast_show}, {0}},
	.decoder = &aodv_decoder,
	.start = start,
	.stop = stop,
	.reconfigure = reconfigure,
	.iface_changed = iface_changed,
	.neighbor_lost = lose_link,
	.link_doubted = connectivity_link_doubted,
	.link_broken = link_broken,
	.membership_changed = membership_changed,
	.group_drop = group_drop,
	.route = tree_route,
	.no_route = no_route,
	.called = connectivity_called,
	.unrouted = unicast_unrouted,
	.locate = locate,
	.describe_group = describe_group,
};
