/* IGMPv1 to v3 (RFC 2236, RFC 3376) and MLDv1 and v2 (RFC 3810), read into one form. */
#ifndef COMMON_GATEWAY_IGMP_H
#define COMMON_GATEWAY_IGMP_H

#include "common/lib/clock.h"
#include "common/lib/wire.h"

#define IP_PROTOCOL_IGMP 2

enum record_type {
	RECORD_IS_INCLUDE = 1,
	RECORD_IS_EXCLUDE,
	RECORD_TO_INCLUDE,
	RECORD_TO_EXCLUDE,
	RECORD_ALLOW,
	RECORD_BLOCK
};

/* An older report is IS_EXCLUDE with no source, and an older leave TO_INCLUDE. */
struct igmp_record {
	enum record_type type;
	struct addr group;
	struct reader sources;
};

struct igmp_query {
	struct addr group; /* not set in a general query */
	bool suppress;
	uint8_t robustness; /* 0 in an older query */
	usec_t interval;    /* 0 in an older query */
	usec_t response_time;
	struct reader sources;
};

struct igmp_message {
	enum {
		IGMP_OTHER,
		IGMP_QUERY,
		IGMP_REPORT
	} kind;
	enum family family;
	bool is_old; /* from before source filters */
	bool is_v1;  /* from before leaves */
	struct igmp_query query;
	size_t record_count;
	struct reader records;
	struct igmp_record only; /* of an older report */
};

/* Returns false if the message is cut short. The caller verifies the checksum. */
bool igmp_read(enum family family, const uint8_t *data, size_t length,
	       struct igmp_message *message);
/* Takes the next record of a report. Returns false after the last. */
bool igmp_next_record(struct igmp_message *message, struct igmp_record *record);
/* Writes a query, with `old` in the form of IGMPv2 or MLDv1. The checksum is left at 0. */
void igmp_write_query(struct writer *out, enum family family, bool old,
		      const struct igmp_query *query);

#endif
