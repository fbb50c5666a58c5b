/*
 * Writes RFC 5444 packets, or bare messages, into the caller's buffer, in the order of the wire.
 * A TLV joins the packet header, message or address block that was written last. The first error
 * sticks, so check only at the end.
 *
 *	struct rfc5444_writer writer = rfc5444_writer(buffer, sizeof(buffer));
 *
 *	rfc5444_write_message(&writer, &header);
 *	rfc5444_write_tlv(&writer, &(struct rfc5444_tlv){.type = 1, .value = {&code, 1}});
 *	rfc5444_write_addresses(&writer, links[0].address, sizeof(links[0]), NULL, count);
 *	rfc5444_write_values(&writer, LINK_STATUS, 0, statuses);
 *	if (writer.error == RFC5444_OK)
 *		send(buffer, writer.length);
 *
 * A message owes nothing to its packet: to forward one, or add it to a packet, copy its bytes.
 */
#ifndef RFC5444_WRITER_H
#define RFC5444_WRITER_H

#include "rfc5444/rfc5444.h"

#define RFC5444_NO_VALUE (-1)

struct rfc5444_writer {
	uint8_t *data;
	size_t capacity;
	size_t length;
	enum rfc5444_error error;

	/* The length fields that grow with each write. */
	uint8_t *message_size;
	uint8_t *tlvs_length;
	uint8_t address_length;
	uint8_t address_count;
};

struct rfc5444_writer rfc5444_writer(void *buffer, size_t capacity);

void rfc5444_write_packet(struct rfc5444_writer *writer,
			  const struct rfc5444_packet_header *header);
void rfc5444_write_message(struct rfc5444_writer *writer,
			   const struct rfc5444_message_header *header);

/*
 * Writes a block of 1 to 255 addresses in their order, with the head and tail that make it
 * shortest. They lie `stride` bytes apart, so they can be members of an array of structs.
 * `prefix_lengths` has one for each address, or is NULL for whole addresses.
 */
void rfc5444_write_addresses(struct rfc5444_writer *writer, const void *addresses, size_t stride,
			     const uint8_t *prefix_lengths, size_t count);

/* Writes one TLV, with no more index and length bytes than it needs. */
void rfc5444_write_tlv(struct rfc5444_writer *writer, const struct rfc5444_tlv *tlv);

/*
 * Gives each address of the last block its one-byte value, or none for RFC5444_NO_VALUE. Sorting
 * the addresses by value makes this shorter.
 */
void rfc5444_write_values(struct rfc5444_writer *writer, uint8_t type, uint8_t ext,
			  const int *values);

#endif
