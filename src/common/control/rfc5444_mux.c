/*
 * The RFC 5444 multiplexer, as RFC 8245 section 4.4 describes it, on the port and the groups of
 * RFC 5498.
 *
 * Each interface has a queue for each family. When the jitter of any message in it ends, all of
 * them leave, in as few packets as the MTU allows (RFC 5148 section 5.3). Every packet leaves
 * through send_packet() and enters through receive_packet().
 */
#include "common/control/rfc5444_mux.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/control/private.h"
#include "common/lib/util.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

#define PACKET_HEADER_SIZE 1
#define PACKET_NUMBER_SIZE 2	      /* which control_send() adds */
#define MALFORMATIONS RFC5444_NO_ROOM /* the errors before this one are the reader's */

struct queued {
	struct queued *prev, *next;
	bool floods;
	bool may_step_aside;
	size_t length;
	uint8_t data[];
};

struct queue {
	struct mux *mux;
	uint8_t iface;
	enum family family;
	struct queued *messages;
	size_t count;
	struct timer timer;
};

struct mux {
	struct node *node;
	struct channel channel;
	struct mux_user *users;
	struct queue queues[IFACES_MAX][FAMILY_COUNT];

	uint64_t sent;
	uint64_t received;
	uint64_t unknown;
	uint64_t too_long;
	uint64_t hurried;
	uint64_t malformed[MALFORMATIONS];
};

static void send_packet(const struct queue *queue, const struct writer *packet, bool floods,
			bool may_step_aside)
{
	struct envelope envelope = {
		.channel = &queue->mux->channel,
		.family = queue->family,
		.ifaces = IFACE_BIT(queue->iface),
		.floods = floods,
		.may_step_aside = may_step_aside,
	};

	control_send(queue->mux->node, &envelope, packet->start, packet->length);
}

/* Moves messages into one packet while they fit. The first always goes, so that this advances. */
static void send_some(struct queue *queue)
{
	size_t room = mux_max_length(queue->mux->node, queue->family);
	size_t capacity = PACKET_HEADER_SIZE + MAX(room, queue->messages->length);
	struct writer packet = writer_of(mem_zalloc(capacity), capacity);
	struct queued *message;
	struct queued *next;
	bool floods = false, may_step_aside = true;

	write_u8(&packet, 0); /* version 0, with no TLVs */
	DL_FOREACH_SAFE(queue->messages, message, next) {
		bool mixes = packet.length > PACKET_HEADER_SIZE &&
			     may_step_aside != message->may_step_aside;

		/* On a shared port the two kinds may go to different groups. */
		if (packet.length + message->length > capacity ||
		    (mixes && mux_is_shared(queue->mux->node, queue->iface, queue->family)))
			break;
		write_bytes(&packet, message->data, message->length);
		floods |= message->floods;
		may_step_aside &= message->may_step_aside;
		DL_DELETE(queue->messages, message);
		free(message);
		queue->count--;
		queue->mux->sent++;
	}
	send_packet(queue, &packet, floods, may_step_aside);
	free(packet.start);
}

static void flush(struct timer *timer)
{
	struct queue *queue = CONTAINER_OF(timer, struct queue, timer);

	timer_stop(timer);
	while (queue->messages)
		send_some(queue);
}

static void enqueue(struct queue *queue, const uint8_t *data, size_t length, usec_t due,
		    const struct mux_envelope *envelope)
{
	struct queued *message = mem_zalloc(sizeof(*message) + length);

	/* A full queue costs its messages the rest of their jitter, and loses none. */
	if (queue->count >= queue->mux->node->config->limits.delayed_messages) {
		queue->mux->hurried++;
		flush(&queue->timer);
	}
	message->floods = envelope->floods;
	message->may_step_aside =
		envelope->may_step_aside || (length && data[0] == MESSAGE_NEIGHBOR);
	message->length = length;
	memcpy(message->data, data, length);
	DL_APPEND(queue->messages, message);
	queue->count++;
	timer_start_by(&queue->timer, due);
}

void mux_send(struct node *node, const struct mux_envelope *envelope, const uint8_t *message,
	      size_t length)
{
	uint32_t ifaces = iface_speakers(node, envelope->family);
	usec_t due = node->now + envelope->delay + node_jitter(node, envelope->jitter);

	if (envelope->ifaces)
		ifaces &= envelope->ifaces;
	if (ifaces && length > mux_max_length(node, envelope->family)) {
		node->mux->too_long++;
		return;
	}
	FOR_EACH_IFACE(slot, ifaces)
		enqueue(&node->mux->queues[slot][envelope->family], message, length, due, envelope);
}

