/* What a strategy remembers of messages that have passed: that they did, and where they came from.
 */
#ifndef COMMON_TRACE_H
#define COMMON_TRACE_H

#include <uthash.h>

#include "common/addr.h"
#include "common/timer.h"

struct node;

/* It has no padding. */
struct trace_key {
	struct addr origin;
	struct addr target;
	uint8_t kind; /* the strategy's */
};

struct trace {
	struct trace_key key;
	uint32_t id;	 /* of the newest flood */
	uint64_t recent; /* bit n: id - n was seen */
	struct hop via;
	struct addr addr; /* these two are the strategy's, and start at zero */
	uint32_t number;
	usec_t noted_at;
	usec_t expires_at;
	UT_hash_handle hh;
};

/* Lives in the strategy's state, and holds up to limits.traces. */
struct traces {
	struct node *node;
	unsigned id_bits;
	struct trace *table;
	struct timer sweep;
};

void traces_init(struct traces *traces, struct node *node, unsigned id_bits);
void traces_clear(struct traces *traces);
struct trace *trace_find(const struct traces *traces, const struct trace_key *key);
/* Finds or makes it, and keeps it for `lifetime`. NULL, and counted, at the limit. */
struct trace *trace_keep(struct traces *traces, const struct trace_key *key, usec_t lifetime);

/* Whether a flood's copy is not its first. */
bool trace_has_seen(const struct traces *traces, const struct trace_key *key, uint32_t id);
/* Notes a first copy. That of the newest flood sets the way back, and clears `number`. */
struct trace *trace_note_flood(struct traces *traces, const struct trace_key *key, uint32_t id,
			       const struct hop *from, usec_t lifetime);

#endif
