#include "common/probe/probe_message.h"

#include <ctype.h>
#include <string.h>

#include "common/control/rfc5444_mux.h"
#include "common/lib/util.h"
#include "common/probe/survey_codec.h"

enum {
	TLV_KIND = 128,
	TLV_MEMBER,
	TLV_PROTOCOL,
	TLV_ROLE,
	TLV_STEP,
	TLV_ACCOUNT,
	TLV_ACCOUNT_PROOF,
	TLV_DIGEST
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

static struct rfc5444_span value_of(struct rfc5444_tlvs tlvs, uint8_t type)
{
	struct rfc5444_span value = {0};

	rfc5444_find(&tlvs, type, 0, &value);
	return value;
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
	struct rfc5444_span account_proof = value_of(from->tlvs, TLV_ACCOUNT_PROOF);

	*message = (struct probe_message){
		.is_answer = header->type == MESSAGE_PROBE_ANSWER,
		.originator = addr_from_bytes(family, header->originator),
		.sequence = header->seq,
		.hop_count = header->hop_count,
		.kind = rfc5444_value_number(value_of(from->tlvs, TLV_KIND), 1),
		.step = rfc5444_value_number(value_of(from->tlvs, TLV_STEP), 1),
		.proof = proof_from_tlvs(from->tlvs),
		.member = has_tlv(from->tlvs, TLV_MEMBER, 0),
		.account = value_of(from->tlvs, TLV_ACCOUNT),
		.account_proof = proof_from_bytes(account_proof.data, account_proof.length),
		.digest = rfc5444_value_number(value_of(from->tlvs, TLV_DIGEST), 4),
	};
	read_name(from->tlvs, TLV_PROTOCOL, message->protocol);
	read_name(from->tlvs, TLV_ROLE, message->role);
	return header->address_length == family_addr_size(family) && header->has_seq &&
	       header->has_hop_count && addr_is_unicast(&message->originator) &&
	       addr_family(&message->originator) == family && message->kind <= PROBE_NEIGHBORS &&
	       message->account.length <= SURVEY_ACCOUNT_MAX &&
	       read_addresses(from, family, message);
}

static void write_value(struct rfc5444_writer *out, uint8_t type, const void *data, size_t length)
{
	if (length)
		rfc5444_write_tlv(out,
				  &(struct rfc5444_tlv){.type = type, .value = {data, length}});
}

static void write_survey_tlvs(struct rfc5444_writer *out, const struct probe_message *message)
{
	uint8_t step = (uint8_t)message->step, bytes[4];
	struct writer digest = writer_of(bytes, sizeof(bytes));

	if (message->step == SURVEY_ACKNOWLEDGEMENT)
		write_u32(&digest, message->digest);
	write_value(out, TLV_STEP, &step, step != SURVEY_UNKNOWN);
	write_value(out, TLV_ACCOUNT, message->account.data, message->account.length);
	write_value(out, TLV_ACCOUNT_PROOF, message->account_proof.bytes,
		    message->account_proof.present ? PROOF_SIZE : 0);
	write_value(out, TLV_DIGEST, bytes, digest.length);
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
	write_value(&out, TLV_PROTOCOL, message->protocol, strlen(message->protocol));
	write_value(&out, TLV_ROLE, message->role, strlen(message->role));
	proof_write_tlv(&out, &message->proof);
	write_survey_tlvs(&out, message);
	write_addresses(&out, ADDRESS_GROUP, &message->group, addr_is_set(&message->group));
	write_addresses(&out, ADDRESS_ASKER, &message->asker, addr_is_set(&message->asker));
	write_addresses(&out, ADDRESS_OWN, message->own, message->own_count);
	write_addresses(&out, ADDRESS_UPSTREAM, message->upstreams, message->upstream_count);
	return out.length;
}
