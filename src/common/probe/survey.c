/*
 * Carries a survey's question out and its answers back.
 *
 * The question is a topology probe whose role is "survey", so nodes of version 1 relay it, and
 * answer as they would any other. Each node repeats it until it has heard all its neighbors do so.
 * A node's parents are its two best neighbors with a lower hop count, so answers cannot loop.
 * Answers climb from parent to parent, acknowledged on every link that might lose them.
 */
#include "common/probe/survey.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/control/rfc5444_mux.h"
#include "common/lib/rate.h"
#include "common/link/link.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "common/probe/private.h"
#include "common/probe/survey_codec.h"

#define SURVEY_ROLE "survey"
#define SHARED_FOR SEC(2) /* after its end, a survey's result is still given out */
#define OWN_PACE SEC(1)
#define OWN_BURST 4
#define RELAY_PACE MSEC(250)
#define RELAY_BURST 12
#define QUESTION_JITTER MSEC(10)
#define QUESTION_INTERVAL MSEC(50)
#define QUESTION_TRIES_MOST 8
#define ANSWER_SPREAD MSEC(200)
#define ANSWER_INTERVAL MSEC(50)
#define ANSWER_TRIES_MOST 12
#define ANSWER_TRIES_UNACKNOWLEDGED 2 /* to a parent of version 1 */
#define TRIES_PER_PARENT 3
#define ANSWERS_MAX 512			      /* in one survey */
#define QUEUED_BYTES_MAX ((size_t)128 * 1024) /* in all surveys */
#define FNV_BASIS 0x811c9dc5U
#define FNV_PRIME 0x01000193U
#define CLEAN_COST (COST_PERFECT + 2)
#define ENVELOPE_ROOM 384 /* for an answer's other fields and its two signatures */

/* An answer that has been seen. It keeps its bytes only until they have been passed on. */
struct parcel {
	struct survey *survey;
	uint32_t digest;
	uint8_t tries;
	uint8_t *bytes;
	size_t length;
	struct timer timer;
	struct parcel *next;
};

struct parent {
	struct hop hop;
	uint32_t cost; /* 0 if there is no such parent */
};

struct survey {
	struct node *node;
	struct probe_message question; /* as this node sends it */
	struct addr group;
	usec_t began_at;
	struct parent parents[2];
	uint8_t question_tries;
	json_object *sample; /* NULL once the window has closed */
	int begun;
	struct parcel *parcels;
	size_t parcel_count;
	json_object *result; /* only at the asker */
	bool ended;
	struct survey_viewer *viewers;
	struct timer repeat, stage;
	struct survey *next;
};

struct surveys {
	struct survey *list;
	struct survey_examiner examiner;
	uint32_t instance; /* tells apart two nodes that have one address */
	usec_t own_bucket, relay_bucket;
	size_t queued_bytes;
};

static bool is_old(const struct node *node, const struct hop *hop)
{
	const struct neighbor *neighbor = neighbor_find(node, hop);

	return neighbor && neighbor->is_old;
}

static void send_to(struct node *node, const struct hop *to, const struct probe_message *message)
{
	uint8_t bytes[PROBE_MESSAGE_MAX];

	mux_send_to(node, to, bytes, probe_write(bytes, message));
}

static void parcel_release(struct parcel *parcel)
{
	timer_stop(&parcel->timer);
	parcel->survey->node->surveys->queued_bytes -= parcel->length;
	free(parcel->bytes);
	parcel->bytes = NULL;
	parcel->length = 0;
}

static void parcel_send(struct timer *timer)
{
	struct parcel *parcel = CONTAINER_OF(timer, struct parcel, timer);
	struct node *node = parcel->survey->node;
	const struct parent *parents = parcel->survey->parents;
	const struct hop *to =
		&parents[parents[1].cost && parcel->tries / TRIES_PER_PARENT % 2].hop;
	bool clean = link_is_reliable(node, to) && link_cost(node, to) <= CLEAN_COST;
	unsigned most = is_old(node, to) ? ANSWER_TRIES_UNACKNOWLEDGED : ANSWER_TRIES_MOST;
	struct rfc5444_message raw;
	struct probe_message answer;

	if (rfc5444_read_message(&raw, parcel->bytes, parcel->length) == RFC5444_OK &&
	    probe_read(&raw, &answer)) {
		answer.step = clean ? SURVEY_PLAIN : SURVEY_ACKNOWLEDGE_THIS;
		send_to(node, to, &answer);
	}
	if (clean || ++parcel->tries >= most)
		parcel_release(parcel);
	else
		timer_start_at(timer, node->now + ANSWER_INTERVAL +
					      node_jitter(node, ANSWER_INTERVAL / 2));
}

