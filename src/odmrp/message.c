#include "odmrp/message.h"

#include <string.h>

#include "rfc5444/writer.h"

#define TLV_ACK_REQUIRED 128
#define TLV_ADDRESS_KIND 128
#define KIND_GROUP 0
#define KIND_NEIGHBOR 1

static bool read_addresses(const struct rfc5444_message *from, enum family family,
			   struct odmrp_message *message)
{
	struct rfc5444_addresses walk = rfc5444_addresses(from);
	struct addr *const fields[] = {
		[KIND_GROUP] = &message->group, [KIND_NEIGHBOR] = &message->neighbor};
	struct rfc5444_address address;

	while (rfc5444_next_address(&walk, &address)) {
		for (uint8_t kind = KIND_GROUP; kind <= KIND_NEIGHBOR; kind++) {
			struct rfc5444_tlvs tlvs = address.tlvs;

			if (!rfc5444_find(&tlvs, TLV_ADDRESS_KIND, kind, NULL))
				continue;
			if (addr_is_set(fields[kind]))
				return false;
			*fields[kind] = addr_from_bytes(family, address.bytes);
			if (addr_family(fields[kind]) != family)
				return false;
		}
	}
	return true;
}

bool odmrp_read(const struct rfc5444_message *from, struct odmrp_message *message)
{
	const struct rfc5444_message_header *header = &from->header;
	enum family family =
		header->address_length == family_addr_size(FAMILY_IPV4) ? FAMILY_IPV4 : FAMILY_IPV6;
	struct rfc5444_tlvs tlvs = from->tlvs;

	*message = (struct odmrp_message){
		.source = addr_from_bytes(family, header->originator),
		.sequence = header->seq,
		.proof = proof_from_tlvs(from->tlvs),
		.ack_required = rfc5444_find(&tlvs, TLV_ACK_REQUIRED, 0, NULL),
	};
	return header->address_length == family_addr_size(family) && header->has_originator &&
	       header->has_seq && read_addresses(from, family, message) &&
	       addr_is_multicast(&message->group) && addr_is_unicast(&message->source) &&
	       addr_family(&message->source) == family;
}

static void write_address(struct rfc5444_writer *out, const struct addr *addr, uint8_t kind)
{
	rfc5444_write_addresses(out, addr_bytes(addr), sizeof(*addr), NULL, 1);
	rfc5444_write_tlv(
		out, &(struct rfc5444_tlv){.type = TLV_ADDRESS_KIND, .ext = kind, .has_ext = true});
}

size_t odmrp_write(uint8_t bytes[ODMRP_MESSAGE_MAX], uint8_t type,
		   const struct odmrp_message *message)
{
	struct rfc5444_writer out = rfc5444_writer(bytes, ODMRP_MESSAGE_MAX);
	struct rfc5444_message_header header = {
		.type = type,
		.address_length = (uint8_t)family_addr_size(addr_family(&message->group)),
		.has_originator = true,
		.has_seq = true,
		.seq = message->sequence,
	};

	memcpy(header.originator, addr_bytes(&message->source), header.address_length);
	rfc5444_write_message(&out, &header);
	if (message->ack_required)
		rfc5444_write_tlv(&out, &(struct rfc5444_tlv){.type = TLV_ACK_REQUIRED});
	proof_write_tlv(&out, &message->proof);
	write_address(&out, &message->group, KIND_GROUP);
	if (addr_is_set(&message->neighbor))
		write_address(&out, &message->neighbor, KIND_NEIGHBOR);
	return out.length;
}

struct claim odmrp_claim(uint8_t bytes[ODMRP_MESSAGE_MAX], const struct odmrp_message *query)
{
	struct odmrp_message fixed = {query->source, query->group, .sequence = query->sequence};

	return (struct claim){"odmrp", bytes, odmrp_write(bytes, ODMRP_QUERY_TYPE, &fixed)};
}
