/* What repair keeps in each flow, and in each link. */
#ifndef COMMON_REPAIR_FLOW_STATE_H
#define COMMON_REPAIR_FLOW_STATE_H

#include <stdbool.h>

#include "common/lib/clock.h"

/* An allowance of frames, which datagrams earn as they pass and time earns slowly. */
struct budget {
	int64_t credit;	 /* in thousandths of a frame */
	uint64_t earned; /* the node's count of datagrams, as of the last use */
	usec_t used_at;	 /* 0 before the first use */
};

struct flow_repair {
	bool offers;	/* this node passes the flow on, and so lists it in summaries */
	bool passes_on; /* to at least one neighbor, from whichever other it comes */
	usec_t horizon; /* nothing sent before this is requested; 0 while the flow is not needed */
	uint32_t loss;	/* the share of its datagrams that the worst of those neighbors loses */
	uint8_t listings;  /* how many summaries list each datagram */
	uint8_t next_hops; /* a bit for each of the entry's hops that the flow is sent to */
	uint8_t poll_hops; /* a bit for each of the entry's hops that is yet to be polled */
	uint8_t polls_left;
	usec_t poll_since;   /* when the datagrams that the poll asks for began */
	usec_t relist_since; /* what the poll that is being handled asks for */

	usec_t too_fast_until; /* till then the flow is kept out of the cache, which it would
				  overrun */
	uint64_t asked, resent, repaired, given_up;
};

#endif
