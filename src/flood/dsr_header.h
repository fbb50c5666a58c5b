/* The DSR Options header with a Route Request (RFC 4728 section 6). It needs no running node. */
#ifndef FLOOD_DSR_HEADER_H
#define FLOOD_DSR_HEADER_H

#include "common/lib/wire.h"

#define IP_PROTOCOL_DSR 48
#define DSR_ROUTE_MAX 62 /* what the option's one length byte allows */

enum dsr_error {
	DSR_OK,
	DSR_TRUNCATED_HEADER,
	DSR_TRUNCATED_OPTION,
	DSR_BAD_REQUEST_LENGTH,
	DSR_SECOND_REQUEST,
	/* The remaining errors are well-formed headers that need a router with the whole of DSR. */
	DSR_FLOW_STATE,
	DSR_NO_REQUEST,
	DSR_UNSUPPORTED_OPTION,
};

struct dsr_header {
	uint8_t next_header;
	uint16_t id;
	struct addr target;
	size_t route_length;
	struct addr route[DSR_ROUTE_MAX]; /* the relays so far, without the originator */

	/* dsr_read() fills in the remaining fields. They are zero in a new header. */
	size_t size;	       /* of the whole header, which the data follows */
	struct reader options; /* all options, pointing into the bytes that were read */
};

/* Reads the DSR header at the start of an IP payload. */
enum dsr_error dsr_read(const uint8_t *data, size_t length, struct dsr_header *header);
/* Writes the Route Request, and those other options of a received header that travel on. */
void dsr_write(struct writer *out, const struct dsr_header *header);

/* Returns a static string in snake case, such as "truncated_option". */
const char *dsr_error_name(enum dsr_error error);
bool dsr_error_is_malformed(enum dsr_error error);

#endif
