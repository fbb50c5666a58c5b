#include "admr/branch.h"

#define FLOOD_LIFETIME SEC(3)

static void transmit(struct admr *admr, const struct admr_message *message,
		     const struct link_peer *to, uint8_t ttl)
{
	uint8_t bytes[ADMR_HEADER_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	admr_write(&out, message);
	link_keep_reporting(admr->node, FAMILY_IPV4);
	carrier_send_control(&admr->carrier, to, ttl, to ? 0 : TIME(admr, jitter_ms),
			     message->type != ADMR_REPAIR_NOTIFICATION, &out);
}

void admr_send(struct admr *admr, const struct admr_message *message, const struct link_peer *to,
	       uint8_t ttl)
{
	struct admr_message own = *message;
	uint8_t bytes[ADMR_HEADER_MAX];

	own.next_header = IP_PROTOCOL_NONE;
	own.ends.proof = proof_make(admr->node, admr_claim(bytes, &own));
	transmit(admr, &own, to, ttl);
}

void admr_pass_on(struct admr *admr, const struct admr_message *message, const struct link_peer *to,
		  uint8_t ttl)
{
	struct admr_message copy = *message;

	if (ttl > 1 && ++copy.hop_count)
		transmit(admr, &copy, to, ttl - 1);
}

void admr_send_back(struct admr *admr, const struct admr_message *message, uint8_t kind,
		    uint8_t ttl, bool is_own)
{
	const struct flood_record *record =
		flood_cache_find(&admr->floods, &(struct flood_key){message->ends.destination,
								    message->group, kind});
	struct link_peer peer;

	if (!record || !link_peer_of(admr->node, &record->via, &peer))
		admr_count(admr, COUNT_ADMR_NO_PATH);
	else if (is_own)
		admr_send(admr, message, &peer, ttl);
	else
		admr_pass_on(admr, message, &peer, ttl);
}

void admr_send_data(struct admr *admr, const struct branch *branch, const struct payload *payload,
		    struct admr_message *header)
{
	struct encap_target target = {0};
	uint8_t bytes[ADMR_HEADER_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	if (addr_is_set(&header->group))
		target.destination = addr_from_ipv4(UINT32_MAX);
	else
		target.ifaces = branch->ifaces;
	link_keep_reporting(admr->node, FAMILY_IPV4);
	header->next_header = payload->next_header;
	admr_write(&out, header);
	encap_send(&admr->carrier.encap, payload, &target, bytes, out.length);
}

struct admr_message admr_originate(struct admr *admr, enum admr_type type, const struct addr *group)
{
	return (struct admr_message){type,
				     .ends.originator = *node_address(admr->node, FAMILY_IPV4),
				     .id = ++admr->id, .group = *group};
}

bool admr_is_genuine(struct admr *admr, const struct admr_message *message)
{
	uint8_t bytes[ADMR_HEADER_MAX];

	return !proofs_are_required(admr->node) ||
	       proof_check(admr->node, &message->ends.originator, admr_claim(bytes, message),
			   &message->ends.proof);
}

struct flood_record *admr_note_flood(struct admr *admr, const struct admr_message *message,
				     uint8_t kind, const struct hop *from)
{
	struct flood_key key = {message->ends.originator, message->group, kind};

	if (node_owns(admr->node, &key.origin) ||
	    flood_cache_has_seen(&admr->floods, &key, message->id)) {
		admr_count(admr, COUNT_ADMR_REPEATED);
		return NULL;
	}
	if (!admr_is_genuine(admr, message))
		return NULL;
	return flood_cache_note(&admr->floods, &key, message->id, from, FLOOD_LIFETIME);
}
