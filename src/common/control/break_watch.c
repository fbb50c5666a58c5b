#include "common/control/break_watch.h"

#include <stdlib.h>

#include "common/config/policy.h"
#include "common/control/pause_watch.h"
#include "common/lib/rate.h"
#include "common/link/private.h"
#include "common/node/group.h"
#include "common/node/log.h"
#include "common/node/membership.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "rfc5444/writer.h"

/*
 * A member checks its way after half of PAUSE_LEAST, and again after the whole. A break that comes
 * later still is mended by the source, which renews its routes after such a pause.
 */
#define CHECK_INTERVAL (PAUSE_LEAST / 2)
/* A node that has had a datagram this lately has the stream. One check serves for as long. */
#define FRESH (CHECK_INTERVAL / 2)
/* A stream is this many datagrams, over two looks or more, with no silence between them. */
#define STREAM_LEAST 4
#define ANSWER_WAIT MSEC(40)
#define QUESTIONS_LEAST 3
#define JITTER MSEC(10)
#define CALL_HOPS 32
#define CALL_MEMORY SEC(1)
#define CALL_PACE MSEC(250)
#define CALL_BURST 8
#define MESSAGE_MAX 64

struct break_watch {
	struct flow_key key;
	struct break_watches *watches;

	struct timer look;
	usec_t heard_at;       /* of the flow, at the last look */
	uint32_t active_looks; /* those that found new datagrams since the last silence, up to 2 */
	uint64_t packets;      /* the flow's count at the last silence */
	bool checks_again;

	struct timer question;
	struct hop upstream;
	usec_t checked_at; /* when the last check began */
	uint32_t questions_left;
	UT_hash_handle hh;
};

/* Sends a message about a flow to `to`, or to all neighbors if `to` is NULL. */
static void tell(struct node *node, const struct hop *to, enum neighbor_tlv type,
		 const struct flow_key *key, uint8_t hops_left)
{
	enum family family = addr_family(&key->group);
	uint8_t fields[2 * sizeof(struct addr) + 1], bytes[MESSAGE_MAX];
	struct writer value = writer_of(fields, sizeof(fields));
	struct rfc5444_writer out = rfc5444_writer(bytes, sizeof(bytes));

	flow_key_write(&value, key);
	write_u8(&value, hops_left);
	if (to) {
		mux_tell_neighbor(node, to, type, &value);
		return;
	}
	rfc5444_write_message(&out, &(struct rfc5444_message_header){
					    .type = MESSAGE_NEIGHBOR,
					    .address_length = (uint8_t)family_addr_size(family)});
	rfc5444_write_tlv(&out,
			  &(struct rfc5444_tlv){.type = type, .value = {fields, value.length}});
	mux_send(node, &(struct mux_envelope){family, .jitter = JITTER, .floods = true}, bytes,
		 out.length);
}

static bool has_stream(const struct flow *flow)
{
	return node_now(flow->group->node) - flow_heard_at(flow) < FRESH;
}

/* Returns NULL also for a neighbor that sends no link reports: it knows no questions or calls. */
static const struct hop *upstream_of(const struct flow *flow)
{
	const struct neighbor *neighbor = flow_usual_neighbor(flow);

	return neighbor && neighbor->link->reported_at ? &neighbor->hop : NULL;
}

/* On a busy channel silence comes from collisions, and another flood would add to them. */
static bool is_busy(const struct node *node, uint8_t iface)
{
	return node_repair_pace(node, iface) < SHARE_ALL;
}

/* Sends a call on, unless one for the same flow has just passed. */
static void pass_call(struct break_watches *watches, const struct flow_key *key, uint8_t iface,
		      uint8_t hops_left)
{
	struct node *node = watches->proto->node;
	struct flood_key series = {key->source, .target = key->group};
	const struct flow *flow = flow_find(node, key);

	if (flood_cache_find(&watches->calls, &series))
		return;
	if (is_busy(node, iface) ||
	    !rate_allow(&watches->call_bucket, node_now(node), CALL_PACE, CALL_BURST)) {
		node->counters[COUNT_BREAK_CALL_LIMIT]++;
		return;
	}
	if (!flood_cache_keep(&watches->calls, &series, CALL_MEMORY))
		return;
	node->counters[COUNT_BREAK_CALLS]++;
	tell(node, flow && has_stream(flow) ? upstream_of(flow) : NULL, NEIGHBOR_TLV_CALL, key,
	     hops_left);
}

/* Any frame from the upstream, and any datagram of the flow, is as good as an answer. */
static void question_due(struct timer *timer)
{
	struct break_watch *watch = CONTAINER_OF(timer, struct break_watch, question);
	struct node *node = watch->watches->proto->node;
	const struct flow *flow = flow_find(node, &watch->key);

	if (!flow || flow_heard_at(flow) > watch->checked_at ||
	    neighbor_heard_at(node, &watch->upstream) > watch->checked_at)
		return;
	if (!watch->questions_left) {
		log_event(node, "link_broken", &watch->key.group, "%s has fallen silent",
			  addr_text(&watch->upstream.addr).text);
		pass_call(watch->watches, &watch->key, watch->upstream.iface, CALL_HOPS);
		return;
	}
	watch->questions_left--;
	node->counters[COUNT_BREAK_QUESTIONS]++;
	tell(node, &watch->upstream, NEIGHBOR_TLV_QUESTION, &watch->key, 0);
	timer_start_at(timer, node_now(node) + link_patience(node, &watch->upstream, ANSWER_WAIT));
}

