/*
 * A node is one router: the core's tables, and a running copy of each strategy. It makes no system
 * call, reads no clock and keeps no global state, so one process can run a hundred.
 *
 * The tables nest. A node has interfaces, and on them neighbors. It knows groups, each of which
 * belongs to one strategy and has listeners and flows. A flow is one source's datagrams to the
 * group, and has an entry in the data path that says where they go.
 *
 * Nothing happens except inside a call from the host: a packet, a timer or a change of
 * configuration. Time stands still during the call. Strategies only mark the flows whose routes
 * may have changed, and as the call ends the node asks for those routes, installs them, and tells
 * the host when to wake it next.
 *
 * Three headers give access. This one reads the node, and is for everybody. Hosts drive it through
 * host.h, and strategies act on it through strategy.h. Its fields are in private.h, for the core.
 */
#ifndef COMMON_NODE_NODE_H
#define COMMON_NODE_NODE_H

#include "common/lib/util.h"
#include "common/node/counter.h"
#include "common/node/iface.h"

struct flow;
struct group;
struct neighbor;
struct node;

/* The time at which the current call into the node began. */
usec_t node_now(const struct node *node);
usec_t node_started_at(const struct node *node);
/* A reload replaces the configuration, so keep no pointer to it. */
const struct config *node_config(const struct node *node);
const struct iface *node_iface(const struct node *node, uint8_t slot);
/* The address that names this node to others. It is not set while the node has none. */
const struct addr *node_address(const struct node *node, enum family family);
/* Whether the address is on one of this node's interfaces. */
bool node_owns(const struct node *node, const struct addr *addr);
/* The addresses to which a strategy finds unicast routes. It is not set if no strategy does. */
const struct prefix *node_unicast_prefix(const struct node *node);

/* Each returns the first entry of a table, or NULL. `hh.next` leads to the other entries. */
struct neighbor *node_neighbors(const struct node *node);
struct group *node_groups(const struct node *node);
struct flow *node_flows(const struct node *node);

void node_count(struct node *node, enum counter counter, uint64_t amount);

#endif
