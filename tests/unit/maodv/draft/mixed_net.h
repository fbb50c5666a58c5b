/* Test networks in which some nodes are foreign, and one way to ask nodes of both kinds. */
#ifndef TESTS_MIXED_NET_H
#define TESTS_MIXED_NET_H

#include "maodv/draft/foreign.h"

#define GROUP FOREIGN_GROUP
/* A foreign member searches for 10 s before it leads. */
#define JOINED SEC(12)

/* Makes and starts a net. Bit i of `foreigners` makes node i foreign. */
struct net *mixed_net(size_t count, void (*shape)(struct net *), int foreigners);
/* Joins the group, and runs the net for JOINED. */
void mixed_join(struct net *net, size_t index);
/* These two return a node's index, or -1. */
int mixed_leader(struct net *net, size_t index);
int mixed_upstream(struct net *net, size_t index);
int mixed_hops(struct net *net, size_t index);
/* Sends ten datagrams a second, and returns how many arrive. */
size_t mixed_carried(struct net *net, size_t from, size_t to, unsigned seconds);

#define ASSERT_SHARE_A_TREE(net, a, b, leader)                                                     \
	do {                                                                                       \
		ck_assert_int_eq(mixed_leader(net, a), leader);                                    \
		ck_assert_int_eq(mixed_leader(net, b), leader);                                    \
		ck_assert_uint_eq(mixed_carried(net, a, b, 3), 30);                                \
		ck_assert_uint_eq(mixed_carried(net, b, a, 3), 30);                                \
	} while (0)

#endif
