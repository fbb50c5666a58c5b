#include "linux/backend/offload.h"

#include <stdlib.h>

#include "common/lib/ip.h"
#include "common/lib/util.h"

#define UDP_LENGTH_AT 4

static void mend_ip_header(struct writer *out, const struct ip_packet *ip, size_t header,
			   uint16_t id)
{
	if (addr_family(&ip->destination) == FAMILY_IPV6) {
		write_u16_at(out, 4, (uint16_t)(out->length - ip_header_size(FAMILY_IPV6)));
		return;
	}
	write_u16_at(out, 2, (uint16_t)out->length);
	write_u16_at(out, 4, id);
	write_u16_at(out, 10, 0);
	write_u16_at(out, 10, ip_checksum(out->start, header));
}

static void segment(const struct frame *frame, const struct ip_packet *whole, size_t size,
		    void (*each)(void *context, struct frame *frame), void *context)
{
	size_t header = (size_t)(whole->payload - frame->data);
	uint8_t *buffer = mem_zalloc(frame->length);
	uint16_t id = whole->id;

	for (size_t at = UDP_HEADER_SIZE; at < whole->payload_length; at += size) {
		struct writer out = writer_of(buffer, frame->length);
		struct ip_packet ip = *whole;
		struct frame piece = *frame;

		write_bytes(&out, frame->data, header + UDP_HEADER_SIZE);
		write_bytes(&out, whole->payload + at, MIN(size, whole->payload_length - at));
		ip.payload = buffer + header;
		ip.payload_length = out.length - header;
		write_u16_at(&out, header + UDP_LENGTH_AT, (uint16_t)ip.payload_length);
		mend_ip_header(&out, &ip, header, id++);
		udp_fill_checksum(buffer, &ip);
		piece.data = buffer;
		piece.length = out.length;
		each(context, &piece);
	}
	free(buffer);
}

void offload_finish(struct frame *frame, size_t segment_size,
		    void (*each)(void *context, struct frame *frame), void *context)
{
	struct ip_packet ip;
	bool udp = ip_parse(frame->data, frame->length, &ip) && ip.protocol == IP_PROTOCOL_UDP &&
		   !ip.fragment && ip.payload_length >= UDP_HEADER_SIZE;

	if (udp && segment_size && ip.payload_length > UDP_HEADER_SIZE + segment_size) {
		segment(frame, &ip, segment_size, each, context);
		return;
	}
	udp_finish_checksum(frame->data, frame->length);
	each(context, frame);
}
