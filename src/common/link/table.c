/* Keeps a link for each neighbor's link address, and counts its control frames. */
#include <stdlib.h>

#include "common/link/private.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

void links_start(struct node *node)
{
	node->links = mem_zalloc(sizeof(*node->links));
	node->links->node = node;
	link_reports_start(node->links);
}

void links_stop(struct node *node)
{
	timer_stop(&node->links->report);
	free(node->links);
}

static struct heard_slot *claim_slot(struct node *node, const struct link_key *key)
{
	struct heard_bucket *bucket = &node->tables->heard[heard_bucket_of(&key->mac, key->iface)];

	for (struct heard_slot *slot = bucket->slots; slot < bucket->slots + HEARD_WAYS; slot++) {
		if (!slot->users) {
			*slot = (struct heard_slot){
				.mac = key->mac, .iface = key->iface, .users = 1};
			return slot;
		}
	}
	return NULL;
}

struct link *link_find(const struct node *node, uint8_t iface, const struct mac *mac)
{
	struct link_key key = {*mac, iface};
	struct link *link;

	HASH_FIND(hh, node->links->table, &key, sizeof(key), link);
	return link;
}

struct link *link_of(const struct node *node, const struct hop *hop)
{
	const struct neighbor *neighbor = neighbor_find(node, hop);

	return neighbor ? neighbor->link : NULL;
}

struct link *link_obtain(struct node *node, uint8_t iface, const struct mac *mac)
{
	struct link *link = link_find(node, iface, mac);

	if (!link) {
		link = mem_zalloc(sizeof(*link));
		link->key = (struct link_key){*mac, iface};
		link->slot = claim_slot(node, &link->key);
		link->out = link->unicast_out = SHARE_UNKNOWN;
		/* The neighbor may remember the count of an earlier link, and must see a jump. */
		link->unicast_sent = link->unicast_total = node_random(node, UINT32_MAX);
		HASH_ADD(hh, node->links->table, key, sizeof(link->key), link);
	}
	link->users++;
	return link;
}

void link_release(struct node *node, struct link *link)
{
	if (--link->users)
		return;
	if (link->slot)
		*link->slot = (struct heard_slot){0};
	HASH_REMOVE(node->links->table, link);
	free(link);
}

bool link_flow_hop(const struct node *node, const struct hop *hop, struct flow_hop *next)
{
	const struct link *link = link_of(node, hop);

	if (!link)
		return false;
	*next = (struct flow_hop){
		.mac = link->key.mac,
		.iface = link->key.iface,
		.heard = link->slot ? heard_slot_number(node->tables->heard, link->slot) : 0};
	return true;
}

void link_count_sent(struct node *node, uint8_t iface, const struct mac *to)
{
	struct link *link = node->ifaces[iface].link.has_mac ? link_find(node, iface, to) : NULL;

	if (link)
		link->unicast_sent++;
	else if (mac_is_group(to) || !node->ifaces[iface].link.has_mac)
		node->links->radios[iface].group_sent++;
}

void link_count_heard(struct node *node, const struct frame *frame)
{
	struct link *link = link_find(node, frame->iface, &frame->from);

	if (link && frame->unicast)
		link->unicast_heard++;
	else if (link)
		link->group_heard++;
}
