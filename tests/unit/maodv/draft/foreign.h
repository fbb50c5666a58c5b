/*
 * A foreign MAODV node for the test network. It was written from draft-ietf-manet-maodv-00,
 * draft-ietf-manet-aodv-05 and RFC 3561 alone, without a look at src/maodv, and keeps the draft's
 * faults. Change it only where it misreads the draft, never to suit Roamcast.
 *
 * It has one radio and serves FOREIGN_GROUP. Numbers in comments are sections of the MAODV draft.
 */
#ifndef TESTS_FOREIGN_H
#define TESTS_FOREIGN_H

#include "support/net.h"

#define FOREIGN_GROUP "239.1.1.1"

/* Makes a node foreign from its next start. */
void foreign_install(struct net *net, size_t index);
/* Has a running node take the option of section 9.2, to unicast a join to a leader that it knows.
 */
void foreign_ask_leader_first(struct net *net, size_t index);

bool foreign_is_on_tree(const struct net *net, size_t index);
/* These two return a node's index, or -1. */
int foreign_leader(const struct net *net, size_t index);
int foreign_upstream(const struct net *net, size_t index);
bool foreign_has_child(const struct net *net, size_t index, size_t child);
unsigned foreign_hops_to_leader(const struct net *net, size_t index);
/* How many searches for the tree the node has begun. */
unsigned foreign_searches(const struct net *net, size_t index);

#endif
