#include "common/forward/stream.h"

#include <stdlib.h>

#include "common/config/policy.h"
#include "common/config/tuning.h"
#include "common/control/flood_cache.h"
#include "common/control/rfc5444_mux.h"
#include "common/forward/private.h"
#include "common/lib/rate.h"
#include "common/link/link.h"
#include "common/link/test.h"
#include "common/load/load.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

struct streams {
	struct link_tester tester;
	struct timer look;
	struct mux_user messages;
	struct flood_cache calls; /* the flows for which a call has lately passed */
	usec_t call_bucket;
};

/* Sends a message about a flow to `to`, or floods it if `to` is NULL. */
static void tell(struct node *node, const struct hop *to, enum neighbor_tlv type,
		 const struct flow_key *key, uint8_t hops_left)
{
	uint8_t bytes[2 * sizeof(struct addr) + 1];
	struct writer value = writer_of(bytes, sizeof(bytes));

	flow_key_write(&value, key);
	write_u8(&value, hops_left);
	if (to)
		mux_tell_neighbor(node, to, type, &value);
	else
		mux_tell_neighbors(node,
				   &(struct mux_envelope){addr_family(&key->group),
							  .jitter = CALL_JITTER, .floods = true},
				   type, &value);
}

static bool is_running(const struct flow *flow)
{
	usec_t silence = flow->group->node->now - flow_heard_at(flow);

	return silence < STREAM_GAP_MOST && silence * flow_rate(flow) <= DATAGRAMS_MISSED * SEC(1);
}

static bool is_stopped_stream(const struct flow *flow, const struct hop *from)
{
	const struct neighbor *usual;

	if (flow->stream.looks < LOOKS_LEAST || is_running(flow))
		return false;
	usual = flow_usual_neighbor(flow);
	return usual && hop_equal(&usual->hop, from);
}

/* Whether the flow's routes are the source's to renew, and this node has a part in them. */
static bool needs_source(const struct flow *flow)
{
	const struct strategy *strategy = flow->group->proto->strategy;
	struct place place = {0};

	if (strategy->renew)
		strategy->locate(flow->group, &place);
	return place.role;
}

/* Returns false for a copy of a call that has just passed. */
static bool note_call(struct streams *streams, const struct flow_key *key)
{
	struct flood_key series = {key->source, .target = key->group};

	return !flood_cache_find(&streams->calls, &series) &&
	       flood_cache_keep(&streams->calls, &series, CALL_MEMORY);
}

/* On a busy channel silence comes from collisions, and another flood would add to them. */
static bool may_call(struct node *node, uint8_t iface)
{
	bool may = load_level(node, iface) == LOAD_LIGHT &&
		   rate_allow(&node->streams->call_bucket, node->now, CALL_PACE, CALL_BURST);

	node->counters[may ? COUNT_BREAK_CALLS : COUNT_BREAK_CALL_LIMIT]++;
	return may;
}

static void call(const struct flow *flow, const struct hop *from, uint8_t hops)
{
	struct node *node = flow->group->node;

	if (note_call(node->streams, &flow->key) && may_call(node, from->iface))
		tell(node, NULL, NEIGHBOR_TLV_CALL, &flow->key, hops);
}

bool stream_call(const struct group *group, const struct hop *neighbor, uint8_t hops)
{
	const struct flow *flow = group->flows;

	while (flow && !is_stopped_stream(flow, neighbor))
		flow = flow->next;
	if (flow)
		call(flow, neighbor, hops);
	return flow;
}

void streams_call_sources(struct proto *proto, const struct hop *neighbor)
{
	for (const struct flow *flow = proto->node->flows; flow; flow = flow->hh.next)
		if (flow->group->proto == proto && is_stopped_stream(flow, neighbor) &&
		    needs_source(flow))
			call(flow, neighbor, CALL_HOPS_MOST);
}

/* A neighbor of version 2 answers only a question that names a flow of such a strategy. */
static bool ask(struct link_tester *tester, const struct hop *hop, const void *message,
		uint32_t asked)
{
	const struct flow *flow = tester->node->flows;

	(void)message;
	(void)asked;
	while (flow && !(flow->group->proto->strategy->renew && is_stopped_stream(flow, hop)))
		flow = flow->hh.next;
	if (!flow)
		return false;
	tester->node->counters[COUNT_BREAK_QUESTIONS]++;
	tell(tester->node, hop, NEIGHBOR_TLV_QUESTION, &flow->key, 0);
	return true;
}

/* A neighbor that sends no link reports is of version 1, and knows no questions or calls. */
static void test_usual_link(struct flow *flow)
{
	struct node *node = flow->group->node;
	const struct neighbor *usual = flow_usual_neighbor(flow);

	if (!usual || !needs_source(flow) || !link_quality(node, &usual->hop).reports ||
	    load_level(node, usual->hop.iface) != LOAD_LIGHT)
		return;
	if (link_is_doubted(node, &usual->hop))
		call(flow, &usual->hop, CALL_HOPS_MOST);
	link_test(&node->streams->tester, &usual->hop);
}

