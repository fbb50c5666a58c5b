#include "common/trace.h"

#include <stdlib.h>

#include "common/node.h"

#define RECENT_IDS 64
#define FLOOD_TIME MSEC(600)

static void sweep(struct timer *timer)
{
	struct traces *traces = CONTAINER_OF(timer, struct traces, sweep);
	struct trace *trace, *next;

	HASH_ITER(hh, traces->table, trace, next) {
		if (trace->expires_at <= traces->node->now) {
			HASH_REMOVE(traces->table, trace);
			free(trace);
		}
	}
	if (traces->table)
		timer_start_at(timer, traces->node->now + SEC(1));
}

void traces_init(struct traces *traces, struct node *node, unsigned id_bits)
{
	*traces = (struct traces){node, .id_bits = id_bits};
	timer_init(&traces->sweep, &node->timers, sweep);
}

void traces_clear(struct traces *traces)
{
	timer_stop(&traces->sweep);
	HASH_FREE_ALL(traces->table);
}

static struct trace *lookup(const struct traces *traces, const struct trace_key *key)
{
	struct trace *trace;

	HASH_FIND(hh, traces->table, key, sizeof(*key), trace);
	return trace;
}

struct trace *trace_find(const struct traces *traces, const struct trace_key *key)
{
	struct trace *trace = lookup(traces, key);

	return trace && trace->expires_at > traces->node->now ? trace : NULL;
}

struct trace *trace_keep(struct traces *traces, const struct trace_key *key, usec_t lifetime)
{
	struct node *node = traces->node;
	struct trace *trace = lookup(traces, key);

	if (!trace && HASH_COUNT(traces->table) >= node->config->limits.traces) {
		node->counters[COUNT_TRACE_LIMIT]++;
		return NULL;
	}
	if (!trace) {
		trace = mem_zalloc(sizeof(*trace));
		trace->key = *key;
		HASH_ADD(hh, traces->table, key, sizeof(*key), trace);
		timer_start_by(&traces->sweep, node->now + SEC(1));
	} else if (trace->expires_at <= node->now) {
		*trace = (struct trace){trace->key, .hh = trace->hh};
	}
	trace->noted_at = node->now;
	trace->expires_at = node->now + lifetime;
	return trace;
}

/*
 * A number far behind the newest is from a node that has started afresh. It counts once the earlier
 * floods have ended, or the two series would each pass for new, over and over.
 */
bool trace_has_seen(const struct traces *traces, const struct trace_key *key, uint32_t id)
{
	const struct trace *trace = trace_find(traces, key);
	int32_t ahead = trace ? serial_diff(id, trace->id, traces->id_bits) : 1;

	if (ahead > 0)
		return false;
	if (ahead > -RECENT_IDS)
		return trace->recent >> -ahead & 1;
	return traces->node->now - trace->noted_at < FLOOD_TIME;
}

struct trace *trace_note_flood(struct traces *traces, const struct trace_key *key, uint32_t id,
			       const struct hop *from, usec_t lifetime)
{
	struct trace *trace = trace_keep(traces, key, lifetime);
	int32_t ahead;

	if (!trace)
		return NULL;
	ahead = serial_diff(id, trace->id, traces->id_bits);
	if (trace->recent && ahead <= 0 && ahead > -RECENT_IDS) {
		trace->recent |= 1ULL << -ahead;
		return trace;
	}
	trace->recent = (ahead > 0 && ahead < RECENT_IDS ? trace->recent << ahead : 0) | 1;
	trace->id = id;
	trace->via = *from;
	trace->number = 0;
	return trace;
}
