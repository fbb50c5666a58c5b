#include "flood/dsr_header.h"

#include "common/encap/options.h"

#define FLOW_STATE_FLAG 0x80
#define REQUEST_FIXED_SIZE 6

#define OPTION_ROUTE_REQUEST 1

/* Two bits of an option's type say what a router that does not know it must do (section 6.1). */
#define ACTION_MASK 0x60
#define ACTION_REMOVE 0x20
#define ACTION_MARK 0x40
#define ACTION_DROP 0x60
#define MARK_BIT 0x80

static const struct padding padding = {.pad1 = 224, .padn = 0};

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
	struct header_option option;
	bool has_request = false;
	bool unsupported = false;

	while (options_next(padding, &options, &option)) {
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
	struct options_header fixed;
	bool whole = options_read(data, length, &fixed);

	if (fixed.flags & FLOW_STATE_FLAG)
		return DSR_FLOW_STATE;
	if (!whole)
		return DSR_TRUNCATED_HEADER;
	header->next_header = fixed.next_header;
	header->options = fixed.options;
	header->size = fixed.size;
	return read_options(header->options, header);
}

static void write_other_options(struct writer *out, struct reader options)
{
	struct header_option option;

	while (options_next(padding, &options, &option)) {
		uint8_t action = option.type & ACTION_MASK;

		if (option.type == OPTION_ROUTE_REQUEST || action == ACTION_REMOVE)
			continue;
		option_begin(out, option.type, option.value.left);
		if (action == ACTION_MARK && option.value.left)
			write_u8(out, read_u8(&option.value) | MARK_BIT);
		write_bytes(out, option.value.next, option.value.left);
	}
}

void dsr_write(struct writer *out, const struct dsr_header *header)
{
	options_begin(out, header->next_header);
	option_begin(out, OPTION_ROUTE_REQUEST,
		     REQUEST_FIXED_SIZE + header->route_length * family_addr_size(FAMILY_IPV4));
	write_u16(out, header->id);
	write_addr(out, FAMILY_IPV4, &header->target);
	for (size_t i = 0; i < header->route_length; i++)
		write_addr(out, FAMILY_IPV4, &header->route[i]);
	write_other_options(out, header->options);
	options_end(out, padding);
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