/* FNV-1a, over the originator in its 16 bytes and then the account. */
static uint32_t digest_of(const struct probe_message *answer)
{
	uint32_t digest = FNV_BASIS;

	for (size_t i = 0; i < sizeof(answer->originator.bytes); i++)
		digest = (digest ^ answer->originator.bytes[i]) * FNV_PRIME;
	for (size_t i = 0; i < answer->account.length; i++)
		digest = (digest ^ answer->account.data[i]) * FNV_PRIME;
	return digest;
}

static struct parcel *parcel_find(const struct survey *survey, uint32_t digest)
{
	struct parcel *parcel;

	LL_SEARCH_SCALAR(survey->parcels, parcel, digest, digest);
	return parcel;
}

static void add_to_result(struct survey *survey, const struct probe_message *answer)
{
	json_object *row = json_object_new_object();

	probe_describe(row, answer, answer->hop_count);
	show_bool(row, "old", answer->kind != PROBE_NEIGHBORS);
	if (!answer->account.length ||
	    survey_unpack(reader_of(answer->account.data, answer->account.length),
			  addr_family(&answer->originator), row)) {
		json_object_array_add(json_object_object_get(survey->result, "nodes"), row);
	} else {
		survey->node->counters[COUNT_CONTROL_MALFORMED]++;
		json_object_put(row);
	}
}

/* Keeps an answer at the asker, and elsewhere passes it on. Returns false if there is no room. */
static bool take_answer(struct survey *survey, const struct probe_message *answer, usec_t delay)
{
	struct node *node = survey->node;
	uint8_t bytes[PROBE_MESSAGE_MAX];
	struct parcel *parcel;

	if (survey->ended || parcel_find(survey, digest_of(answer)))
		return true;
	if (survey->parcel_count >= ANSWERS_MAX || node->surveys->queued_bytes > QUEUED_BYTES_MAX) {
		node->counters[COUNT_PROBE_LIMIT]++;
		return false;
	}
	if (survey->result && answer->hop_count && !probe_is_genuine(node, answer))
		return true;
	parcel = mem_copy(&(struct parcel){survey, digest_of(answer), .next = survey->parcels},
			  sizeof(*parcel));
	timer_init(&parcel->timer, &node->timers, parcel_send);
	survey->parcels = parcel;
	survey->parcel_count++;
	if (survey->result) {
		add_to_result(survey, answer);
		return true;
	}
	parcel->length = probe_write(bytes, answer);
	parcel->bytes = mem_copy(bytes, parcel->length);
	node->surveys->queued_bytes += parcel->length;
	timer_start_at(&parcel->timer, node->now + delay);
	return true;
}

static json_object *end_examination(const struct survey *survey)
{
	const struct survey_examiner *examiner = &survey->node->surveys->examiner;

	return examiner->end ? examiner->end(examiner->context, &survey->group, survey->begun)
			     : NULL;
}

static void close_window(struct survey *survey)
{
	struct node *node = survey->node;
	enum family family = addr_family(&survey->group);
	size_t room = MAX(mux_max_length(node, family), ENVELOPE_ROOM) - ENVELOPE_ROOM;
	uint8_t bytes[SURVEY_ACCOUNT_MAX];
	struct writer out = writer_of(bytes, MIN(sizeof(bytes), room));
	json_object *account = json_object_new_object();
	struct probe_message answer;

	show_number(account, "instance", node->surveys->instance);
	survey_account(node, &survey->group, survey->sample, survey->began_at, account);
	json_object_object_add(account, "findings", end_examination(survey));
	survey_pack(&out, family, account);
	json_object_put(account);
	json_object_put(survey->sample);
	survey->sample = NULL;

	probe_make_answer(node, &survey->question, survey->result ? NULL : &survey->parents[0].hop,
			  &answer);
	/* A relay of version 1 drops the account. This kind still shows that the node is newer. */
	answer.kind = PROBE_NEIGHBORS;
	answer.account = (struct rfc5444_span){bytes, out.length};
	if (!addr_is_set(&answer.originator))
		return;
	probe_sign(node, &answer);
	take_answer(survey, &answer, node_jitter(node, ANSWER_SPREAD));
}

