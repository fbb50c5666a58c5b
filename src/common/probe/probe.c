#include "common/probe/probe.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/config/policy.h"
#include "common/control/rfc5444_mux.h"
#include "common/lib/rate.h"
#include "common/node/group.h"
#include "common/node/private.h"
#include "common/probe/private.h"

#define HOPS_MAX 64
#define PASSAGES 128 /* at PROBE_PACE, each is remembered for over ten seconds */
#define PROBE_PACE MSEC(100)
#define PROBE_BURST 20
#define ANSWER_PACE MSEC(1)
#define ANSWERS_MAX 2000
#define REFUSAL_PACE MSEC(500)
#define REFUSAL_BURST 4
#define RELAY_JITTER MSEC(3)
#define ANNOUNCEMENT_JITTER MSEC(50)
#define ECHOES 64 /* how many of this node's latest probes may still come back */

/* A probe that has passed, and the way back to its asker. */
struct passage {
	struct addr asker;
	uint16_t sequence;
	struct hop from;
};

struct probe {
	struct node *node;
	uint16_t sequence;
	usec_t sent_at;
	json_object *answers;
	void (*done)(void *context, json_object *answers);
	void *context;
	struct timer timer;
	struct probe *prev, *next;
};

struct probes {
	struct mux_user users[2];
	uint16_t sequence;
	usec_t own_bucket, probe_bucket, answer_bucket, refusal_bucket;
	struct probe *open;
	struct passage passages[PASSAGES];
	size_t next_passage;
};

/* A relay of version 1 drops the account, so an answer is signed both without it and with it. */
static struct claim claim_of(uint8_t bytes[PROBE_MESSAGE_MAX], struct probe_message message,
			     bool with_report)
{
	message.hop_count = 0;
	message.step = SURVEY_UNKNOWN;
	message.proof.present = message.account_proof.present = false;
	if (!with_report)
		message.account.length = 0;
	return (struct claim){"probe", bytes, probe_write(bytes, &message)};
}

void probe_sign(const struct node *node, struct probe_message *message)
{
	uint8_t bytes[PROBE_MESSAGE_MAX];

	message->proof = proof_make(node, claim_of(bytes, *message, false));
	if (message->account.length)
		message->account_proof = proof_make(node, claim_of(bytes, *message, true));
}

bool probe_is_genuine(struct node *node, const struct probe_message *message)
{
	bool has_account = message->is_answer && message->account.length;
	uint8_t bytes[PROBE_MESSAGE_MAX];

	return proof_check(node, &message->originator, claim_of(bytes, *message, has_account),
			   has_account ? &message->account_proof : &message->proof);
}

uint16_t probe_next_sequence(struct node *node)
{
	return ++node->probes->sequence;
}

void probe_send(struct node *node, struct probe_message message, const struct hop *to)
{
	bool announces = probe_is_announcement(&message);
	usec_t jitter = announces ? ANNOUNCEMENT_JITTER : RELAY_JITTER;
	struct mux_envelope envelope = {addr_family(&message.originator),
					.jitter = message.hop_count ? jitter : 0,
					.floods = announces, .may_step_aside = announces};
	uint8_t bytes[PROBE_MESSAGE_MAX];

	if (!message.hop_count)
		probe_sign(node, &message);
	if (to)
		mux_send_to(node, to, bytes, probe_write(bytes, &message));
	else
		mux_send(node, &envelope, bytes, probe_write(bytes, &message));
}

bool probe_make_answer(struct node *node, const struct probe_message *probe, const struct hop *from,
		       struct probe_message *answer)
{
	enum family family = addr_family(&probe->originator);
	const struct rule *rule = addr_is_multicast(&probe->group)
					  ? policy_lookup(node->config, &probe->group)
					  : NULL;
	struct group *group = rule ? group_obtain(node, &probe->group) : NULL;
	struct place place = {0};

