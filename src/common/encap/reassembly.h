/* IPv4 fragments that cross one link: how a packet is cut, and the bounded table that joins it. */
#ifndef COMMON_ENCAP_REASSEMBLY_H
#define COMMON_ENCAP_REASSEMBLY_H

#include "common/lib/frame.h"
#include "common/lib/ip.h"
#include "common/lib/timer.h"

/* The IPv4 header's word of flags and fragment offset. */
#define IPV4_FRAGMENT_AT 6
#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_OFFSET_MASK 0x1fff
#define IPV4_OFFSET_UNIT 8

struct node;
struct partial_packet;

struct reassembly {
	struct node *node;
	struct partial_packet *partials; /* oldest first */
	struct timer timer;
};

void reassembly_init(struct reassembly *reassembly, struct node *node);
void reassembly_clear(struct reassembly *reassembly);

/*
 * Adds the fragment in `frame`, which `ip` describes. Returns NULL unless the fragment completes
 * its packet. Then `ip` describes the whole packet, and the result is `ip->payload`, which the
 * caller frees.
 */
uint8_t *reassembly_add(struct reassembly *reassembly, const struct frame *frame,
			struct ip_packet *ip);

#endif
