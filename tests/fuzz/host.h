/*
 * One node for a fuzzer, with a mesh interface and a LAN. Its input is a sequence of records: a
 * byte that says how a packet arrives, two of length, and the IP packet.
 */
#ifndef FUZZ_HOST_H
#define FUZZ_HOST_H

#include "common/node/host.h"

#define RECORD_NEIGHBOR 0x03
#define RECORD_UNICAST 0x04
#define RECORD_LAN 0x08
#define RECORD_OUTGOING 0x10
#define RECORD_PAUSE_SHIFT 5 /* the rest is n, for a pause of 4^n milliseconds */

/* One for each protocol and family. It ends with no group. */
extern const struct fuzz_rule {
	const char *group;
	const char *protocol;
	uint32_t relays;
} fuzz_rules[];

void fuzz_configure(struct config *config, bool signs);

/* It has the addresses of the tests' node 0, and is a member of every group. */
void fuzz_start(bool signs);
/* Mends the IPv4 header's checksum, which no fuzzer would guess. */
void fuzz_feed(uint8_t how, const uint8_t *packet, size_t length);
void fuzz_stop(void);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
