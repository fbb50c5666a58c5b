/* What the daemon and its programs in the kernel tell each other, besides the tables. */
#ifndef LINUX_BACKEND_RELAY_H
#define LINUX_BACKEND_RELAY_H

#include "common/config/setting.h"
#include "common/forward/tables.h"

/* One program serves every hook. Its filter tells it the interface's slot, and this bit. */
#define LABEL_EGRESS 0x100U

#define UPCALL_RING_BYTES (512 * 1024)

/* Packet marks. They do not cross a link. */
#define MARK_DECIDED 0x52430001U /* passes the hooks untouched */
#define MARK_DELIVER 0x52430002U /* turns round at the egress hook, toward local programs */

struct policy_key {
	uint32_t length; /* of 128 bits */
	struct addr addr;
};

struct policy_value {
	struct port_list ports;
	uint16_t routed; /* 0 for a group that is left alone */
};

/* A record of the ring buffer, which the IP packet follows. Its link has counted it already. */
struct upcall {
	uint32_t length;       /* 0 when the host has sent IGMP or MLD */
	uint32_t segment_size; /* not 0 for a run of UDP datagrams that offload has joined */
	struct mac from;
	uint8_t iface;
	uint8_t outgoing;
};

#endif
