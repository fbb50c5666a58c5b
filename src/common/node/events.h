/*
 * A room never calls one that stands above it. It tells the node what has happened, and the node
 * tells the rooms and the strategies that act on it.
 */
#ifndef COMMON_NODE_EVENTS_H
#define COMMON_NODE_EVENTS_H

struct flow;
struct flow_entry;
struct hop;
struct message;
struct node;
struct route;

/* The links have been measured anew, and this node's link reports are about to leave. */
void node_links_reported(struct node *node);
/* The verdicts of a link's test. */
void node_link_doubted(struct node *node, const struct hop *hop);
void node_link_broken(struct node *node, const struct hop *hop);

/* An RFC 5444 packet was refused for its key. */
void node_packet_refused(struct node *node, const struct message *packet);

void node_flow_began(struct flow *flow);
/* The flow's entry has been compiled from `route`, and is yet to be installed in place of `before`.
 */
void node_flow_routed(struct flow *flow, const struct route *route,
		      const struct flow_entry *before);
void node_flow_ends(struct flow *flow);

#endif
