/*
 * Bounded cursors over big-endian bytes. Running past the end sets `failed`, reads as zeros and
 * writes nothing, so a caller checks once after several steps.
 */
#ifndef COMMON_LIB_WIRE_H
#define COMMON_LIB_WIRE_H

#include "common/lib/addr.h"

struct reader {
	const uint8_t *next;
	size_t left;
	bool failed;
};

struct writer {
	uint8_t *start;
	size_t capacity;
	size_t length;
	bool failed;
};

struct reader reader_of(const void *data, size_t length);
uint8_t read_u8(struct reader *reader);
uint16_t read_u16(struct reader *reader);
uint32_t read_u32(struct reader *reader);
struct addr read_addr(struct reader *reader, enum family family);
/* Steps over `length` bytes and returns them, or NULL if fewer are left. */
const uint8_t *read_bytes(struct reader *reader, size_t length);
/* Steps over `length` bytes and returns a cursor on them. */
struct reader read_part(struct reader *reader, size_t length);

struct writer writer_of(void *buffer, size_t capacity);
void write_u8(struct writer *writer, uint8_t value);
void write_u16(struct writer *writer, uint16_t value);
void write_u32(struct writer *writer, uint32_t value);
/* Writes the family's 4 or 16 bytes, which are zeros for an address that is not set. */
void write_addr(struct writer *writer, enum family family, const struct addr *addr);
void write_bytes(struct writer *writer, const void *data, size_t length);
/* Fills in a field that was written earlier, such as a length. */
void write_u16_at(struct writer *writer, size_t offset, uint16_t value);

#endif
