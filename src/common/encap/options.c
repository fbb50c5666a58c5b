#include "common/encap/options.h"

#define ALIGNMENT 4

bool options_read(const uint8_t *data, size_t length, struct options_header *header)
{
	struct reader in = reader_of(data, length);

	header->next_header = read_u8(&in);
	header->flags = read_u8(&in);
	header->options = read_part(&in, read_u16(&in));
	header->size = OPTIONS_FIXED_SIZE + header->options.left;
	return !in.failed;
}

bool options_next(struct padding padding, struct reader *options, struct header_option *option)
{
	while (options->left && !options->failed) {
		option->type = read_u8(options);
		if (option->type == padding.pad1)
			continue;
		option->value = read_part(options, read_u8(options));
		if (option->type != padding.padn)
			return !options->failed;
	}
	return false;
}

void options_begin(struct writer *out, uint8_t next_header)
{
	write_u32(out, (uint32_t)next_header << 24);
}

void option_begin(struct writer *out, uint8_t type, size_t length)
{
	out->failed |= length > UINT8_MAX;
	write_u8(out, type);
	write_u8(out, (uint8_t)length);
}

void options_end(struct writer *out, struct padding padding)
{
	size_t missing = (ALIGNMENT - out->length % ALIGNMENT) % ALIGNMENT;

	if (missing == 1)
		write_u8(out, padding.pad1);
	else if (missing)
		write_bytes(out, (uint8_t[]){padding.padn, (uint8_t)(missing - 2), 0}, missing);
	write_u16_at(out, 2, (uint16_t)(out->length - OPTIONS_FIXED_SIZE));
}
