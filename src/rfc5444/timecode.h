/* The one-byte times of RFC 5497, with the constant C = 1/1024 s that NHDP and OLSRv2 use. */
#ifndef RFC5444_TIMECODE_H
#define RFC5444_TIMECODE_H

#include "rfc5444/rfc5444.h"

/* The types of both the message TLVs and the address block TLVs. */
#define RFC5444_INTERVAL_TIME 0
#define RFC5444_VALIDITY_TIME 1

/* The code of the shortest time that is not below `ms`; 255, about 45 days, if there is none. */
uint8_t rfc5444_time_encode(uint64_t ms);
/* Milliseconds, rounded down. */
uint64_t rfc5444_time_decode(uint8_t code);

/*
 * The time that a time TLV's value gives to a router `hops` from the originator. False if its
 * length is even, or its hop counts do not rise.
 */
bool rfc5444_time_value(struct rfc5444_span value, unsigned int hops, uint64_t *ms);

#endif
