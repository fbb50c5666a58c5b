#include "common/probe/probe_message.h"

#include <ctype.h>
#include <string.h>

#include "common/control/rfc5444_mux.h"
#include "common/lib/util.h"

enum {
	TLV_KIND = 128,
	TLV_MEMBER,
	TLV_PROTOCOL,
	TLV_ROLE
};

#define TLV_ADDRESS_KIND 128

enum {
	ADDRESS_GROUP,
	ADDRESS_ASKER,
	ADDRESS_OWN,
	ADDRESS_UPSTREAM
};

static void read_name(struct rfc5444_tlvs tlvs, uint8_t type, char name[PROBE_NAME_MAX])
{
	struct rfc5444_span value = {0};

	rfc5444_find(&tlvs, type, 0, &value);
	for (size_t i = 0; i < MIN(value.length, PROBE_NAME_MAX - 1); i++)
		name[i] = value.data[i] < 0x80 && (isalnum(value.data[i]) || value.data[i] == '-')
				  ? (char)value.data[i]
				  : '?';
}

static bool has_tlv(struct rfc5444_tlvs tlvs, uint8_t type, uint8_t ext)
{
	return rfc5444_find(&tlvs, type, ext, NULL);
}

static bool read_addresses(const struct rfc5444_message *from, enum family family,
			   struct probe_message *message)
{
	struct rfc5444_addresses walk = rfc5444_addresses(from);
	struct rfc5444_address address;

	while (rfc5444_next_address(&walk, &address)) {
		struct addr addr = addr_from_bytes(family, address.bytes);

		if (addr_family(&addr) != family)
			return false;
		if (has_tlv(address.tlvs, TLV_ADDRESS_KIND, ADDRESS_GROUP))
			message->group = addr;
		if (has_tlv(address.tlvs, TLV_ADDRESS_KIND, ADDRESS_ASKER))
			message->asker = addr;
		if (has_tlv(address.tlvs, TLV_ADDRESS_KIND, ADDRESS_OWN) &&
		    message->own_count < PROBE_ADDRS_MAX)
			message->own[message->own_count++] = addr;
		if (has_tlv(address.tlvs, TLV_ADDRESS_KIND, ADDRESS_UPSTREAM) &&
		    message->upstream_count < PROBE_ADDRS_MAX)
			message->upstreams[message->upstream_count++] = addr;
	}
	return true;
}

bool probe_read(const struct rfc5444_message *from, struct probe_message *message)
{
	const struct rfc5444_message_header *header = &from->header;
	enum family family =
		header->address_length == family_addr_size(FAMILY_IPV4) ? FAMILY_IPV4 : FAMILY_IPV6;
	struct rfc5444_tlvs tlvs = from->tlvs;
	struct rfc5444_span kind = {0};

	rfc5444_find(&tlvs, TLV_KIND, 0, &kind);
	*message = (struct probe_message){
		.is_answer = header->type == MESSAGE_PROBE_ANSWER,
		.originator = addr_from_bytes(family, header->originator),
		.sequence = header->seq,
		.hop_count = header->hop_count,
		.kind = rfc5444_value_number(kind, 1),
		.proof = proof_from_tlvs(from->tlvs),
		.member = has_tlv(from->tlvs, TLV_MEMBER, 0),
	};
	read_name(from->tlvs, TLV_PROTOCOL, message->protocol);
	read_name(from->tlvs, TLV_ROLE, message->role);
	return header->address_length == family_addr_size(family) && header->has_seq &&
	       header->has_hop_count && addr_is_unicast(&message->originator) &&
	       addr_family(&message->originator) == family && message->kind <= PROBE_NEIGHBORS &&
	       read_addresses(from, family, message);
}

static void write_name(struct rfc5444_writer *out, uint8_t type, const char *name)
{
	if (*name)
		rfc5444_write_tlv(
			out, &(struct rfc5444_tlv){.type = type,
						   .value = {(const uint8_t *)name, strlen(name)}});
}

static void write_addresses(struct rfc5444_writer *out, uint8_t kind, const struct addr *addrs,
			    size_t count)
{
	if (!count)
		return;
	rfc5444_write_addresses(out, addr_bytes(addrs), sizeof(*addrs), NULL, count);
	rfc5444_write_tlv(out, &(struct rfc5444_tlv){.type = TLV_ADDRESS_KIND, .ext = kind});
}

size_t probe_write(uint8_t bytes[PROBE_MESSAGE_MAX], const struct probe_message *message)
{
	struct rfc5444_writer out = rfc5444_writer(bytes, PROBE_MESSAGE_MAX);
	uint8_t kind = (uint8_t)message->kind;
	struct rfc5444_message_header header = {
		.type = message->is_answer ? MESSAGE_PROBE_ANSWER : MESSAGE_PROBE,
		.address_length = (uint8_t)family_addr_size(addr_family(&message->originator)),
		.has_originator = true,
		.has_hop_count = true,
		.has_seq = true,
		.hop_count = message->hop_count,
		.seq = message->sequence,
	};

	memcpy(header.originator, addr_bytes(&message->originator), header.address_length);
	rfc5444_write_message(&out, &header);
	rfc5444_write_tlv(&out, &(struct rfc5444_tlv){.type = TLV_KIND, .value = {&kind, 1}});
	if (message->member)
		rfc5444_write_tlv(&out, &(struct rfc5444_tlv){.type = TLV_MEMBER});
	write_name(&out, TLV_PROTOCOL, message->protocol);
	write_name(&out, TLV_ROLE, message->role);
	proof_write_tlv(&out, &message->proof);
	write_addresses(&out, ADDRESS_GROUP, &message->group, addr_is_set(&message->group));
	write_addresses(&out, ADDRESS_ASKER, &message->asker, addr_is_set(&message->asker));
	write_addresses(&out, ADDRESS_OWN, message->own, message->own_count);
	write_addresses(&out, ADDRESS_UPSTREAM, message->upstreams, message->upstream_count);
	return out.length;
}
