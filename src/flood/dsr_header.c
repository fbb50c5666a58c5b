#include "flood/dsr_header.h"

#define FIXED_SIZE 4
#define FLOW_STATE_FLAG 0x80
#define REQUEST_FIXED_SIZE 6
#define ALIGNMENT 4

#define OPTION_PADN 0
#define OPTION_ROUTE_REQUEST 1
#define OPTION_PAD1 224

/* Two bits of an option's type say what a router that does not know it must do (section 6.1). */
#define ACTION_MASK 0x60
#define ACTION_REMOVE 0x20
#define ACTION_MARK 0x40
#define ACTION_DROP 0x60
#define MARK_BIT 0x80

struct option {
	uint8_t type;
	struct reader value;
};

/* Passes over padding. False at the end, which is an error if the cursor has failed. */
static bool next_option(struct reader *options, struct option *option)
{
	while (options->left && !options->failed) {
		option->type = read_u8(options);
		if (option->type == OPTION_PAD1)
			continue;
		option->value = read_part(options, read_u8(options));
		if (option->type != OPTION_PADN)
			return !options->failed;
	}
	return false;
}

static bool read_request(struct reader value, struct dsr_header *header)
{
	size_t addr_size = family_addr_size(FAMILY_IPV4);

	if (value.left < REQUEST_FIXED_SIZE || (value.left - REQUEST_FIXED_SIZE) % addr_size)
		return false;
	header->id = read_u16(&value);
	header->target = read_addr(&value, FAMILY_IPV4);
	header->route_length = value.left / addr_size;
	for (size_t i = 0; i < header->route_length; i++)
		header->route[i] = read_addr(&value, FAMILY_IPV4);
	return true;
}

static enum dsr_error read_options(struct reader options, struct dsr_header *header)
{
	struct option option;
	bool has_request = false;
	bool unsupported = false;

	while (next_option(&options, &option)) {
		if (option.type != OPTION_ROUTE_REQUEST) {
			unsupported |= (option.type & ACTION_MASK) == ACTION_DROP;
			continue;
		}
		if (has_request)
			return DSR_SECOND_REQUEST;
		if (!read_request(option.value, header))
			return DSR_BAD_REQUEST_LENGTH;
		has_request = true;
	}
	if (options.failed)
		return DSR_TRUNCATED_OPTION;
	if (!has_request)
		return DSR_NO_REQUEST;
	return unsupported ? DSR_UNSUPPORTED_OPTION : DSR_OK;
}

enum dsr_error dsr_read(const uint8_t *data, size_t length, struct dsr_header *header)
{
	struct reader in = reader_of(data, length);

	header->next_header = read_u8(&in);
	if (read_u8(&in) & FLOW_STATE_FLAG)
		return DSR_FLOW_STATE;
	header->options = read_part(&in, read_u16(&in));
	if (in.failed)
		return DSR_TRUNCATED_HEADER;
	header->size = FIXED_SIZE + header->options.left;
	return read_options(header->options, header);
}

static void write_other_options(struct writer *out, struct reader options)
{
	struct option option;

	while (next_option(&options, &option)) {
		uint8_t action = option.type & ACTION_MASK;

		if (option.type == OPTION_ROUTE_REQUEST || action == ACTION_REMOVE)
			continue;
		write_u8(out, option.type);
		write_u8(out, (uint8_t)option.value.left);
		if (action == ACTION_MARK && option.value.left)
			write_u8(out, read_u8(&option.value) | MARK_BIT);
		write_bytes(out, option.value.next, option.value.left);
	}
}

static void write_padding(struct writer *out, size_t size)
{
	if (size == 1) {
		write_u8(out, OPTION_PAD1);
	} else if (size > 1) {
		write_u8(out, OPTION_PADN);
		write_u8(out, (uint8_t)(size - 2));
		for (size_t i = 2; i < size; i++)
			write_u8(out, 0);
	}
}

void dsr_write(struct writer *out, const struct dsr_header *header)
{
	size_t start = out->length;
	size_t route_size = header->route_length * family_addr_size(FAMILY_IPV4);

	write_u8(out, header->next_header);
	write_u8(out, 0);
	write_u16(out, 0);
	write_u8(out, OPTION_ROUTE_REQUEST);
	write_u8(out, (uint8_t)(REQUEST_FIXED_SIZE + route_size));
	write_u16(out, header->id);
	write_addr(out, FAMILY_IPV4, &header->target);
	for (size_t i = 0; i < header->route_length; i++)
		write_addr(out, FAMILY_IPV4, &header->route[i]);
	write_other_options(out, header->options);
	write_padding(out, (ALIGNMENT - (out->length - start) % ALIGNMENT) % ALIGNMENT);
	write_u16_at(out, start + 2, (uint16_t)(out->length - start - FIXED_SIZE));
}

const char *dsr_error_name(enum dsr_error error)
{
	static const char *const names[] = {
		[DSR_OK] = "ok",
		[DSR_TRUNCATED_HEADER] = "truncated_header",
		[DSR_TRUNCATED_OPTION] = "truncated_option",
		[DSR_BAD_REQUEST_LENGTH] = "bad_request_length",
		[DSR_SECOND_REQUEST] = "second_request",
		[DSR_FLOW_STATE] = "flow_state",
		[DSR_NO_REQUEST] = "no_request",
		[DSR_UNSUPPORTED_OPTION] = "unsupported_option",
	};

	return names[error];
}

bool dsr_error_is_malformed(enum dsr_error error)
{
	return error != DSR_OK && error < DSR_FLOW_STATE;
}