static void survey_free(struct survey *survey)
{
	struct parcel *parcel, *next;

	if (survey->sample)
		json_object_put(end_examination(survey));
	LL_FOREACH_SAFE(survey->parcels, parcel, next) {
		parcel_release(parcel);
		free(parcel);
	}
	for (struct survey_viewer *viewer = survey->viewers; viewer; viewer = viewer->next)
		viewer->survey = NULL;
	timer_stop(&survey->repeat);
	timer_stop(&survey->stage);
	LL_DELETE(survey->node->surveys->list, survey);
	json_object_put(survey->sample);
	json_object_put(survey->result);
	free(survey);
}

static void advance(struct timer *timer)
{
	struct survey *survey = CONTAINER_OF(timer, struct survey, stage);

	if (survey->sample) {
		close_window(survey);
		timer_start_at(timer, survey->node->now + SURVEY_WAIT - SURVEY_WINDOW);
	} else if (!survey->ended) {
		survey->ended = true;
		while (survey->viewers) {
			struct survey_viewer *viewer = survey->viewers;

			survey->viewers = viewer->next;
			viewer->done(viewer, json_object_get(survey->result));
		}
		timer_start_at(timer, survey->node->now + SHARED_FOR);
	} else {
		survey_free(survey);
	}
}

static bool needs_repeating(const struct survey *survey)
{
	const struct node *node = survey->node;

	if (survey->question_tries < 2 * link_flood_tries(node))
		return true;
	for (const struct neighbor *each = node->neighbors; each; each = each->hh.next)
		if (addr_family(&each->hop.addr) == addr_family(&survey->group) &&
		    each->surveyed_at < survey->began_at)
			return survey->question_tries < QUESTION_TRIES_MOST;
	return false;
}

static void send_question(struct timer *timer)
{
	struct survey *survey = CONTAINER_OF(timer, struct survey, repeat);
	struct node *node = survey->node;
	uint8_t bytes[PROBE_MESSAGE_MAX];

	if (!needs_repeating(survey))
		return;
	mux_send(node, &(struct mux_envelope){.family = addr_family(&survey->group)}, bytes,
		 probe_write(bytes, &survey->question));
	survey->question_tries++;
	timer_start_at(timer, node->now + QUESTION_INTERVAL + node_jitter(node, QUESTION_JITTER));
}

static struct survey *survey_new(struct node *node, const struct probe_message *question)
{
	const struct survey_examiner *examiner = &node->surveys->examiner;
	struct survey *survey = mem_zalloc(sizeof(*survey));
	enum family family = addr_family(&question->originator);

	survey->node = node;
	survey->question = *question;
	survey->question.step = SURVEY_PLAIN;
	survey->question.account = (struct rfc5444_span){0};
	if (addr_is_multicast(&question->group))
		survey->group = question->group;
	else if (family == FAMILY_IPV4)
		survey->group = addr_from_ipv4(0);
	survey->began_at = node->now;
	if (!node->surveys->instance)
		node->surveys->instance = node_random(node, INT32_MAX - 1) + 1;
	survey->sample = survey_sample(node, &survey->group);
	if (examiner->begin)
		survey->begun = examiner->begin(examiner->context, &survey->group);
	timer_init(&survey->repeat, &node->timers, send_question);
	timer_init(&survey->stage, &node->timers, advance);
	timer_start_at(&survey->repeat, node->now + node_jitter(node, QUESTION_JITTER));
	timer_start_at(&survey->stage, node->now + SURVEY_WINDOW);
	LL_PREPEND(node->surveys->list, survey);
	link_keep_reporting(node, family);
	return survey;
}

static struct survey *survey_find(const struct node *node, const struct addr *asker,
				  uint16_t sequence)
{
	for (struct survey *each = node->surveys->list; each; each = each->next)
		if (each->question.sequence == sequence &&
		    addr_equal(&each->question.originator, asker))
			return each;
	return NULL;
}

