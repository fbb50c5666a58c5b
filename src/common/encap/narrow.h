/*
 * IPv4 packets that are too long for a link, and may be fragmented.
 *
 * On a LAN they leave as the fragments of RFC 791. In the mesh those would be new packets to every
 * duplicate filter, and a node that heard both them and the whole would deliver twice. So there the
 * packet travels as IP in IP (RFC 2003) to the MANET routers' group, the outer packet is
 * fragmented, and the next router goes on with the packet as it was.
 */
#ifndef COMMON_ENCAP_NARROW_H
#define COMMON_ENCAP_NARROW_H

#include "common/forward/tables.h"

struct node;

void narrow_start(struct node *node);
void narrow_stop(struct node *node);
/* Sends a packet in pieces, to the hop's link address, and counts the frames or the failure. */
void narrow_send(struct node *node, const struct flow_hop *hop, const uint8_t *packet,
		 size_t length);
/* Hands local programs a packet, in fragments if it is IPv4 and longer than the interface takes. */
bool narrow_deliver(struct node *node, uint8_t iface, const uint8_t *packet, size_t length);

#endif
