#include "common/lib/wire.h"

#include <string.h>

struct reader reader_of(const void *data, size_t length)
{
	return (struct reader){.next = data, .left = length};
}

const uint8_t *read_bytes(struct reader *reader, size_t length)
{
	const uint8_t *bytes = reader->next;

	if (reader->failed || length > reader->left) {
		reader->failed = true;
		reader->left = 0;
		return NULL;
	}
	if (length)
		reader->next += length;
	reader->left -= length;
	return bytes;
}

struct reader read_part(struct reader *reader, size_t length)
{
	const uint8_t *bytes = read_bytes(reader, length);

	return reader->failed ? (struct reader){.failed = true} : reader_of(bytes, length);
}

uint8_t read_u8(struct reader *reader)
{
	const uint8_t *b = read_bytes(reader, 1);

	return b ? b[0] : 0;
}

uint16_t read_u16(struct reader *reader)
{
	const uint8_t *b = read_bytes(reader, 2);

	return b ? (uint16_t)(b[0] << 8 | b[1]) : 0;
}

uint32_t read_u32(struct reader *reader)
{
	const uint8_t *b = read_bytes(reader, 4);

	return b ? (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3] : 0;
}

struct addr read_addr(struct reader *reader, enum family family)
{
	const uint8_t *bytes = read_bytes(reader, family_addr_size(family));

	return bytes ? addr_from_bytes(family, bytes) : (struct addr){{0}};
}

struct writer writer_of(void *buffer, size_t capacity)
{
	return (struct writer){.start = buffer, .capacity = capacity};
}

void write_bytes(struct writer *writer, const void *data, size_t length)
{
	if (writer->failed || length > writer->capacity - writer->length) {
		writer->failed = true;
		return;
	}
	if (length)
		memcpy(writer->start + writer->length, data, length);
	writer->length += length;
}

void write_u8(struct writer *writer, uint8_t value)
{
	write_bytes(writer, &value, 1);
}

void write_u16(struct writer *writer, uint16_t value)
{
	write_bytes(writer, (uint8_t[]){value >> 8, value & 0xff}, 2);
}

void write_u32(struct writer *writer, uint32_t value)
{
	write_bytes(writer,
		    (uint8_t[]){value >> 24, value >> 16 & 0xff, value >> 8 & 0xff, value & 0xff},
		    4);
}

void write_addr(struct writer *writer, enum family family, const struct addr *addr)
{
	size_t size = family_addr_size(family);

	write_bytes(writer, addr->bytes + sizeof(addr->bytes) - size, size);
}

void write_u16_at(struct writer *writer, size_t offset, uint16_t value)
{
	if (writer->failed || writer->length < 2 || offset > writer->length - 2) {
		writer->failed = true;
		return;
	}
	writer->start[offset] = value >> 8;
	writer->start[offset + 1] = value & 0xff;
}
