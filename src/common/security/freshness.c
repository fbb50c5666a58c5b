/*
 * Refuses replays without synchronized clocks, by the index, counter and challenge of RFC 8967.
 *
 * A sender's counter is its own clock. So the answer to a challenge also tells how old the packets
 * are that waited for it, and the young ones need not be lost: an on-demand protocol's first
 * message from a new neighbor is often the one that matters.
 */
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/control/rfc5444_mux.h"
#include "common/lib/rate.h"
#include "common/node/private.h"
#include "common/security/private.h"
#include "rfc5444/writer.h"

#define TLV_NONCE 128
#define NONCE_SIZE 16
#define COUNTERS_KEPT 32
#define CHALLENGE_PACE MSEC(100)
#define CHALLENGE_TRIES 5
#define ANSWER_BURST 3
#define HELD_PER_SENDER 16
#define HELD_MAX 512
/* How long a packet may take, while it waits for a challenge and afterwards. */
#define FIRST_TRANSIT_MAX MSEC(500)
#define TRANSIT_MAX SEC(5)
#define SENDER_LIFETIME SEC(600)

struct held_message {
	const struct channel *channel;
	struct message message;
	uint8_t index[SEAL_INDEX_SIZE];
	usec_t counter;
	usec_t held_at;
	struct held_message *prev, *next;
	uint8_t data[];
};

struct sender {
	struct hop hop;
	struct mac mac;
	struct security *security;
	bool proven;
	uint8_t index[SEAL_INDEX_SIZE];
	usec_t floor; /* counters up to this are refused */
	usec_t recent[COUNTERS_KEPT];
	usec_t latest, latest_at;
	uint8_t nonce[NONCE_SIZE];
	uint32_t challenges; /* 0 unless one is open */
	usec_t answer_bucket;
	struct held_message *held;
	struct timer timer;
	UT_hash_handle hh;
};

static struct sender *find(const struct security *security, const struct hop *hop)
{
	struct sender *sender;

	HASH_FIND(hh, security->senders, hop, sizeof(*hop), sender);
	return sender;
}

static bool has_index(const struct sender *sender, const uint8_t *index)
{
	return sender && sender->proven && memcmp(sender->index, index, SEAL_INDEX_SIZE) == 0;
}

static bool was_seen(const struct sender *sender, usec_t counter)
{
	for (size_t i = 0; i < COUNTERS_KEPT; i++)
		if (sender->recent[i] == counter)
			return true;
	return counter <= sender->floor;
}

/*
 * A sender's clock may have stopped while it slept, so a late counter earns a challenge, not a
 * refusal.
 */
static bool is_late(const struct sender *sender, usec_t counter)
{
	return sender->latest + (sender->security->node->now - sender->latest_at) - counter >
	       TRANSIT_MAX;
}

bool freshness_is_replay(const struct security *security, const struct hop *from,
			 const struct seal *seal)
{
	const struct sender *sender = find(security, from);

	return has_index(sender, seal->index) && was_seen(sender, seal->counter);
}

static void note_counter(struct sender *sender, usec_t counter)
{
	usec_t *oldest = sender->recent;

	for (usec_t *each = sender->recent; each < sender->recent + COUNTERS_KEPT; each++)
		if (*each < *oldest)
			oldest = each;
	sender->floor = MAX(sender->floor, MIN(*oldest, counter));
	*oldest = MAX(*oldest, counter);
	if (counter > sender->latest) {
		sender->latest = counter;
		sender->latest_at = sender->security->node->now;
	}
}

static void send_nonce(const struct sender *sender, uint8_t type, struct rfc5444_span nonce)
{
	struct channel channel = mux_channel();
	uint8_t bytes[64];
	struct rfc5444_writer out = rfc5444_writer(bytes, sizeof(bytes));

	rfc5444_write_packet(&out, &(struct rfc5444_packet_header){0});
	rfc5444_write_message(
		&out, &(struct rfc5444_message_header){.type = type,
						       .address_length = (uint8_t)family_addr_size(
							       addr_family(&sender->hop.addr))});
	rfc5444_write_tlv(&out, &(struct rfc5444_tlv){.type = TLV_NONCE, .value = nonce});
	control_send(sender->security->node,
		     &(struct envelope){&channel, sender->hop, .has_mac = true, .mac = sender->mac},
		     bytes, out.length);
}

static void challenge(struct sender *sender)
{
	struct node *node = sender->security->node;

	for (size_t i = 0; !sender->challenges && i < NONCE_SIZE; i++)
		sender->nonce[i] = (uint8_t)node_random(node, UINT8_MAX + 1);
	sender->challenges++;
	node->counters[COUNT_CHALLENGES]++;
	send_nonce(sender, MESSAGE_CHALLENGE, (struct rfc5444_span){sender->nonce, NONCE_SIZE});
	timer_start_at(&sender->timer, node->now + CHALLENGE_PACE);
}

/*
 * Passes on the held packets that the answer shows to be young, and drops the rest. With no answer,
 * drops them all.
 */
static void end_challenge(struct sender *sender, bool answered)
{
	struct node *node = sender->security->node;
	struct held_message *held, *next;

	sender->challenges = 0;
	timer_start_at(&sender->timer, node->now + SENDER_LIFETIME);
	DL_FOREACH_SAFE(sender->held, held, next) {
		DL_DELETE(sender->held, held);
		sender->security->held--;
		if (answered && has_index(sender, held->index) &&
		    !was_seen(sender, held->counter) &&
		    sender->latest - held->counter <=
			    node->now - held->held_at + FIRST_TRANSIT_MAX) {
			note_counter(sender, held->counter);
			control_dispatch(node, held->channel, &held->message);
		} else {
			node->counters[answered ? COUNT_REPLAYED : COUNT_UNPROVEN]++;
		}
		free(held);
	}
}

