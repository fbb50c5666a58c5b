#include "maodv/aodv.h"

/* RFC 3561's TIMEOUT_BUFFER. */
#define RING_SLACK 2

void aodv_count(struct aodv *aodv, enum aodv_counter counter)
{
	aodv->proto->counters[counter]++;
}

const struct addr *aodv_address(const struct aodv *aodv)
{
	return node_address(aodv->node, FAMILY_IPV4);
}

static const struct addr *signer_of(const struct aodv_message *message)
{
	if (message->type == AODV_RREP)
		return addr_is_multicast(&message->destination) ? NULL : &message->destination;
	return message->type == AODV_RREQ || message->type == AODV_GRPH ? &message->originator
									: NULL;
}

bool aodv_is_genuine(struct aodv *aodv, const struct aodv_message *message)
{
	uint8_t bytes[AODV_MESSAGE_MAX];

	return !proofs_are_required(aodv->node) ||
	       proof_check(aodv->node, signer_of(message), aodv_claim(bytes, message),
			   &message->proof);
}

static void send_message(struct aodv *aodv, struct envelope envelope,
			 const struct aodv_message *message)
{
	struct aodv_message signed_message = *message;
	uint8_t bytes[AODV_MESSAGE_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	envelope.channel = &aodv->channel;
	if (signer_of(message) && node_owns(aodv->node, signer_of(message)))
		signed_message.proof = proof_make(aodv->node, aodv_claim(bytes, message));
	aodv_write(&out, &signed_message);
	aodv_count(aodv, message->type == AODV_RREP_ACK
				 ? COUNT_ACK_SENT
				 : COUNT_RREQ_SENT + (message->type - AODV_RREQ));
	control_send(aodv->node, &envelope, bytes, out.length);
}

void aodv_unicast(struct aodv *aodv, const struct hop *to, const struct aodv_message *message,
		  uint8_t ttl)
{
	send_message(aodv, (struct envelope){.to = *to, .ttl = ttl}, message);
}

/* Section 9.14 would leave out the arrival interface, but on a radio that has the next hops. */
void aodv_broadcast(struct aodv *aodv, const struct aodv_message *message, uint8_t ttl, bool jitter)
{
	send_message(aodv,
		     (struct envelope){.ttl = ttl,
				       .jitter = jitter ? TIME(aodv, jitter_ms) : 0,
				       .floods = message->type != AODV_RERR},
		     message);
}

void aodv_reply(struct aodv *aodv, const struct hop *to, const struct aodv_message *reply)
{
	struct aodv_message message = *reply;
	usec_t answered_at = link_answered_at(aodv->node, to);

	message.flags &= ~RREP_ACKNOWLEDGE;
	if (link_is_reliable(aodv->node, to) ||
	    (answered_at && node_now(aodv->node) - answered_at < TIME(aodv, hello_interval_ms) &&
	     !link_quality(aodv->node, to).measured)) {
		/* Some implementations count a RREP's TTL down, and drop it at 1. */
		aodv_unicast(aodv, to, &message, (uint8_t)SETTINGS(aodv)->net_diameter);
		return;
	}
	message.flags |= RREP_ACKNOWLEDGE;
	link_verify(&aodv->tester, to, &message, sizeof(message));
}

void aodv_relay(struct aodv *aodv, const struct aodv_message *message, const struct message *packet)
{
	struct aodv_message copy = *message;

	/* The next search may lead through this node, and will ask what its links cost. */
	link_keep_reporting(aodv->node, FAMILY_IPV4);
	if (packet->ttl > 1 && ++copy.hop_count)
		aodv_broadcast(aodv, &copy, packet->ttl - 1, true);
}

struct aodv_message aodv_request(struct aodv *aodv, const struct addr *destination)
{
	return (struct aodv_message){
		.type = AODV_RREQ,
		.flags = RREQ_UNKNOWN_SEQUENCE,
		.id = ++aodv->rreq_id,
		.destination = *destination,
		.originator = *aodv_address(aodv),
		.originator_sequence = ++aodv->sequence,
	};
}

uint8_t aodv_next_ring(const struct aodv *aodv, uint8_t ttl)
{
	const struct aodv_settings *settings = SETTINGS(aodv);
	uint32_t next = ttl + settings->ttl_increment;

	if (!ttl)
		return (uint8_t)settings->ttl_start;
	return (uint8_t)(next > settings->ttl_threshold ? settings->net_diameter
							: MIN(next, settings->net_diameter));
}

usec_t aodv_ring_time(const struct aodv *aodv, uint8_t ttl)
{
	return MIN(2 * TIME(aodv, node_traversal_time_ms) * (ttl + RING_SLACK),
		   TIME(aodv, rrep_wait_time_ms));
}
