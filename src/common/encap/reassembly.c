/*
 * Reassembly as in RFC 791, with the neighbor as part of the key. A neighbor sends the pieces of
 * a packet back to back, so the oldest partial packet has most likely lost one: at the bound it
 * is that one which gives way, and the flows that are arriving go on.
 */
#include "common/encap/reassembly.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/lib/util.h"
#include "common/node/private.h"

#define PIECES_MAX 64
#define REASSEMBLY_TIME SEC(1)

struct piece {
	size_t offset;
	size_t length;
	uint8_t *data;
};

struct partial_packet {
	struct mac from;
	uint8_t iface;
	struct ip_packet ip;
	usec_t expires_at;
	size_t received;
	size_t extent; /* where the furthest piece ends */
	bool has_end;
	size_t piece_count;
	struct piece pieces[PIECES_MAX];
	struct partial_packet *prev, *next;
};

static void partial_free(struct reassembly *reassembly, struct partial_packet *partial)
{
	DL_DELETE(reassembly->partials, partial);
	for (size_t i = 0; i < partial->piece_count; i++)
		free(partial->pieces[i].data);
	free(partial);
}

static void expire(struct timer *timer)
{
	struct reassembly *reassembly = CONTAINER_OF(timer, struct reassembly, timer);
	struct partial_packet *partial, *next;

	DL_FOREACH_SAFE(reassembly->partials, partial, next) {
		if (partial->expires_at > reassembly->node->now) {
			timer_start_by(timer, partial->expires_at);
			continue;
		}
		reassembly->node->counters[COUNT_ENCAP_INCOMPLETE]++;
		partial_free(reassembly, partial);
	}
}

void reassembly_init(struct reassembly *reassembly, struct node *node)
{
	*reassembly = (struct reassembly){.node = node};
	timer_init(&reassembly->timer, &node->timers, expire);
}

void reassembly_clear(struct reassembly *reassembly)
{
	struct partial_packet *partial, *next;

	timer_stop(&reassembly->timer);
	DL_FOREACH_SAFE(reassembly->partials, partial, next)
		partial_free(reassembly, partial);
}

static bool belongs(const struct partial_packet *partial, const struct frame *frame,
		    const struct ip_packet *ip)
{
	return partial->ip.id == ip->id && partial->iface == frame->iface &&
	       mac_equal(&partial->from, &frame->from) &&
	       addr_equal(&partial->ip.source, &ip->source) &&
	       addr_equal(&partial->ip.destination, &ip->destination);
}

static struct partial_packet *partial_obtain(struct reassembly *reassembly,
					     const struct frame *frame, const struct ip_packet *ip)
{
	struct node *node = reassembly->node;
	struct partial_packet *partial;
	size_t count = 0;

	DL_FOREACH(reassembly->partials, partial) {
		if (belongs(partial, frame, ip))
			return partial;
		count++;
	}
	if (reassembly->partials && count >= node->config->limits.reassemblies) {
		node->counters[COUNT_ENCAP_REASSEMBLY_LIMIT]++;
		partial_free(reassembly, reassembly->partials);
	}
	partial = mem_zalloc(sizeof(*partial));
	partial->from = frame->from;
	partial->iface = frame->iface;
	partial->ip = *ip;
	partial->expires_at = node->now + REASSEMBLY_TIME;
	DL_APPEND(reassembly->partials, partial);
	timer_start_by(&reassembly->timer, partial->expires_at);
	return partial;
}

static bool piece_fits(const struct partial_packet *partial, size_t offset, size_t end, bool last)
{
	if (partial->piece_count == PIECES_MAX || end == offset ||
	    end > IP_PACKET_MAX - ip_header_size(FAMILY_IPV4))
		return false;
	if ((partial->has_end && end > partial->extent) || (last && end <= partial->extent))
		return false;
	for (size_t i = 0; i < partial->piece_count; i++) {
		const struct piece *other = &partial->pieces[i];

		if (offset < other->offset + other->length && other->offset < end)
			return false;
	}
	return true;
}

static uint8_t *join(const struct partial_packet *partial, struct ip_packet *ip)
{
	uint8_t *payload = mem_zalloc(partial->extent);

	for (size_t i = 0; i < partial->piece_count; i++)
		memcpy(payload + partial->pieces[i].offset, partial->pieces[i].data,
		       partial->pieces[i].length);
	ip->fragment = false;
	ip->payload = payload;
	ip->payload_length = partial->extent;
	return payload;
}

uint8_t *reassembly_add(struct reassembly *reassembly, const struct frame *frame,
			struct ip_packet *ip)
{
	struct reader field = reader_of(frame->data + IPV4_FRAGMENT_AT, 2);
	uint16_t word = read_u16(&field);
	size_t offset = (size_t)(word & IPV4_OFFSET_MASK) * IPV4_OFFSET_UNIT;
	size_t end = offset + ip->payload_length;
	bool last = !(word & IPV4_MORE_FRAGMENTS);
	struct partial_packet *partial = partial_obtain(reassembly, frame, ip);
	uint8_t *payload;

	if (!piece_fits(partial, offset, end, last)) {
		reassembly->node->counters[COUNT_ENCAP_BAD_FRAGMENT]++;
		if (!partial->piece_count)
			partial_free(reassembly, partial);
		return NULL;
	}
	partial->pieces[partial->piece_count++] = (struct piece){
		offset, ip->payload_length, mem_copy(ip->payload, ip->payload_length)};
	partial->received += ip->payload_length;
	partial->extent = MAX(partial->extent, end);
	partial->has_end |= last;
	if (!partial->has_end || partial->received < partial->extent)
		return NULL;
	payload = join(partial, ip);
	partial_free(reassembly, partial);
	return payload;
}
