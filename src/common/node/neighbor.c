#include "common/node/neighbor.h"

#include <stdlib.h>

#include "common/control/control.h"
#include "common/link/private.h"
#include "common/link/test.h"
#include "common/node/log.h"
#include "common/node/private.h"

static void release_link(struct node *node, struct neighbor *neighbor)
{
	if (neighbor->declined)
		neighbor_set_declined(neighbor, false);
	link_release(node, neighbor->link);
}

void neighbor_set_declined(struct neighbor *neighbor, bool declined)
{
	struct heard_slot *slot = neighbor->link->slot;
	uint8_t bit = (uint8_t)(1U << addr_family(&neighbor->hop.addr));

	neighbor->declined = declined;
	if (slot && declined)
		slot->declined |= bit;
	else if (slot)
		slot->declined &= (uint8_t)~bit;
}

struct neighbor *neighbor_find(const struct node *node, const struct hop *hop)
{
	struct neighbor *neighbor;

	HASH_FIND(hh, node->neighbors, hop, sizeof(*hop), neighbor);
	return neighbor;
}

uint8_t *neighbor_mark(const struct proto *proto, const struct hop *hop)
{
	struct neighbor *neighbor = neighbor_find(proto->node, hop);

	return neighbor ? &neighbor->marks[proto - proto->node->protos] : NULL;
}

struct neighbor *neighbor_by_mac(const struct node *node, uint8_t iface, const struct mac *mac)
{
	struct neighbor *neighbor = node->neighbors;

	while (neighbor && (neighbor->hop.iface != iface || !mac_equal(&neighbor->mac, mac)))
		neighbor = neighbor->hh.next;
	return neighbor;
}

static struct neighbor *neighbor_add(struct node *node, const struct message *message)
{
	struct neighbor *neighbor;

	if (HASH_COUNT(node->neighbors) >= node->config->limits.neighbors) {
		node->counters[COUNT_NEIGHBOR_LIMIT]++;
		log_remote(node, "limits.neighbors is reached; ignoring %s",
			   addr_text(&message->from.addr).text);
		return NULL;
	}
	neighbor = mem_zalloc(sizeof(*neighbor));
	neighbor->hop = message->from;
	neighbor->mac = message->mac;
	neighbor->since = node->now;
	neighbor->link = link_obtain(node, message->from.iface, &message->mac);
	HASH_ADD(hh, node->neighbors, hop, sizeof(neighbor->hop), neighbor);
	node_need_sweep(node);
	log_event(node, "neighbor_found", NULL, "neighbor %s on %s",
		  addr_text(&neighbor->hop.addr).text, node->ifaces[neighbor->hop.iface].name);
	return neighbor;
}

struct neighbor *neighbor_note(struct node *node, const struct message *message)
{
	struct neighbor *neighbor = neighbor_find(node, &message->from);

	if (!neighbor)
		neighbor = neighbor_add(node, message);
	if (!neighbor)
		return NULL;
	neighbor->message_at = node->now;
	if (!mac_equal(&neighbor->mac, &message->mac)) {
		bool declined = neighbor->declined;

		conflict_note(node, &neighbor->hop.addr, CONFLICT_NEIGHBORS);
		release_link(node, neighbor);
		neighbor->mac = message->mac;
		neighbor->link = link_obtain(node, message->from.iface, &message->mac);
		neighbor_set_declined(neighbor, declined);
		flows_refresh_all(node);
	}
	return neighbor;
}

static usec_t data_at(const struct neighbor *neighbor)
{
	return neighbor->link->slot ? shared_time_read(&neighbor->link->slot->heard_at) : 0;
}

usec_t neighbor_data_at(const struct node *node, const struct hop *hop)
{
	const struct neighbor *neighbor = neighbor_find(node, hop);

	return neighbor ? data_at(neighbor) : 0;
}

static usec_t heard_at(const struct neighbor *neighbor)
{
	return MAX(neighbor->message_at, data_at(neighbor));
}

usec_t neighbor_heard_at(const struct node *node, const struct hop *hop)
{
	const struct neighbor *neighbor = neighbor_find(node, hop);

	return neighbor ? heard_at(neighbor) : 0;
}

static void neighbor_free(struct node *node, struct neighbor *neighbor)
{
	link_test_forget(neighbor);
	release_link(node, neighbor);
	HASH_REMOVE(node->neighbors, neighbor);
	free(neighbor);
}

static void neighbor_remove(struct node *node, struct neighbor *neighbor)
{
	struct hop hop = neighbor->hop;

	log_event(node, "neighbor_lost", NULL, "neighbor %s on %s is gone",
		  addr_text(&hop.addr).text, node->ifaces[hop.iface].name);
	neighbor_free(node, neighbor);
	for (size_t i = 0; i < node->proto_count; i++)
		if (node->protos[i].strategy->neighbor_lost)
			node->protos[i].strategy->neighbor_lost(&node->protos[i], &hop);
}

void neighbors_expire(struct node *node)
{
	struct neighbor *neighbor, *next;

	HASH_ITER(hh, node->neighbors, neighbor, next)
		if (node->now - heard_at(neighbor) >= MSEC(node->config->neighbor_timeout_ms))
			neighbor_remove(node, neighbor);
}

void neighbors_drop(struct node *node, uint32_t ifaces)
{
	struct neighbor *neighbor, *next;

	HASH_ITER(hh, node->neighbors, neighbor, next)
		if (ifaces & IFACE_BIT(neighbor->hop.iface))
			neighbor_remove(node, neighbor);
}

void neighbors_free(struct node *node)
{
	struct neighbor *neighbor, *next;

	HASH_ITER(hh, node->neighbors, neighbor, next)
		neighbor_free(node, neighbor);
}
