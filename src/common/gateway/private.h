/*
 * Serves plain hosts on the interfaces with role "lan": learns their memberships by IGMP and MLD,
 * and agrees with other gateways on who forwards.
 */
#ifndef COMMON_GATEWAY_PRIVATE_H
#define COMMON_GATEWAY_PRIVATE_H

struct iface;
struct node;

void gateway_start(struct node *node);
void gateway_stop(struct node *node);
void gateway_iface_changed(struct node *node, struct iface *iface);
/* Publishes the LANs' memberships after a reload, since new rules may cover more groups. */
void gateway_configure(struct node *node);

#endif
