/*
 * Notices that a stream has stopped, and tells those who can bring it back. A stream is a flow
 * whose datagrams follow each other closely. docs/links.md has the formats.
 *
 * A node whose stream stops cannot tell a break from a pause, so it tests the link that brought the
 * stream. After a pause the neighbor answers, and nothing more is sent. After a break, the node
 * just below it comes to doubt the link. If it cannot mend the route from its own side, it sends a
 * call. That is flooded until it meets the stream, and then passes from neighbor to neighbor: to
 * the source under a strategy with a `renew` hook, and otherwise where the `called` hook says.
 */
#ifndef COMMON_FORWARD_STREAM_H
#define COMMON_FORWARD_STREAM_H

#include "common/lib/addr.h"

struct group;
struct proto;

/*
 * Sends a call, which is flooded for up to `hops` hops, for one of the group's streams that the
 * neighbor brought and that has stopped. Returns false if there is no such stream.
 */
bool stream_call(const struct group *group, const struct hop *neighbor, uint8_t hops);
/* The `link_doubted` hook of a strategy with a `renew` hook: calls for all that the link brought.
 */
void streams_call_sources(struct proto *proto, const struct hop *neighbor);

#endif