	*answer = (struct probe_message){true,
					 node->address[family],
					 probe->sequence,
					 .kind = probe->kind,
					 .asker = probe->originator,
					 .member = group && group->listeners};
	if (group)
		rule->strategy->locate(group, &place);
	if (place.floods && from)
		place.upstreams[place.upstream_count++] = from->addr;
	snprintf(answer->protocol, PROBE_NAME_MAX, "%s", rule ? rule->strategy->name : "");
	snprintf(answer->role, PROBE_NAME_MAX, "%s", place.role ? place.role : "");
	answer->upstream_count = MIN(place.upstream_count, PROBE_ADDRS_MAX);
	memcpy(answer->upstreams, place.upstreams, answer->upstream_count * sizeof(struct addr));
	FOR_EACH_IFACE(slot, iface_speakers(node, family))
		if (answer->own_count < PROBE_ADDRS_MAX)
			answer->own[answer->own_count++] =
				*iface_address(&node->ifaces[slot], family);
	return addr_is_set(&answer->originator) &&
	       (answer->member || probe->kind == PROBE_NEIGHBORS ||
		(probe->kind == PROBE_TOPOLOGY && place.role));
}

static void add_addresses(json_object *list, const struct addr *addrs, size_t count)
{
	for (size_t i = 0; i < count; i++)
		show_append_text(list, addr_text(&addrs[i]).text);
}

void probe_describe(json_object *row, const struct probe_message *answer, unsigned hops)
{
	show_addr(row, "address", &answer->originator);
	show_number(row, "hops", hops);
	show_text(row, "protocol", *answer->protocol ? answer->protocol : NULL);
	show_text(row, "role", *answer->role ? answer->role : NULL);
	show_bool(row, "member", answer->member);
	add_addresses(show_list(row, "addresses"), answer->own, answer->own_count);
	add_addresses(show_list(row, "upstreams"), answer->upstreams, answer->upstream_count);
}

static void note_answer(struct probe *probe, const struct probe_message *answer, unsigned hops)
{
	struct addr_text name = addr_text(&answer->originator);
	json_object *row;

	if (json_object_object_get(probe->answers, name.text) ||
	    json_object_object_length(probe->answers) == ANSWERS_MAX)
		return;
	row = json_object_new_object();
	json_object_object_add(probe->answers, name.text, row);
	probe_describe(row, answer, hops);
	show_number(row, "delay_us", probe->node->now - probe->sent_at);
}

static const struct passage *find_passage(const struct probes *probes, const struct addr *asker,
					  uint16_t sequence)
{
	for (const struct passage *each = probes->passages; each < probes->passages + PASSAGES;
	     each++)
		if (each->sequence == sequence && addr_equal(&each->asker, asker))
			return each;
	return NULL;
}

static bool is_echo(const struct node *node, const struct probe_message *probe)
{
	return node_owns(node, &probe->originator) &&
	       (uint16_t)(node->probes->sequence - probe->sequence) < ECHOES;
}

static void receive_probe(struct node *node, struct probe_message *probe, const struct hop *from)
{
	struct probes *probes = node->probes;
	struct probe_message answer;

	if (is_echo(node, probe) || find_passage(probes, &probe->originator, probe->sequence) ||
	    !probe_is_genuine(node, probe))
		return;
	if (!rate_allow(&probes->probe_bucket, node->now, PROBE_PACE, PROBE_BURST)) {
		node->counters[COUNT_PROBE_LIMIT]++;
		return;
	}
	probes->passages[probes->next_passage++ % PASSAGES] =
		(struct passage){probe->originator, probe->sequence, *from};
	announcers_hear(node, probe);
	if (node_owns(node, &probe->originator))
		return;
	if (probe_make_answer(node, probe, from, &answer))
		probe_send(node, answer, from);
	if (probe->kind != PROBE_NEIGHBORS && ++probe->hop_count < HOPS_MAX)
		probe_send(node, *probe, NULL);
}

static void receive_answer(struct node *node, struct probe_message *answer)
{
	struct probes *probes = node->probes;
	const struct passage *passage = find_passage(probes, &answer->asker, answer->sequence);

	if (!rate_allow(&probes->answer_bucket, node->now, ANSWER_PACE, ANSWERS_MAX)) {
		node->counters[COUNT_PROBE_LIMIT]++;
	} else if (node_owns(node, &answer->asker)) {
		for (struct probe *probe = probes->open; probe; probe = probe->next)
			if (probe->sequence == answer->sequence && probe_is_genuine(node, answer))
				note_answer(probe, answer, answer->hop_count + 1U);
	} else if (passage && addr_is_set(&answer->asker) && ++answer->hop_count < HOPS_MAX) {
		probe_send(node, *answer, &passage->from);
	}
}

