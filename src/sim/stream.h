/* One stream of datagrams, in a group of its own: what --stream says of it, and who takes part. */
#ifndef SIM_STREAM_H
#define SIM_STREAM_H

#include "common/lib/addr.h"
#include "common/lib/text.h"

#define SIM_GROUP "239.1.2.3" /* the first stream's; the others count up from it */
#define SIM_NODES_MAX 2000
#define STREAMS_MAX 16
#define STREAM_NAME_MAX 32
#define STREAM_RATE_MIN 0.01
#define STREAM_RATE_MAX 1000
#define STREAM_SIZE_MIN 4    /* holds the datagram's number */
#define STREAM_SIZE_MAX 1472 /* fills a packet of 1,500 bytes */

enum stream_role {
	STREAM_OUTSIDER,
	STREAM_MEMBER,
	STREAM_SOURCE /* and a member too */
};

struct stream {
	char name[STREAM_NAME_MAX];
	size_t members; /* with the sources */
	size_t sources;
	double rate; /* datagrams a second from each source */
	size_t size;
	double deadline_ms;
	uint8_t dscp;

	/* Set by streams_place(). */
	struct addr group;
	uint8_t roles[SIM_NODES_MAX]; /* each node's enum stream_role */
};

/* Reads "KEY=VALUE,...". What the text leaves out is 0. */
bool stream_parse(const char *text, struct stream *stream, struct error *error);
/*
 * Gives each stream its group and its nodes. The first stream's sources are the first nodes. Those
 * of the others count down from the last node, so no node has two streams while another has none.
 * A stream's other members are the first nodes.
 */
void streams_place(struct stream *streams, size_t count, size_t nodes);

#endif
