/* The foreign node's place in the test network, its data (9.1) and its neighbors (9.11). */
#include "maodv/draft/foreign_private.h"

#define TICK MSEC(20)

static struct foreign *foreign_of(struct net_guest *guest)
{
	return CONTAINER_OF(guest, struct foreign, guest);
}

/* Section 9.6 of AODV-05 sends a hello only in place of other broadcasts. */
static void say_hello(struct foreign *node)
{
	struct draft_message hello = foreign_message(node, RREP, 0);

	node->hello_due += HELLO_INTERVAL;
	if (node->net->now - node->broadcast_at < HELLO_INTERVAL)
		return;
	hello.destination = net_address_of((size_t)node->self, FAMILY_IPV4);
	hello.sequence = node->own_sequence;
	hello.lifetime = ALLOWED_HELLO_LOSS * HELLO_INTERVAL / MSEC(1);
	foreign_send(node, EVERYBODY, &hello);
}

/* Section 9.7 of AODV-05: a RREQ for the neighbor itself, which the link layer acknowledges. */
static bool probe(struct foreign *node, int neighbor)
{
	struct draft_message rreq = foreign_message(node, RREQ, 0);

	rreq.id = ++node->broadcast_id;
	rreq.destination = net_address_of((size_t)neighbor, FAMILY_IPV4);
	rreq.sequence = 0;
	node->others[neighbor].acknowledged_at = node->net->now;
	return foreign_send(node, neighbor, &rreq);
}

static void check_link(struct foreign *node, int neighbor)
{
	const struct acquaintance *other = &node->others[neighbor];
	usec_t now = node->net->now;
	bool overdue = now - node->data_at < RETRANSMIT_TIME &&
		       now - MAX(other->heard_at, other->acknowledged_at) >= RETRANSMIT_TIME;

	if (now - other->heard_at > ALLOWED_HELLO_LOSS * HELLO_INTERVAL ||
	    (overdue && !probe(node, neighbor)))
		foreign_link_broke(node, neighbor);
}

static void tick(struct timer *timer)
{
	struct foreign *node = CONTAINER_OF(timer, struct foreign, tick);
	usec_t now = node->net->now;

	timer_start_at(timer, now + TICK);
	for (size_t i = 0; i < node->net->count; i++)
		if (node->others[i].link != UNLINKED)
			check_link(node, (int)i);
	if (node->search != NO_SEARCH && now >= node->search_due)
		foreign_search_expired(node);
	if (node->prune_due && now >= node->prune_due) {
		node->prune_due = 0;
		foreign_prune_if_leaf(node);
	}
	if (node->on_tree && node->leader == node->self && now >= node->group_hello_due)
		foreign_send_grph(node);
	if (now >= node->hello_due)
		say_hello(node);
}

static void take_message(struct foreign *node, struct draft_message *message)
{
	if (message->type == MACT && message->flags & MACT_R)
		foreign_link_broke(node, message->from);
	else if (!addr_equal(&message->destination, &node->group))
		return;
	else if (message->type == RREQ)
		foreign_take_rreq(node, message);
	else if (message->type == RREP)
		foreign_take_rrep(node, message);
	else if (message->type == MACT)
		foreign_take_mact(node, message);
	else if (message->type == GRPH)
		foreign_take_grph(node, message);
}

