/* Does for a packet from a tc hook what a network card would have done. */
#ifndef LINUX_BACKEND_OFFLOAD_H
#define LINUX_BACKEND_OFFLOAD_H

#include "common/node/host.h"

/*
 * Fills in a UDP checksum that was left for the card, and cuts a run of datagrams with
 * `segment_size` bytes of payload each, if that is not 0. Passes on the results one by one.
 */
void offload_finish(struct frame *frame, size_t segment_size,
		    void (*each)(void *context, struct frame *frame), void *context);

#endif