static void receive(void *context, const struct rfc5444_message *raw, const struct message *packet)
{
	struct node *node = context;
	struct probe_message message;

	if (!probe_read(raw, &message) || message.hop_count >= HOPS_MAX ||
	    addr_family(&message.originator) != addr_family(&packet->from.addr))
		node->counters[COUNT_CONTROL_MALFORMED]++;
	else if (survey_receive(node, &message, &packet->from))
		return;
	else if (message.is_answer)
		receive_answer(node, &message);
	else
		receive_probe(node, &message, &packet->from);
}

void probes_note_refused(struct node *node, const struct message *packet)
{
	struct channel channel = mux_channel();
	struct envelope back = {&channel, packet->from, .has_mac = true, .mac = packet->mac};
	struct rfc5444_packet refused;
	struct rfc5444_message first;

	if (rfc5444_read_packet(&refused, packet->data, packet->length) == RFC5444_OK &&
	    rfc5444_next_message(&refused, &first) && first.header.type == MESSAGE_PROBE &&
	    rate_allow(&node->probes->refusal_bucket, node->now, REFUSAL_PACE, REFUSAL_BURST))
		control_send(node, &back, &(uint8_t){0}, 1);
}

void probe_cancel(struct probe *probe)
{
	timer_stop(&probe->timer);
	DL_DELETE(probe->node->probes->open, probe);
	json_object_put(probe->answers);
	free(probe);
}

static void finish(struct timer *timer)
{
	struct probe *probe = CONTAINER_OF(timer, struct probe, timer);
	json_object *rows = json_object_new_array();
	struct json_object_iter each;

	json_object_object_foreachC(probe->answers, each)
		json_object_array_add(rows, json_object_get(each.val));
	probe->done(probe->context, rows);
	probe_cancel(probe);
}

/* A node asks at half the rate that others accept, which leaves room for a second asker. */
static bool allow_own(usec_t *bucket, usec_t now)
{
	return rate_allow(bucket, now, 2 * PROBE_PACE, PROBE_BURST / 2);
}

bool probe_has_room(const struct node *node, unsigned count)
{
	usec_t trial = node->probes->own_bucket;

	while (count--)
		if (!allow_own(&trial, node->now))
			return false;
	return true;
}

struct probe *probe_start(struct node *node, enum probe_kind kind, const struct addr *group,
			  void (*done)(void *context, json_object *answers), void *context)
{
	struct probes *probes = node->probes;
	struct probe_message message = {
		.originator = node->address[addr_family(group)], .kind = kind, .group = *group};
	struct probe_message own;
	struct probe *probe;

	if (!addr_is_set(&message.originator) || !allow_own(&probes->own_bucket, node->now))
		return NULL;
	message.sequence = probe_next_sequence(node);
	probe = mem_zalloc(sizeof(*probe));
	*probe = (struct probe){node, message.sequence,	 node->now, json_object_new_object(),
				done, .context = context};
	timer_init(&probe->timer, &node->timers, finish);
	timer_start_at(&probe->timer, node->now + MSEC(node->config->probe_wait_ms));
	DL_APPEND(probes->open, probe);
	if (kind != PROBE_NEIGHBORS && probe_make_answer(node, &message, NULL, &own))
		note_answer(probe, &own, 0);
	probe_send(node, message, NULL);
	return probe;
}

void probes_start(struct node *node)
{
	struct probes *probes = mem_zalloc(sizeof(*probes));

	node->probes = probes;
	surveys_start(node);
	announcers_start(node);
	probes->sequence = (uint16_t)node_random(node, UINT16_MAX + 1);
	for (int i = 0; i < 2; i++) {
		probes->users[i] = (struct mux_user){i ? MESSAGE_PROBE_ANSWER : MESSAGE_PROBE,
						     receive, .context = node};
		mux_listen(node, &probes->users[i]);
	}
}

void probes_stop(struct node *node)
{
	struct probe *probe, *next;

	DL_FOREACH_SAFE(node->probes->open, probe, next)
		probe_cancel(probe);
	for (int i = 0; i < 2; i++)
		mux_unlisten(node, &node->probes->users[i]);
	announcers_stop(node);
	surveys_stop(node);
	free(node->probes);
}