static void sender_free(struct sender *sender)
{
	end_challenge(sender, false);
	timer_stop(&sender->timer);
	HASH_REMOVE(sender->security->senders, sender);
	free(sender);
}

static void timer_due(struct timer *timer)
{
	struct sender *sender = CONTAINER_OF(timer, struct sender, timer);
	usec_t keep_until = sender->latest_at + SENDER_LIFETIME;

	if (sender->challenges && sender->challenges < CHALLENGE_TRIES)
		challenge(sender);
	else if (!sender->proven || keep_until <= sender->security->node->now)
		sender_free(sender);
	else
		end_challenge(sender, false);
}

/*
 * Finds or makes a sender. At twice limits.neighbors, the sender that has been silent longest gives
 * way if its silence has lasted neighbor_timeout_ms; otherwise the result is NULL.
 */
static struct sender *obtain(struct security *security, const struct hop *hop)
{
	struct node *node = security->node;
	struct sender *sender = find(security, hop), *quietest = NULL;

	if (sender)
		return sender;
	if (HASH_COUNT(security->senders) >= 2 * node->config->limits.neighbors) {
		for (sender = security->senders; sender; sender = sender->hh.next)
			if (sender->proven &&
			    (!quietest || sender->latest_at < quietest->latest_at))
				quietest = sender;
		if (!quietest ||
		    node->now - quietest->latest_at < MSEC(node->config->neighbor_timeout_ms)) {
			node->counters[COUNT_NEIGHBOR_LIMIT]++;
			return NULL;
		}
		sender_free(quietest);
	}
	sender = mem_zalloc(sizeof(*sender));
	sender->hop = *hop;
	sender->security = security;
	timer_init(&sender->timer, &node->timers, timer_due);
	HASH_ADD(hh, security->senders, hop, sizeof(*hop), sender);
	return sender;
}

static void take_answer(struct sender *sender, const struct seal *seal)
{
	if (!has_index(sender, seal->index)) {
		memcpy(sender->index, seal->index, SEAL_INDEX_SIZE);
		memset(sender->recent, 0, sizeof(sender->recent));
		sender->floor = 0;
	}
	sender->proven = true;
	sender->floor = MAX(sender->floor,
			    seal->counter - CHALLENGE_TRIES * CHALLENGE_PACE - FIRST_TRANSIT_MAX);
	sender->latest = 0;
	note_counter(sender, seal->counter);
	end_challenge(sender, true);
	/*
	 * A packet that was sent before the answer, and has not come by now, could be a recording.
	 */
	sender->floor = MAX(sender->floor, seal->counter - CHALLENGE_PACE);
}

/* True if the packet was a challenge or an answer, which travel alone. */
static bool take_nonce(struct sender *sender, const struct message *received,
		       const struct seal *seal)
{
	struct rfc5444_packet packet;
	struct rfc5444_message message;
	struct rfc5444_span nonce;

	if (rfc5444_read_packet(&packet, received->data, received->length) != RFC5444_OK ||
	    !rfc5444_next_message(&packet, &message) ||
	    (message.header.type != MESSAGE_CHALLENGE &&
	     message.header.type != MESSAGE_CHALLENGE_ANSWER))
		return false;
	if (message.error != RFC5444_OK || !rfc5444_find(&message.tlvs, TLV_NONCE, 0, &nonce) ||
	    nonce.length != NONCE_SIZE)
		return true;
	if (has_index(sender, seal->index))
		note_counter(sender, seal->counter);
	if (message.header.type == MESSAGE_CHALLENGE_ANSWER) {
		if (sender->challenges && memcmp(nonce.data, sender->nonce, NONCE_SIZE) == 0)
			take_answer(sender, seal);
	} else if (rate_allow(&sender->answer_bucket, sender->security->node->now,
			      CHALLENGE_PACE / 2, ANSWER_BURST)) {
		send_nonce(sender, MESSAGE_CHALLENGE_ANSWER, nonce);
	}
	return true;
}

static void hold_message(struct sender *sender, const struct channel *channel,
			 const struct message *message, const struct seal *seal)
{
	struct node *node = sender->security->node;
	struct held_message *held;
	size_t count;

	DL_COUNT(sender->held, held, count);
	if (count == HELD_PER_SENDER || sender->security->held == HELD_MAX) {
		node->counters[COUNT_UNPROVEN]++;
		return;
	}
	held = mem_zalloc(sizeof(*held) + message->length);
	*held = (struct held_message){channel, *message, .counter = seal->counter,
				      .held_at = node->now};
	memcpy(held->index, seal->index, SEAL_INDEX_SIZE);
	held->message.data = memcpy(held->data, message->data, message->length);
	held->message.frame = NULL;
	DL_APPEND(sender->held, held);
	sender->security->held++;
}

bool freshness_accept(struct security *security, const struct channel *channel,
		      const struct message *message, const struct seal *seal, bool hold)
{
	struct sender *sender = obtain(security, &message->from);
	bool was_nonce, known;

	if (!sender)
		return false;
	sender->mac = message->mac;
	was_nonce = channel->sealing == SEAL_RFC7182 && take_nonce(sender, message, seal);
	known = has_index(sender, seal->index) && !is_late(sender, seal->counter);
	if (!known && !sender->challenges)
		challenge(sender);
	if (was_nonce)
		return false;
	if (known)
		note_counter(sender, seal->counter);
	else if (hold)
		hold_message(sender, channel, message, seal);
	return known;
}

void freshness_free(struct security *security)
{
	struct sender *sender, *next;

	HASH_ITER(hh, security->senders, sender, next)
		sender_free(sender);
}
