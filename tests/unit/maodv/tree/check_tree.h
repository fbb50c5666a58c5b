/* MAODV's invariants, judged from what the nodes report. */
#ifndef MAODV_TREE_CHECK_TREE_H
#define MAODV_TREE_CHECK_TREE_H

#include "support/net.h"

/*
 * NULL if each partition with members has one leader and one loop-free tree, which spans the
 * members, has no needless leaf, and whose links both ends agree on. Otherwise the fault.
 */
const char *tree_fault(struct net *net, const char *group);
/* The only leader among the running nodes, or -1. */
int tree_leader(struct net *net, const char *group);

#define ASSERT_TREE(net, group)                                                                    \
	do {                                                                                       \
		const char *fault_ = tree_fault(net, group);                                       \
		ck_assert_msg(!fault_, "%s", fault_);                                              \
	} while (0)

#endif