static void offer_parent(struct survey *survey, const struct hop *hop)
{
	struct parent *parents = survey->parents;
	struct parent offer = {*hop, link_cost(survey->node, hop) +
					     (is_old(survey->node, hop) ? COST_WORST : 0)};

	if (hop_equal(hop, &parents[0].hop) || hop_equal(hop, &parents[1].hop))
		return;
	if (!parents[0].cost || offer.cost < parents[0].cost) {
		parents[1] = parents[0];
		parents[0] = offer;
	} else if (!parents[1].cost || offer.cost < parents[1].cost) {
		parents[1] = offer;
	}
}

static void receive_question(struct node *node, const struct probe_message *question,
			     const struct hop *from)
{
	struct survey *survey = survey_find(node, &question->originator, question->sequence);
	struct neighbor *neighbor = neighbor_find(node, from);

	if (neighbor) {
		neighbor->is_old = question->step == SURVEY_UNKNOWN;
		neighbor->surveyed_at = node->now;
	}
	if (!survey) {
		if (!probe_is_genuine(node, question))
			return;
		if (!rate_allow(&node->surveys->relay_bucket, node->now, RELAY_PACE, RELAY_BURST)) {
			node->counters[COUNT_PROBE_LIMIT]++;
			return;
		}
		survey = survey_new(node, question);
		survey->question.hop_count++;
	}
	if (question->hop_count < survey->question.hop_count)
		offer_parent(survey, from);
}

bool survey_receive(struct node *node, const struct probe_message *message, const struct hop *from)
{
	struct probe_message answer = *message;
	struct survey *survey;

	if (!message->is_answer) {
		if (strcmp(message->role, SURVEY_ROLE) != 0)
			return false;
		receive_question(node, message, from);
		return true;
	}
	survey = survey_find(node, &message->asker, message->sequence);
	if (!survey)
		return message->step != SURVEY_UNKNOWN;
	if (message->step == SURVEY_ACKNOWLEDGEMENT) {
		struct parcel *parcel = parcel_find(survey, message->digest);

		if (parcel)
			parcel_release(parcel);
		return true;
	}
	answer.hop_count++;
	if (take_answer(survey, &answer, 0) && message->step == SURVEY_ACKNOWLEDGE_THIS)
		send_to(node, from,
			&(struct probe_message){true, message->originator, message->sequence,
						.asker = message->asker,
						.step = SURVEY_ACKNOWLEDGEMENT,
						.digest = digest_of(message)});
	return true;
}

static struct survey *ask(struct node *node, const struct addr *group)
{
	struct probe_message question = {.originator = node->address[addr_family(group)],
					 .kind = PROBE_TOPOLOGY,
					 .group = *group,
					 .role = SURVEY_ROLE};
	struct survey *survey;

	if (!addr_is_set(&question.originator) ||
	    !rate_allow(&node->surveys->own_bucket, node->now, OWN_PACE, OWN_BURST))
		return NULL;
	question.sequence = probe_next_sequence(node);
	probe_sign(node, &question);
	survey = survey_new(node, &question);
	survey->result = json_object_new_object();
	show_text(survey->result, "group", addr_is_multicast(group) ? addr_text(group).text : NULL);
	show_addr(survey->result, "asker", &question.originator);
	show_list(survey->result, "nodes");
	return survey;
}

bool survey_join(struct node *node, const struct addr *group, struct survey_viewer *viewer)
{
	struct survey *survey = node->surveys->list;

	while (survey && !(survey->result && addr_equal(&survey->group, group)))
		survey = survey->next;
	viewer->survey = survey = survey ? survey : ask(node, group);
	if (!survey)
		return false;
	if (survey->ended)
		viewer->done(viewer, json_object_get(survey->result));
	else
		LL_PREPEND(survey->viewers, viewer);
	return true;
}

void survey_leave(struct survey_viewer *viewer)
{
	if (viewer->survey && viewer->survey->viewers)
		LL_DELETE(viewer->survey->viewers, viewer);
}

void survey_set_examiner(struct node *node, const struct survey_examiner *examiner)
{
	node->surveys->examiner = *examiner;
}

void surveys_start(struct node *node)
{
	node->surveys = mem_zalloc(sizeof(*node->surveys));
}

void surveys_stop(struct node *node)
{
	struct survey *survey, *next;

	LL_FOREACH_SAFE(node->surveys->list, survey, next)
		survey_free(survey);
	free(node->surveys);
}
