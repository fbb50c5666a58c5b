/*
 * The options header that DSR introduced (RFC 4728 section 6.1), and that ADMR and SRMP copy: a
 * next header, a byte of flags, a length, and options of type, length and value.
 */
#ifndef COMMON_ENCAP_OPTIONS_H
#define COMMON_ENCAP_OPTIONS_H

#include "common/lib/wire.h"

#define OPTIONS_FIXED_SIZE 4

/* Each protocol numbers its padding differently. */
struct padding {
	uint8_t pad1, padn;
};

struct options_header {
	uint8_t next_header;
	uint8_t flags;
	struct reader options;
	size_t size; /* of the fixed part and the options together */
};

struct header_option {
	uint8_t type;
	struct reader value;
};

/* Reads the header at the start of `data`. Returns false if the header is cut short. */
bool options_read(const uint8_t *data, size_t length, struct options_header *header);
/*
 * Reads the next option that is not padding. Returns false at the end of the options, and also for
 * one that is cut short, which leaves `options` failed.
 */
bool options_next(struct padding padding, struct reader *options, struct header_option *option);

/* Writes the fixed part of a header. The writer must be empty. */
void options_begin(struct writer *out, uint8_t next_header);
/* Starts an option whose value is to have `length` bytes. */
void option_begin(struct writer *out, uint8_t type, size_t length);
/* Pads the header to a multiple of four bytes, and fills in its length. */
void options_end(struct writer *out, struct padding padding);

#endif