void mux_send_to(struct node *node, const struct hop *to, const uint8_t *message, size_t length)
{
	uint8_t *packet = mem_zalloc(PACKET_HEADER_SIZE + length);

	memcpy(packet + PACKET_HEADER_SIZE, message, length);
	node->mux->sent++;
	control_send(node, &(struct envelope){&node->mux->channel, .to = *to}, packet,
		     PACKET_HEADER_SIZE + length);
	free(packet);
}

size_t mux_max_length(const struct node *node, enum family family)
{
	size_t packet = control_max_length(node, family);

	return packet - MIN(packet, PACKET_HEADER_SIZE + PACKET_NUMBER_SIZE);
}

static void receive_message(struct mux *mux, const struct rfc5444_message *message,
			    const struct message *packet)
{
	struct mux_user *user;

	if (message->error != RFC5444_OK) {
		mux->malformed[message->error]++;
		return;
	}
	LL_SEARCH_SCALAR(mux->users, user, type, message->header.type);
	if (!user) {
		/* In transition, challenges that were dealt with get here too. */
		mux->unknown += message->header.type < MESSAGE_CHALLENGE && !packet->foreign;
		return;
	}
	if (!neighbor_note(mux->node, packet))
		return;
	mux->received++;
	for (; user; user = user->next)
		if (user->type == message->header.type)
			user->receive(user->context, message, packet);
}

static void receive_packet(void *context, const struct message *received)
{
	struct mux *mux = context;
	struct rfc5444_packet packet;
	struct rfc5444_message message;
	enum rfc5444_error error = rfc5444_read_packet(&packet, received->data, received->length);

	if (error != RFC5444_OK) {
		mux->malformed[error]++;
		return;
	}
	for (bool first = true; rfc5444_next_message(&packet, &message); first = false) {
		/* Each answer to a probe is passed on in a packet of its own, and comes in one. */
		if (first || message.header.type != MESSAGE_PROBE_ANSWER)
			receive_message(mux, &message, received);
		else
			mux->node->counters[COUNT_ANSWER_LIMIT]++;
	}
}

void mux_listen(struct node *node, struct mux_user *user)
{
	mux_unlisten(node, user);
	LL_APPEND(node->mux->users, user);
}

void mux_unlisten(struct node *node, struct mux_user *user)
{
	if (node->mux->users)
		LL_DELETE(node->mux->users, user);
}

struct channel mux_channel(void)
{
	return (struct channel){
		.ip_protocol = IP_PROTOCOL_UDP,
		.port = MANET_PORT,
		.sealing = SEAL_RFC7182,
		.everyone = {addr_from_ipv4(0xe000006d), {{0xff, 0x02, [15] = 0x6d}}},
	};
}

void mux_start(struct node *node)
{
	struct mux *mux = mem_zalloc(sizeof(*mux));

	mux->node = node;
	mux->channel = mux_channel();
	mux->channel.receive = receive_packet;
	mux->channel.context = mux;
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++) {
		for (enum family family = 0; family < FAMILY_COUNT; family++) {
			struct queue *queue = &mux->queues[slot][family];

			*queue = (struct queue){.mux = mux, .iface = slot, .family = family};
			timer_init(&queue->timer, &node->timers, flush);
		}
	}
	node->mux = mux;
	control_listen(node, &mux->channel);
}

void mux_stop(struct node *node)
{
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++)
		for (enum family family = 0; family < FAMILY_COUNT; family++)
			flush(&node->mux->queues[slot][family].timer);

	free(node->mux);
	node->mux = NULL;
}

void mux_show_counters(const struct node *node, json_object *counters)
{
	const struct mux *mux = node->mux;
	char name[64];

	show_number(counters, "rfc5444_messages_sent", (int64_t)mux->sent);
	show_number(counters, "rfc5444_messages_received", (int64_t)mux->received);
	show_number(counters, "drop_rfc5444_unknown_type", (int64_t)mux->unknown);
	show_number(counters, "drop_rfc5444_too_long", (int64_t)mux->too_long);
	show_number(counters, "limit_rfc5444_queue", (int64_t)mux->hurried);
	for (enum rfc5444_error error = RFC5444_OK + 1; error < MALFORMATIONS; error++) {
		snprintf(name, sizeof(name), "drop_rfc5444_%s", rfc5444_error_name(error));
		show_number(counters, name, (int64_t)mux->malformed[error]);
	}
}