/* The draft does not say how to know a datagram again, so its source and IP identification do. */
static void take_data(struct foreign *node, const struct frame *frame, struct ip_packet *ip,
		      int from)
{
	bool has_route = node->route_until > node->net->now;
	uint8_t packet[2100];
	struct writer out = writer_of(packet, sizeof(packet));

	if (!node->on_tree && !has_route && frame->outgoing && node->search == NO_SEARCH)
		foreign_search(node, FINDING_ROUTE);
	if (!(node->on_tree || (has_route && (frame->outgoing || frame->unicast))) ||
	    foreign_has_seen(node, 0, net_index_of(addr_text(&ip->source).text), ip->id))
		return;
	if (node->member && !frame->outgoing)
		net_guest_deliver(node->place, frame->data, frame->length);
	node->data_at = node->net->now;
	if (!frame->outgoing && !--ip->ttl)
		return;
	ip_write(&out, ip);
	if (!node->on_tree) {
		node->route_until = node->net->now + ACTIVE_ROUTE_TIMEOUT;
		net_guest_transmit(node->place, node->route_hop, packet, out.length);
	} else if (foreign_links(node) > (node->others[from].link != UNLINKED)) {
		node->broadcast_at = node->net->now;
		net_guest_transmit(node->place, EVERYBODY, packet, out.length);
	}
}

static void receive(struct net_guest *guest, const struct frame *frame, size_t from)
{
	struct foreign *node = foreign_of(guest);
	struct draft_message message;
	struct ip_packet ip;

	node->others[from].heard_at = node->net->now;
	if (!ip_parse(frame->data, frame->length, &ip))
		return;
	if (addr_equal(&ip.destination, &node->group))
		take_data(node, frame, &ip, (int)from);
	else if (foreign_decode(node, &ip, &message))
		take_message(node, &message);
}

static void set_member(struct net_guest *guest, const struct addr *group, bool joins)
{
	struct foreign *node = foreign_of(guest);

	if (!addr_equal(group, &node->group) || node->member == joins)
		return;
	node->member = joins;
	if (joins && !node->on_tree)
		foreign_search(node, JOINING);
	else if (!joins && !node->on_tree)
		node->search = NO_SEARCH;
	else if (!joins && node->leader == node->self)
		foreign_find_leader(node);
	else
		foreign_prune_if_leaf(node);
}

static void stop(struct net_guest *guest)
{
	timer_stop(&foreign_of(guest)->tick);
	free(foreign_of(guest));
}

static struct net_guest *start(struct net_node *place)
{
	struct foreign *node = mem_zalloc(sizeof(*node));

	node->guest = (struct net_guest){receive, set_member, stop};
	node->place = place;
	node->net = place->net;
	node->self = (int)place->index;
	node->group = net_addr(FOREIGN_GROUP);
	node->leader = node->known_leader = NOBODY;
	for (size_t i = 0; i < NET_NODES_MAX; i++)
		node->others[i].leader_hop = node->others[i].reverse_hop = NOBODY;
	node->hello_due = node->net->now + prng_below(&node->net->prng, HELLO_INTERVAL);
	timer_init(&node->tick, &node->net->events, tick);
	timer_start_at(&node->tick, node->net->now + prng_below(&node->net->prng, TICK));
	foreign_send_mact(node, EVERYBODY, MACT_R);
	return &node->guest;
}

void foreign_install(struct net *net, size_t index)
{
	net->nodes[index].start_guest = start;
}

void foreign_ask_leader_first(struct net *net, size_t index)
{
	foreign_of(net->nodes[index].guest)->asks_leader = true;
}

bool foreign_is_on_tree(const struct net *net, size_t index)
{
	return foreign_of(net->nodes[index].guest)->on_tree;
}

int foreign_leader(const struct net *net, size_t index)
{
	return foreign_of(net->nodes[index].guest)->leader;
}

int foreign_upstream(const struct net *net, size_t index)
{
	return foreign_first_link(foreign_of(net->nodes[index].guest), UPSTREAM);
}

bool foreign_has_child(const struct net *net, size_t index, size_t child)
{
	return foreign_of(net->nodes[index].guest)->others[child].link == DOWNSTREAM;
}

unsigned foreign_hops_to_leader(const struct net *net, size_t index)
{
	return foreign_of(net->nodes[index].guest)->leader_hops;
}

unsigned foreign_searches(const struct net *net, size_t index)
{
	return foreign_of(net->nodes[index].guest)->searches;
}
