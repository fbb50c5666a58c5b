#include "common/node/neighbor.h"

#include <stdlib.h>

#include "common/control/control.h"
#include "common/node/log.h"
#include "common/node/private.h"

static struct heard_slot *claim_slot(struct node *node, const struct mac *mac, uint8_t iface)
{
	struct heard_bucket *bucket = &node->tables->heard[heard_bucket_of(mac, iface)];
	struct heard_slot *unused = NULL;

	for (struct heard_slot *slot = bucket->slots; slot < bucket->slots + HEARD_WAYS; slot++) {
		if (!slot->users) {
			unused = unused ? unused : slot;
		} else if (slot->iface == iface && mac_equal(&slot->mac, mac)) {
			slot->users++;
			return slot;
		}
	}
	if (unused)
		*unused = (struct heard_slot){.mac = *mac, .iface = iface, .users = 1};
	return unused;
}

static void release_slot(struct neighbor *neighbor)
{
	if (neighbor->declined)
		neighbor_set_declined(neighbor, false);
	if (neighbor->slot && --neighbor->slot->users == 0)
		*neighbor->slot = (struct heard_slot){0};
	neighbor->slot = NULL;
}

void neighbor_set_declined(struct neighbor *neighbor, bool declined)
{
	uint8_t bit = (uint8_t)(1U << addr_family(&neighbor->hop.addr));

	neighbor->declined = declined;
	if (neighbor->slot && declined)
		neighbor->slot->declined |= bit;
	else if (neighbor->slot)
		neighbor->slot->declined &= (uint8_t)~bit;
}

struct neighbor *neighbor_find(const struct node *node, const struct hop *hop)
{
	struct neighbor *neighbor;

	HASH_FIND(hh, node->neighbors, hop, sizeof(*hop), neighbor);
	return neighbor;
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
	neighbor->slot = claim_slot(node, &message->mac, message->from.iface);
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

		release_slot(neighbor);
		neighbor->mac = message->mac;
		neighbor->slot = claim_slot(node, &message->mac, message->from.iface);
		neighbor_set_declined(neighbor, declined);
		flows_refresh_all(node);
	}
	return neighbor;
}

static usec_t heard_at(const struct neighbor *neighbor)
{
	return MAX(neighbor->message_at, neighbor->slot ? neighbor->slot->heard_at : 0);
}

usec_t neighbor_heard_at(const struct node *node, const struct hop *hop)
{
	const struct neighbor *neighbor = neighbor_find(node, hop);

	return neighbor ? heard_at(neighbor) : 0;
}

static void neighbor_remove(struct node *node, struct neighbor *neighbor)
{
	struct hop hop = neighbor->hop;

	log_event(node, "neighbor_lost", NULL, "neighbor %s on %s is gone",
		  addr_text(&hop.addr).text, node->ifaces[hop.iface].name);
	release_slot(neighbor);
	HASH_REMOVE(node->neighbors, neighbor);
	free(neighbor);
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

	HASH_ITER(hh, node->neighbors, neighbor, next) {
		release_slot(neighbor);
		HASH_REMOVE(node->neighbors, neighbor);
		free(neighbor);
	}
}
