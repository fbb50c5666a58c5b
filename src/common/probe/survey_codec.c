#include "common/probe/survey_codec.h"

#include <string.h>

#include "common/lib/text.h"
#include "common/lib/util.h"
#include "common/node/show.h"

#define FIELDS_MAX 14
#define TEXT_MAX 255
#define NUMBER_BYTES_MAX 5
#define NODE_RECORD_MAX 24

/* A key's first character gives its type: '@' an address, '$' text, '#' a number or null. */
struct record {
	const char *list; /* NULL if the fields are the account's own */
	uint8_t eighths;  /* how much of the room may be used up when this list ends */
	const char *fields[FIELDS_MAX];
};

/* A record's index is its type on the air. The last record is always written. */
static const struct record records[] = {
	{"flows",
	 3,
	 {"@source", "@from", "#local", "#packets", "#bytes", "#idle_ms", "#ttl", "#over_rate",
	  "#repaired", "#link_loss_percent", "#airtime_percent"}},
	{"findings", 7, {"$check", "$finding", "$cure"}},
	{"neighbors", 8, {"@address", "#in", "#out", "#cost", "#idle_s", "#old"}},
	{"drops", 8, {"$name", "#count"}},
	{NULL, 8, {"#instance", "#window_ms", "#rate_limit_kbps", "#omitted"}},
};

static void write_number(struct writer *out, json_object *value)
{
	uint32_t number =
		value ? (uint32_t)MIN(MAX(json_object_get_int64(value), 0), INT32_MAX) + 1 : 0;

	for (; number >= 0x80; number >>= 7)
		write_u8(out, (uint8_t)(number | 0x80));
	write_u8(out, (uint8_t)number);
}

static void write_field(struct writer *out, enum family family, char type, json_object *value)
{
	const char *text = value && type != '#' ? json_object_get_string(value) : "";
	size_t length = MIN(strlen(text), TEXT_MAX);
	struct addr addr = {{0}};

	if (type == '#') {
		write_number(out, value);
	} else if (type == '@') {
		addr_parse(text, &addr);
		write_addr(out, family, &addr);
	} else {
		write_u8(out, (uint8_t)length);
		write_bytes(out, text, length);
	}
}

/* Returns false, and writes nothing, if the row would end beyond `limit`. */
static bool write_row(struct writer *out, enum family family, const struct record *record,
		      json_object *row, size_t limit)
{
	struct writer trial = *out;

	write_u8(&trial, (uint8_t)(record - records));
	write_u16(&trial, 0);
	for (const char *const *field = record->fields; *field; field++)
		write_field(&trial, family, **field, json_object_object_get(row, *field + 1));
	if (trial.failed || trial.length > limit)
		return false;
	write_u16_at(&trial, out->length + 1, (uint16_t)(trial.length - out->length - 3));
	*out = trial;
	return true;
}

void survey_pack(struct writer *out, enum family family, json_object *account)
{
	size_t room = out->capacity - MIN(out->capacity, NODE_RECORD_MAX);
	const struct record *record = records;
	int64_t omitted = 0;

	for (; record->list; record++) {
		json_object *rows = json_object_object_get(account, record->list);

		for (size_t i = 0; rows && i < json_object_array_length(rows); i++)
			omitted +=
				!write_row(out, family, record, json_object_array_get_idx(rows, i),
					   room * record->eighths / 8);
	}
	show_number(account, "omitted", omitted);
	write_row(out, family, record, account, out->capacity);
}

static json_object *read_number(struct reader *in)
{
	uint32_t number = 0;
	uint8_t byte = 0x80;

	for (int i = 0; i < NUMBER_BYTES_MAX && byte & 0x80; i++) {
		byte = read_u8(in);
		number |= (uint32_t)(byte & 0x7f) << 7 * i;
	}
	return number ? json_object_new_int64(MIN(number - 1, INT32_MAX)) : NULL;
}

static void read_field(struct reader *in, enum family family, const char *field, json_object *row)
{
	if (*field == '#') {
		json_object_object_add(row, field + 1, read_number(in));
	} else if (*field == '@') {
		struct addr addr = read_addr(in, family);

		show_text(row, field + 1, addr_is_unicast(&addr) ? addr_text(&addr).text : NULL);
	} else {
		char text[TEXT_MAX + 1] = "";
		size_t length = read_u8(in);
		const uint8_t *bytes = read_bytes(in, length);

		if (bytes)
			memcpy(text, bytes, length);
		text_clean(text);
		show_text(row, field + 1, text);
	}
}

bool survey_unpack(struct reader in, enum family family, json_object *account)
{
	for (const struct record *record = records; record->list; record++)
		show_list(account, record->list);
	while (in.left && !in.failed) {
		uint8_t type = read_u8(&in);
		struct reader part = read_part(&in, read_u16(&in));
		json_object *row = account;

		if (type >= ARRAY_SIZE(records))
			continue;
		if (records[type].list)
			row = show_row(json_object_object_get(account, records[type].list));
		for (const char *const *field = records[type].fields; *field; field++)
			read_field(&part, family, *field, row);
		in.failed |= part.failed;
	}
	return !in.failed;
}
