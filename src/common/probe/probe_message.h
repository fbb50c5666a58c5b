/* A probe and its answer, as RFC 5444 messages. docs/architecture.md has the format. */
#ifndef COMMON_PROBE_MESSAGE_H
#define COMMON_PROBE_MESSAGE_H

#include "common/security/proof.h"

#define PROBE_MESSAGE_MAX 1536
#define PROBE_ADDRS_MAX 8
#define PROBE_NAME_MAX 16

enum probe_kind {
	PROBE_MEMBERS,	/* the group's members answer */
	PROBE_TOPOLOGY, /* the nodes that have a part in the group answer */
	PROBE_NEIGHBORS /* the asker's neighbors answer */
};

/* What a survey's message says to the next hop alone. */
enum survey_step {
	SURVEY_UNKNOWN, /* the message is no survey's, or comes from a node of version 1 */
	SURVEY_PLAIN,
	SURVEY_ACKNOWLEDGE_THIS,
	SURVEY_ACKNOWLEDGEMENT
};

struct probe_message {
	bool is_answer;
	struct addr originator;
	uint16_t sequence; /* of the probe */
	uint8_t hop_count;
	enum probe_kind kind;
	struct addr group;
	struct proof proof;
	enum survey_step step;

	/* The remaining fields are an answer's. An announcement has `role`, and sources in `own`.
	 */
	struct addr asker;
	bool member;
	char protocol[PROBE_NAME_MAX];
	char role[PROBE_NAME_MAX];
	struct addr own[PROBE_ADDRS_MAX]; /* the addresses by which neighbors know the answerer */
	size_t own_count;
	struct addr upstreams[PROBE_ADDRS_MAX];
	size_t upstream_count;
	struct rfc5444_span account; /* of a survey; it points into the bytes that were read */
	struct proof account_proof;  /* covers the account, which `proof` does not */
	uint32_t digest;	     /* of the answer that is acknowledged */
};

bool probe_read(const struct rfc5444_message *from, struct probe_message *message);
/* Writes the message into `bytes`, and returns its length. */
size_t probe_write(uint8_t bytes[PROBE_MESSAGE_MAX], const struct probe_message *message);

#endif
