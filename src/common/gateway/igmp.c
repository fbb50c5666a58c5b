#include "common/gateway/igmp.h"

#include "common/lib/util.h"

#define SUPPRESS 0x08
#define ROBUSTNESS_MASK 0x07
#define IGMP_V1_REPORT 0x12
#define TENTH MSEC(100)

static const struct {
	uint8_t query, old_report, leave, report;
} types[FAMILY_COUNT] = {{0x11, 0x16, 0x17, 0x22}, {130, 131, 132, 143}};

/* A code of `bits` bits is a plain number, or with its top bit set a floating-point one. */
static uint32_t decode(uint32_t code, unsigned bits)
{
	unsigned mantissa = bits - 4;

	if (!(code >> (bits - 1)))
		return code;
	return ((code & ((1U << mantissa) - 1)) | 1U << mantissa) << ((code >> mantissa & 7) + 3);
}

/* Makes the code of `bits` bits for a time or an interval (RFC 3376 section 4.1.1). */
static uint32_t encode(usec_t value, unsigned bits)
{
	unsigned mantissa = bits - 4, exponent = 0;

	if (value < 1 << (bits - 1))
		return (uint32_t)value;
	while (exponent < 7 && value >> (exponent + 3) >= 2 << mantissa)
		exponent++;
	value = MIN(value >> (exponent + 3), (2 << mantissa) - 1);
	return 1U << (bits - 1) | exponent << mantissa | ((uint32_t)value & ((1U << mantissa) - 1));
}

static void read_query(struct reader *in, uint32_t code, struct igmp_message *message)
{
	bool ipv4 = message->family == FAMILY_IPV4;
	struct igmp_query *query = &message->query;
	uint8_t flags;

	message->is_old = !in->left;
	if (!message->is_old)
		code = decode(code, ipv4 ? 8 : 16);
	query->response_time = ipv4 ? code * TENTH : MSEC(code);
	if (message->is_old)
		return;
	flags = read_u8(in);
	query->suppress = flags & SUPPRESS;
	query->robustness = flags & ROBUSTNESS_MASK;
	query->interval = SEC(decode(read_u8(in), 8));
	query->sources = read_part(in, read_u16(in) * family_addr_size(message->family));
}

static void read_record(struct reader *in, enum family family, struct igmp_record *record)
{
	size_t auxiliary, count;

	record->type = read_u8(in);
	auxiliary = (size_t)read_u8(in) * 4;
	count = read_u16(in);
	record->group = read_addr(in, family);
	record->sources = read_part(in, count * family_addr_size(family));
	read_bytes(in, auxiliary);
}

bool igmp_read(enum family family, const uint8_t *data, size_t length, struct igmp_message *message)
{
	struct reader in = reader_of(data, length);
	uint8_t type = read_u8(&in);
	uint32_t code = read_u8(&in);
	struct igmp_record record;

	*message = (struct igmp_message){.family = family,
					 .is_v1 = family == FAMILY_IPV4 && type == IGMP_V1_REPORT};
	read_u16(&in);
	if (type == types[family].report) {
		message->kind = IGMP_REPORT;
		message->record_count = read_u32(&in) & 0xffff;
		message->records = in;
		for (size_t i = 0; i < message->record_count && !in.failed; i++)
			read_record(&in, family, &record);
		return !in.failed;
	}
	if (type != types[family].query && type != types[family].old_report &&
	    type != types[family].leave && !message->is_v1)
		return !in.failed;
	if (family == FAMILY_IPV6)
		code = read_u32(&in) >> 16;
	message->query.group = message->only.group = read_addr(&in, family);
	message->kind = type == types[family].query ? IGMP_QUERY : IGMP_REPORT;
	if (message->kind == IGMP_QUERY) {
		read_query(&in, code, message);
	} else {
		message->is_old = true;
		message->record_count = 1;
		message->only.type =
			type == types[family].leave ? RECORD_TO_INCLUDE : RECORD_IS_EXCLUDE;
	}
	return !in.failed;
}

bool igmp_next_record(struct igmp_message *message, struct igmp_record *record)
{
	if (!message->record_count)
		return false;
	message->record_count--;
	if (message->is_old)
		*record = message->only;
	else
		read_record(&message->records, message->family, record);
	return true;
}

void igmp_write_query(struct writer *out, enum family family, bool old,
		      const struct igmp_query *query)
{
	unsigned bits = family == FAMILY_IPV4 ? 8 : 16;
	usec_t time = MAX(query->response_time / (family == FAMILY_IPV4 ? TENTH : MSEC(1)), 1);
	uint32_t code = old ? (uint32_t)MIN(time, (1 << bits) - 1) : encode(time, bits);

	write_u8(out, types[family].query);
	write_u8(out, family == FAMILY_IPV4 ? (uint8_t)code : 0);
	write_u16(out, 0);
	if (family == FAMILY_IPV6)
		write_u32(out, code << 16);
	write_addr(out, family, &query->group);
	if (old)
		return;
	write_u8(out, (query->suppress ? SUPPRESS : 0) | query->robustness);
	write_u8(out, (uint8_t)encode(MAX(query->interval / SEC(1), 1), 8));
	write_u16(out, (uint16_t)(query->sources.left / family_addr_size(family)));
	if (query->sources.left)
		write_bytes(out, query->sources.next, query->sources.left);
}