static void check_upstream(struct break_watch *watch, const struct flow *flow)
{
	struct node *node = flow->group->node;
	const struct hop *upstream = upstream_of(flow);

	if (!upstream || watch->question.running || node_now(node) - watch->checked_at < FRESH ||
	    is_busy(node, upstream->iface))
		return;
	watch->upstream = *upstream;
	watch->checked_at = node_now(node);
	watch->questions_left = link_tries(node, upstream, QUESTIONS_LEAST);
	timer_start_at(&watch->question, node_now(node));
}

static bool is_wanted(const struct flow *flow)
{
	return !flow->local && membership_wants(flow->group, &flow->key.source);
}

static void watch_free(struct break_watch *watch)
{
	timer_stop(&watch->look);
	timer_stop(&watch->question);
	HASH_REMOVE(watch->watches->table, watch);
	free(watch);
}

static void note_silence(struct break_watch *watch, const struct flow *flow)
{
	uint64_t packets = shared_count_read(&flow->stats->packets);
	bool was_stream = watch->active_looks > 1 && packets - watch->packets >= STREAM_LEAST;

	if (was_stream || watch->checks_again)
		check_upstream(watch, flow);
	watch->checks_again = was_stream;
	watch->active_looks = 0;
	watch->packets = packets;
}

/* Data does not wake the engine, so a watch looks at its flow whenever a silence could be over. */
static void look(struct timer *timer)
{
	struct break_watch *watch = CONTAINER_OF(timer, struct break_watch, look);
	struct node *node = watch->watches->proto->node;
	const struct flow *flow = flow_find(node, &watch->key);
	usec_t now = node_now(node), heard_at = flow ? flow_heard_at(flow) : 0;

	if (!flow || flow->group->proto != watch->watches->proto ||
	    (!is_wanted(flow) && !watch->question.running)) {
		watch_free(watch);
		return;
	}
	if (heard_at > watch->heard_at)
		watch->active_looks = MIN(watch->active_looks + 1, 2);
	watch->heard_at = heard_at;
	if (now - heard_at < CHECK_INTERVAL) {
		/* The jitter keeps members that have lost the same datagrams from asking at once.
		 */
		timer_start_at(timer, heard_at + CHECK_INTERVAL + node_jitter(node, JITTER));
		return;
	}
	note_silence(watch, flow);
	/* The looks at idle flows share their instants, and so their wake-ups. */
	timer_start_at(timer,
		       now + CHECK_INTERVAL - (watch->checks_again ? 0 : now % CHECK_INTERVAL));
}

static struct break_watch *watch_obtain(struct break_watches *watches, const struct flow *flow)
{
	struct node *node = watches->proto->node;
	struct break_watch *watch;

	HASH_FIND(hh, watches->table, &flow->key, sizeof(flow->key), watch);
	if (watch)
		return watch;
	watch = mem_zalloc(sizeof(*watch));
	watch->key = flow->key;
	watch->watches = watches;
	timer_init(&watch->look, node_timers(node), look);
	timer_init(&watch->question, node_timers(node), question_due);
	timer_start_at(&watch->look, node_now(node) + FRESH);
	HASH_ADD(hh, watches->table, key, sizeof(watch->key), watch);
	return watch;
}

void break_watches_add(struct break_watches *watches, const struct flow *flow)
{
	if (is_wanted(flow))
		watch_obtain(watches, flow);
}

static void receive(void *context, const struct rfc5444_message *message,
		    const struct message *packet)
{
	struct break_watches *watches = context;
	struct node *node = watches->proto->node;
	enum family family = addr_family(&packet->from.addr);
	struct reader value;
	bool is_call = mux_neighbor_value(message, NEIGHBOR_TLV_CALL, &value);
	const struct rule *rule;
	struct flow_key key;
	struct flow *flow;
	uint8_t hops_left;

	if (!is_call && !mux_neighbor_value(message, NEIGHBOR_TLV_QUESTION, &value))
		return;
	if (!flow_key_read(&value, family, &key))
		return;
	hops_left = read_u8(&value);
	rule = policy_lookup(node->config, &key.group);
	if (value.failed || !addr_is_multicast(&key.group) || !rule ||
	    rule->strategy != watches->proto->strategy)
		return;
	flow = flow_find(node, &key);
	if (!is_call) {
		tell(node, &packet->from, NEIGHBOR_TLV_ANSWER, &key, 0);
		if (flow && !flow->local && !has_stream(flow))
			check_upstream(watch_obtain(watches, flow), flow);
	} else if (flow && flow->local) {
		watches->called(flow);
	} else if (hops_left) {
		pass_call(watches, &key, packet->from.iface, MIN(hops_left, CALL_HOPS) - 1);
	}
}

void break_watches_start(struct break_watches *watches, struct proto *proto,
			 void (*called)(struct flow *))
{
	*watches = (struct break_watches){proto, called,
					  .user = {MESSAGE_NEIGHBOR, receive, .context = watches}};
	flood_cache_init(&watches->calls, proto->node, 16);
	mux_listen(proto->node, &watches->user);
}

void break_watches_stop(struct break_watches *watches)
{
	struct break_watch *watch, *next;

	mux_unlisten(watches->proto->node, &watches->user);
	flood_cache_clear(&watches->calls);
	HASH_ITER(hh, watches->table, watch, next)
		watch_free(watch);
}
