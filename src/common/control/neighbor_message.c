/* The core's messages between neighbors: one RFC 5444 message TLV, in a message never relayed. */
#include "common/control/rfc5444_mux.h"
#include "common/node/private.h"
#include "rfc5444/writer.h"

/* The message's header, the length of its TLV block, and the TLV's type, flags and length. */
#define OVERHEAD (4 + 2 + 4)
#define MESSAGE_MAX 1500

size_t mux_neighbor_max_length(const struct node *node, enum family family)
{
	size_t length = mux_max_length(node, family);

	return length > OVERHEAD ? length - OVERHEAD : 0;
}

/* Returns the message's length, or 0, which is counted, if it does not fit. */
static size_t wrap(struct node *node, uint8_t bytes[MESSAGE_MAX], enum family family,
		   enum neighbor_tlv type, const struct writer *value)
{
	struct rfc5444_writer out = rfc5444_writer(bytes, MESSAGE_MAX);

	rfc5444_write_message(&out, &(struct rfc5444_message_header){
					    .type = MESSAGE_NEIGHBOR,
					    .address_length = (uint8_t)family_addr_size(family)});
	rfc5444_write_tlv(
		&out, &(struct rfc5444_tlv){.type = type, .value = {value->start, value->length}});
	if (out.error == RFC5444_OK && !value->failed)
		return out.length;
	node->counters[COUNT_CONTROL_SEND_FAILED]++;
	return 0;
}

void mux_tell_neighbors(struct node *node, const struct mux_envelope *envelope,
			enum neighbor_tlv type, const struct writer *value)
{
	uint8_t bytes[MESSAGE_MAX];
	size_t length = wrap(node, bytes, envelope->family, type, value);

	if (length)
		mux_send(node, envelope, bytes, length);
}

void mux_tell_neighbor(struct node *node, const struct hop *to, enum neighbor_tlv type,
		       const struct writer *value)
{
	uint8_t bytes[MESSAGE_MAX];
	size_t length = wrap(node, bytes, addr_family(&to->addr), type, value);

	if (length)
		mux_send_to(node, to, bytes, length);
}

bool mux_neighbor_value(const struct rfc5444_message *message, enum neighbor_tlv type,
			struct reader *value)
{
	struct rfc5444_tlvs tlvs = message->tlvs;
	struct rfc5444_span span;

	if (!rfc5444_find(&tlvs, type, 0, &span))
		return false;
	*value = reader_of(span.data, span.length);
	return true;
}
