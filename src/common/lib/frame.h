/* An IP packet as a host hands it to its node, with what the link layer knows of the packet. */
#ifndef COMMON_LIB_FRAME_H
#define COMMON_LIB_FRAME_H

#include "common/lib/addr.h"

/* The node may rewrite the packet's bytes, but keeps no pointer to them. */
struct frame {
	uint8_t *data;
	size_t length;
	uint8_t iface;
	struct mac from;
	bool outgoing;	     /* a local program sent the packet, which has not left yet */
	bool unicast;	     /* the frame was addressed to this node alone */
	bool counted;	     /* already counted toward the quality of its link */
	bool link_served;    /* outgoing on a LAN, where a copy has already left */
	bool checksum_known; /* the transport checksum is verified, or was never filled in */
};

#endif
