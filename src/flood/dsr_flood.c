/*
 * A Simple Protocol for Multicast and Broadcast (draft-ietf-manet-simple-mbcast-00), in the
 * format of RFC 4728. Each datagram rides on a DSR Route Request whose target is its group.
 * Members deliver a copy, and every router adds its address and relays it once. There is no
 * reply, no limit on the rate of requests, and no state but the Route Request Table.
 */
#include <stdlib.h>

#include "common/encap/ids.h"
#include "common/node/conflict.h"
#include "common/node/group.h"
#include "common/node/log.h"
#include "common/node/strategy.h"
#include "flood/dsr_header.h"
#include "flood/flood.h"
#include "rfc5444/printer.h"

#define DSR_COUNTERS(X)                                                                            \
	X(COUNT_DSR_ORIGINATED, "dsr_originated")                                                  \
	X(COUNT_DSR_RELAYED, "dsr_relayed")                                                        \
	X(COUNT_DSR_MALFORMED, "drop_dsr_malformed")                                               \
	X(COUNT_DSR_UNSUPPORTED, "drop_dsr_unsupported")                                           \
	X(COUNT_DSR_ON_ROUTE, "drop_dsr_already_on_route")                                         \
	X(COUNT_DSR_TTL, "drop_dsr_ttl")                                                           \
	X(COUNT_DSR_ROUTE_FULL, "drop_dsr_route_full")

enum {
	DSR_COUNTERS(COUNTER_ENUM)
};

struct dsr {
	struct proto *proto;
	struct encap encap;
	struct encap_ids requests; /* the Route Request Table */
};

static void send_request(struct dsr *dsr, const struct dsr_header *header,
			 const struct payload *payload)
{
	struct encap_target everyone = {.destination = addr_from_ipv4(UINT32_MAX)};
	/* A received header fitted in a packet, with room to spare for one more address. */
	uint8_t bytes[IP_PACKET_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	dsr_write(&out, header);
	encap_send(&dsr->encap, payload, &everyone, bytes, out.length);
}

/* Floods a local datagram on a new Route Request (section 4.1). */
static void originate(struct flow *flow, const struct frame *frame)
{
	struct dsr *dsr = flow->group->proto->state;
	struct dsr_header header = {.target = flow->key.group};
	struct payload payload;

	if (!encap_load(&dsr->encap, frame, &payload) ||
	    !encap_ids_issue(&dsr->requests, &payload, &header.id))
		return;
	header.next_header = payload.next_header;
	dsr->proto->counters[COUNT_DSR_ORIGINATED]++;
	send_request(dsr, &header, &payload);
}

static void relay(struct dsr *dsr, struct dsr_header *header, struct payload *payload)
{
	const struct addr *own = node_address(dsr->proto->node, FAMILY_IPV4);
	uint64_t *counters = dsr->proto->counters;

	if (!encap_spend_hop(payload)) {
		counters[COUNT_DSR_TTL]++;
		return;
	}
	if (header->route_length == DSR_ROUTE_MAX) {
		counters[COUNT_DSR_ROUTE_FULL]++;
		return;
	}
	if (!encap_spend_rate(&dsr->encap, payload))
		return;
	if (addr_is_set(own))
		header->route[header->route_length++] = *own;
	counters[COUNT_DSR_RELAYED]++;
	send_request(dsr, header, payload);
}

static bool is_on_route(const struct node *node, const struct addr *source,
			const struct dsr_header *header)
{
	for (size_t i = 0; i < header->route_length; i++)
		if (node_owns(node, &header->route[i]))
			return true;
	return node_owns(node, source);
}

static bool read_request(struct dsr *dsr, const struct encap_packet *packet,
			 struct dsr_header *header)
{
	enum dsr_error error = dsr_read(packet->ip.payload, packet->ip.payload_length, header);

	if (dsr_error_is_malformed(error)) {
		dsr->proto->counters[COUNT_DSR_MALFORMED]++;
		log_remote(dsr->proto->node, "dsr-flood: malformed header from %s: %s",
			   mac_text(&packet->from).text, dsr_error_name(error));
		return false;
	}
	/* A request without data is the Route Discovery of a router that runs DSR for unicast. */
	if (error != DSR_OK || header->next_header == IP_PROTOCOL_NONE) {
		dsr->proto->counters[COUNT_DSR_UNSUPPORTED]++;
		return false;
	}
	return true;
}

/* Delivers and relays the first copy of a request (section 4.3, and RFC 4728 section 8.2.2). */
static void receive(struct encap *encap, const struct encap_packet *packet)
{
	struct dsr *dsr = CONTAINER_OF(encap, struct dsr, encap);
	struct hop from = {packet->ip.source, packet->iface};
	struct dsr_header header;
	struct payload payload;
	enum encap_copy copy;

	if (!read_request(dsr, packet, &header))
		return;
	if (header.route_length)
		from.addr = header.route[header.route_length - 1];
	if (!group_is_ours(dsr->proto, &header.target, &from))
		return;
	payload = encap_unload(&packet->ip, &header.target, header.next_header, header.size);
	if (is_on_route(encap->node, &packet->ip.source, &header)) {
		/* This node has noted every request that it has really sent. */
		if (node_owns(encap->node, &payload.source) &&
		    encap_ids_note(&dsr->requests, &payload, header.id) == COPY_FIRST)
			conflict_note(encap->node, &payload.source, CONFLICT_OWN);
		dsr->proto->counters[COUNT_DSR_ON_ROUTE]++;
		return;
	}
	copy = encap_ids_note(&dsr->requests, &payload, header.id);
	if (copy == COPY_USELESS)
		return;
	encap_deliver(encap, &payload, copy);
	relay(dsr, &header, &payload);
}

static void start(struct proto *proto)
{
	struct dsr *dsr = mem_zalloc(sizeof(*dsr));

	dsr->proto = proto;
	proto->state = dsr;
	encap_start(&dsr->encap, proto->node, IP_PROTOCOL_DSR, receive);
	encap_ids_init(&dsr->requests, proto->node);
}

static void stop(struct proto *proto)
{
	struct dsr *dsr = proto->state;

	encap_ids_clear(&dsr->requests);
	encap_stop(&dsr->encap);
	free(dsr);
}

static void choose_route(const struct flow *flow, struct route *route)
{
	route->kind = flow->local ? ROUTE_INTERCEPT : ROUTE_RELAY;
}

static void locate(const struct group *group, struct place *place)
{
	(void)group;
	place->floods = true;
	place->role = "relay";
}

static void print(struct rfc5444_output *out, const uint8_t *data, size_t length)
{
	struct dsr_header header;
	enum dsr_error error = dsr_read(data, length, &header);

	out->open(out, "dsr", NULL);
	if (error != DSR_OK) {
		out->text(out, "error", dsr_error_name(error));
	} else {
		out->number(out, "next_header", header.next_header);
		out->number(out, "id", header.id);
		out->text(out, "target", addr_text(&header.target).text);
		print_route(out, "route", header.route, header.route_length);
	}
	out->close(out);
}

const struct strategy dsr_flood_strategy = {
	.name = "dsr-flood",
	.serves = SERVES_IPV4 | SERVES_BROADCAST,
	.counters = (const char *const[]){DSR_COUNTERS(COUNTER_NAME) NULL},
	.decoder = &(const struct decoder){IP_PROTOCOL_DSR, 0, print},
	.start = start,
	.stop = stop,
	.route = choose_route,
	.data = originate,
	.locate = locate,
};
