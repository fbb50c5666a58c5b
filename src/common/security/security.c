#include "common/security/private.h"

#include <stdlib.h>
#include <string.h>

#include "common/node/events.h"
#include "common/node/log.h"
#include "common/node/private.h"
#include "common/security/proof.h"

void security_start(struct node *node)
{
	struct security *security = mem_zalloc(sizeof(*security));

	security->node = node;
	for (size_t i = 0; i < SEAL_INDEX_SIZE; i++)
		security->index[i] = (uint8_t)node_random(node, UINT8_MAX + 1);
	node->security = security;
}

void security_stop(struct node *node)
{
	freshness_free(node->security);
	free(node->security);
}

bool security_is_strict(const struct node *node)
{
	return node->config->keyring && !node->config->security.accept_unsigned;
}

const struct hop *security_last_stranger(const struct node *node, usec_t *at)
{
	*at = node->security->stranger_at;
	return *at ? &node->security->stranger : NULL;
}

size_t security_overhead(const struct node *node)
{
	return node->config->keyring ? seal_overhead(node->config->keyring) : 0;
}

void security_seal(struct node *node, struct writer *out, const struct channel *channel,
		   uint8_t iface, const struct ip_packet *packet)
{
	struct security *security = node->security;
	struct seal_context context = {channel, packet->source, packet->destination};
	struct seal seal;

	if (!node->config->keyring || channel->sealing == SEAL_NEVER) {
		write_bytes(out, packet->payload, packet->payload_length);
		return;
	}
	security->counter = MAX(security->counter + 1, node->now - node->started_at);
	memcpy(seal.index, security->index, SEAL_INDEX_SIZE);
	seal.counter = security->counter;
	seal.mac = node->ifaces[iface].link.mac;
	seal.ttl = packet->ttl;
	seal_write(out, node->config->keyring, &context, &seal,
		   reader_of(packet->payload, packet->payload_length));
}

/*
 * Returns COUNT_CONTROL_RECEIVED for an authentic packet, or else the counter of its fault. The
 * cheap checks come first.
 */
static enum counter authenticate(const struct node *node, const struct channel *channel,
				 const struct message *message, const struct seal *seal)
{
	struct seal_context context = {channel, message->from.addr, message->destination};
	const struct key *key = NULL;
	size_t i = 0;

	while (i < seal->count && !(key = keyring_find(node->config->keyring, &seal->signatures[i],
						       &message->from.addr)))
		i++;
	if (!key)
		return COUNT_UNKNOWN_KEY;
	if (seal->ttl != message->ttl || !mac_equal(&seal->mac, &message->mac))
		return COUNT_BAD_SIGNATURE;
	if (freshness_is_replay(node->security, &message->from, seal))
		return COUNT_REPLAYED;
	return seal_verify(key, &context, seal, &seal->signatures[i]) ? COUNT_CONTROL_RECEIVED
								      : COUNT_BAD_SIGNATURE;
}

static void note_stranger(struct node *node, const struct message *message, const char *fault)
{
	const struct hop *from = &message->from;
	struct security *security = node->security;

	if (!security->stranger_at || node->now - security->stranger_at > SEC(60) ||
	    !hop_equal(from, &security->stranger))
		log_remote(node, "key mismatch: %s on %s %s", addr_text(&from->addr).text,
			   node->ifaces[from->iface].name, fault);
	security->stranger = *from;
	security->stranger_mac = message->mac;
	security->stranger_at = node->now;
}

/* A neighbor whose keys have come to agree is no stranger any more. */
static void note_friend(struct security *security, const struct message *message)
{
	if (mac_equal(&message->mac, &security->stranger_mac) &&
	    (hop_equal(&message->from, &security->stranger) ||
	     !proofs_are_required(security->node)))
		security->stranger_at = 0;
}

void security_admit(struct node *node, const struct channel *channel, const struct message *message)
{
	bool lenient = !security_is_strict(node);
	enum counter verdict = COUNT_UNSIGNED;
	struct seal seal;
	bool sealed = channel->sealing != SEAL_NEVER &&
		      seal_read(channel->sealing, reader_of(message->data, message->length), &seal);
	bool fresh = false;

	if (channel->sealing == SEAL_NEVER || !node->config->keyring) {
		if (sealed)
			note_stranger(node, message,
				      "signs its messages, and this node has no key");
		else if (channel->sealing != SEAL_NEVER)
			note_friend(node->security, message);
		control_dispatch(node, channel, message);
		return;
	}
	if (sealed)
		verdict = authenticate(node, channel, message, &seal);
	if (verdict == COUNT_CONTROL_RECEIVED)
		fresh = freshness_accept(node->security, channel, message, &seal, !lenient);
	else if (lenient && verdict != COUNT_REPLAYED)
		node->counters[COUNT_ACCEPTED_UNSIGNED]++;
	else
		node->counters[verdict]++;
	if (!lenient && !message->foreign &&
	    (verdict == COUNT_UNSIGNED || verdict == COUNT_UNKNOWN_KEY)) {
		note_stranger(node, message,
			      sealed ? "signs with a key that is not accepted here for its address"
				     : "does not sign its messages");
		if (channel->sealing == SEAL_RFC7182)
			node_packet_refused(node, message);
	} else if (lenient || verdict == COUNT_CONTROL_RECEIVED) {
		note_friend(node->security, message);
	}
	if (fresh || (lenient && verdict != COUNT_REPLAYED))
		control_dispatch(node, channel, message);
}