static void renew_if_due(struct flow *flow, bool runs)
{
	/* A flow that waits for a route gets a new one in any case. */
	flow->stream.is_stale &= flow->kind != ROUTE_WAIT;
	if (!flow->stream.is_stale || !runs)
		return;
	flow->stream.is_stale = false;
	flow->group->proto->strategy->renew(flow);
}

static void look_at(struct flow *flow, usec_t now)
{
	struct flow_stream *stream = &flow->stream;
	usec_t heard_at = flow_heard_at(flow), gap = heard_at - stream->heard_at;
	usec_t silence = now - heard_at;
	bool runs = gap > 0 && gap <= STREAM_GAP_MOST;

	stream->heard_at = heard_at;
	if (gap > 0)
		stream->tests = 0;
	if (gap > PAUSE_LEAST || silence > STREAM_MEMORY)
		stream->looks = 0;
	stream->looks += runs && stream->looks < LOOKS_LEAST;
	if (!flow->group->proto->strategy->renew)
		return;
	if (flow->local) {
		stream->is_stale |= silence >= PAUSE_LEAST;
		renew_if_due(flow, runs);
	} else if (stream->looks == LOOKS_LEAST &&
		   stream->tests < MIN(silence, PAUSE_LEAST) / STREAM_GAP_MOST) {
		stream->tests++;
		test_usual_link(flow);
	}
}

static bool is_watched(const struct flow *flow)
{
	return flow->group->proto->strategy->renew || flow->group->proto->strategy->called;
}

static void look(struct timer *timer)
{
	struct node *node = CONTAINER_OF(timer, struct streams, look)->tester.node;

	for (struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		if (is_watched(flow)) {
			look_at(flow, node->now);
			timer_start_by(timer, node->now + LOOK_INTERVAL);
		}
	}
}

void stream_watch(struct flow *flow)
{
	struct node *node = flow->group->node;

	flow->stream.heard_at = node->now;
	if (is_watched(flow))
		timer_start_by(&node->streams->look, node->now + LOOK_INTERVAL);
}

static void receive_call(struct node *node, const struct flow_key *key, uint8_t iface,
			 uint8_t hops_left)
{
	const struct rule *rule = policy_lookup(node->config, &key->group);
	struct flow *flow = flow_find(node, key);
	const struct hop *next = NULL;

	if (!rule || !(rule->strategy->renew || rule->strategy->called) ||
	    !note_call(node->streams, key))
		return;
	if (flow && flow->local && rule->strategy->renew) {
		flow->stream.is_stale = true;
		renew_if_due(flow, node->now - flow_heard_at(flow) < STREAM_GAP_MOST);
		return;
	}
	if (flow && is_running(flow) && rule->strategy->called)
		next = rule->strategy->called(flow);
	else if (flow && is_running(flow) && flow_usual_neighbor(flow))
		next = &flow_usual_neighbor(flow)->hop;
	if ((next || hops_left) && may_call(node, iface))
		tell(node, next, NEIGHBOR_TLV_CALL, key, MIN(hops_left, CALL_HOPS_MOST) - !next);
}

static bool read_message(const struct rfc5444_message *message, enum neighbor_tlv type,
			 const struct hop *from, struct flow_key *key, uint8_t *hops_left)
{
	struct reader value;

	if (!mux_neighbor_value(message, type, &value) ||
	    !flow_key_read(&value, addr_family(&from->addr), key))
		return false;
	*hops_left = read_u8(&value);
	return !value.failed && addr_is_multicast(&key->group);
}

static void receive(void *context, const struct rfc5444_message *message,
		    const struct message *packet)
{
	const struct hop *from = &packet->from;
	struct node *node = context;
	struct flow_key key;
	uint8_t hops_left;

	if (read_message(message, NEIGHBOR_TLV_QUESTION, from, &key, &hops_left))
		tell(node, from, NEIGHBOR_TLV_ANSWER, &key, 0);
	else if (read_message(message, NEIGHBOR_TLV_ANSWER, from, &key, &hops_left))
		link_test_answered(node, from);
	else if (read_message(message, NEIGHBOR_TLV_CALL, from, &key, &hops_left))
		receive_call(node, &key, from->iface, hops_left);
}

void streams_start(struct node *node)
{
	struct streams *streams = mem_zalloc(sizeof(*streams));

	node->streams = streams;
	streams->tester = (struct link_tester){node,
					       ask,
					       .doubt_wait = ANSWER_WAIT,
					       .wait = MSEC(100),
					       .tries = 4,
					       .blacklist = SEC(3)};
	streams->messages = (struct mux_user){MESSAGE_NEIGHBOR, receive, .context = node};
	timer_init(&streams->look, &node->timers, look);
	flood_cache_init(&streams->calls, node, 16);
	mux_listen(node, &streams->messages);
}

void streams_stop(struct node *node)
{
	mux_unlisten(node, &node->streams->messages);
	timer_stop(&node->streams->look);
	flood_cache_clear(&node->streams->calls);
	free(node->streams);
}
