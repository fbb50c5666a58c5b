/* Route discovery and local repair, and the packets that wait for them. */
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "common/lib/rate.h"
#include "common/node/neighbor.h"
#include "maodv/unicast/unicast.h"

#define LOCAL_ADD_TTL 2
#define IMPROVE_INTERVAL SEC(10)
/* A new route's links have hardly been measured, and may look poor for this long. */
#define NEW_ROUTE_GRACE SEC(3)
#define ICMP 1
#define ICMP_HOST_UNREACHABLE 0x0301 /* type and code */
#define ICMP_ECHO_REQUEST 8
#define ICMP_QUOTED_MAX 548 /* keeps the error within 576 bytes */
#define ICMP_BURST 20

struct waiting_packet {
	struct waiting_packet *prev, *next;
	size_t length;
	uint8_t data[];
};

bool unicast_is_young(const struct aodv *aodv)
{
	return node_now(aodv->node) - aodv->unicast->enabled_at < TIME(aodv, delete_period_ms);
}

static void forward(struct aodv_route *route, const uint8_t *packet, size_t length)
{
	struct node *node = route->aodv->node;
	const struct neighbor *next = neighbor_find(node, &route->next);

	route->used_at = node_now(node);
	if (!next || !node_transmit(node, next->hop.iface, &next->mac, packet, length))
		aodv_count(route->aodv, COUNT_UNREACHABLE);
}

/*
 * Tells a local program by ICMP that its destination is unreachable. The host would refuse a packet
 * from its own address, so the error bears the destination's.
 */
static void tell_program(struct aodv *aodv, const uint8_t *packet, size_t length)
{
	struct node *node = aodv->node;
	uint32_t mesh = iface_set(node, ROLE_MESH);
	uint8_t body[8 + ICMP_QUOTED_MAX], whole[20 + sizeof(body)];
	struct writer icmp = writer_of(body, sizeof(body)), out = writer_of(whole, sizeof(whole));
	struct ip_packet failed;

	if (!mesh || !ip_parse(packet, length, &failed) || !node_owns(node, &failed.source) ||
	    (failed.protocol == ICMP &&
	     (!failed.payload_length || failed.payload[0] != ICMP_ECHO_REQUEST)) ||
	    !rate_allow(&aodv->unicast->icmp_bucket, node_now(node), SEC(1) / ICMP_BURST,
			ICMP_BURST))
		return;
	write_u16(&icmp, ICMP_HOST_UNREACHABLE);
	write_u16(&icmp, 0);
	write_u32(&icmp, 0);
	write_bytes(&icmp, packet, MIN(length, ICMP_QUOTED_MAX));
	write_u16_at(&icmp, 2, ip_checksum(body, icmp.length));
	ip_write(&out, &(struct ip_packet){.source = failed.destination,
					   .destination = failed.source,
					   .ttl = 1,
					   .protocol = ICMP,
					   .payload = body,
					   .payload_length = icmp.length});
	node_deliver(node, (uint8_t)__builtin_ctz(mesh), whole, out.length);
}

static void end_discovery(struct aodv_route *route)
{
	struct discovery *discovery = &route->discovery;
	struct waiting_packet *packet, *next;

	timer_stop(&discovery->timer);
	DL_FOREACH_SAFE(discovery->packets, packet, next) {
		if (route->valid) {
			forward(route, packet->data, packet->length);
		} else {
			aodv_count(route->aodv, COUNT_UNREACHABLE);
			tell_program(route->aodv, packet->data, packet->length);
		}
		node_release_held(route->aodv->node, sizeof(*packet) + packet->length);
		free(packet);
	}
	*discovery = (struct discovery){.timer = discovery->timer};
}

void discovery_succeeded(struct aodv_route *route, uint8_t hops_before)
{
	route->improve_at = MAX(route->improve_at, node_now(route->aodv->node) + NEW_ROUTE_GRACE);
	if (route->discovery.repairs && route->hops > hops_before)
		unicast_send_error(route, RERR_NO_DELETE, false);
	end_discovery(route);
}

void discovery_abandon(struct aodv_route *route)
{
	end_discovery(route);
}

static bool may_request(struct aodv *aodv)
{
	uint32_t rate = SETTINGS(aodv)->rreq_rate_limit;

	return rate_allow(&aodv->unicast->rreq_bucket, node_now(aodv->node), SEC(1) / rate, rate);
}

static void broadcast_request(const struct aodv_route *route, uint8_t ttl, bool destination_only)
{
	struct aodv *aodv = route->aodv;
	struct aodv_message request = aodv_request(aodv, &route->destination);

	request.destination_sequence = route->sequence;
	request.flags = (route->has_sequence ? 0 : RREQ_UNKNOWN_SEQUENCE) |
			(SETTINGS(aodv)->gratuitous_replies ? RREQ_GRATUITOUS : 0) |
			(destination_only ? RREQ_DESTINATION_ONLY : 0);
	aodv_broadcast(aodv, &request, ttl, false);
}

/* A poor link may span several good ones, so the search reaches twice as far as the route. */
void discovery_improve(struct aodv_route *route)
{
	struct aodv *aodv = route->aodv;

	if (node_now(aodv->node) < route->improve_at || !may_request(aodv))
		return;
	route->improve_at = node_now(aodv->node) + IMPROVE_INTERVAL;
	broadcast_request(
		route, (uint8_t)MIN(2U * route->hops + LOCAL_ADD_TTL, SETTINGS(aodv)->net_diameter),
		true);
}

static void send_request(struct aodv_route *route, uint8_t ttl)
{
	struct aodv *aodv = route->aodv;
	const struct aodv_settings *settings = SETTINGS(aodv);
	struct discovery *discovery = &route->discovery;
	usec_t pace = SEC(1) / settings->rreq_rate_limit;
	/* A repair has only one request, which must have the time to cross a poor link. */
	usec_t wait = (aodv_ring_time(aodv, ttl) << discovery->floods) +
		      (discovery->repairs ? FLOOD_WAIT_MOST : 0);

	if (!may_request(aodv)) {
		aodv_count(aodv, COUNT_AODV_RATE_LIMIT);
		timer_start_at(&discovery->timer,
			       node_now(aodv->node) + pace + node_jitter(aodv->node, SEC(1)));
		return;
	}
	broadcast_request(route, ttl, settings->destination_only || unicast_is_young(aodv));
	discovery->ttl = ttl;
	timer_start_at(&discovery->timer, node_now(aodv->node) + wait);
	discovery->floods += ttl >= settings->net_diameter;
}

static bool has_own_packets(const struct aodv_route *route)
{
	struct ip_packet ip;

	for (const struct waiting_packet *each = route->discovery.packets; each; each = each->next)
		if (ip_parse(each->data, each->length, &ip) &&
		    node_owns(route->aodv->node, &ip.source))
			return true;
	return false;
}

void discovery_due(struct timer *timer)
{
	struct aodv_route *route = CONTAINER_OF(timer, struct aodv_route, discovery.timer);
	struct discovery *discovery = &route->discovery;
	bool goes_on = discovery->floods <= SETTINGS(route->aodv)->rreq_retries;

	if (discovery->repairs) {
		discovery->repairs = false;
		unicast_send_error(route, 0, true);
		goes_on = has_own_packets(route);
	}
	if (goes_on)
		send_request(route, aodv_next_ring(route->aodv, discovery->ttl));
	else
		end_discovery(route);
}

/* MAX_REPAIR_TTL is 0.3 of the diameter. */
static bool may_repair(const struct aodv_route *route)
{
	return SETTINGS(route->aodv)->local_repair && route->repairable &&
	       route->hops * 10U <= SETTINGS(route->aodv)->net_diameter * 3;
}

void discovery_repair(struct aodv_route *route)
{
	if (route->discovery.timer.running || !may_repair(route))
		return;
	route->repairable = false;
	route->discovery.repairs = true;
	aodv_count(route->aodv, COUNT_LOCAL_REPAIRS);
	send_request(route, route->hops + LOCAL_ADD_TTL);
}

static void hold(struct aodv_route *route, const struct frame *frame)
{
	struct node *node = route->aodv->node;
	const struct limits *limits = &node_config(node)->limits;
	size_t size = sizeof(struct waiting_packet) + frame->length;
	struct waiting_packet *packet;

	if (route->discovery.packet_count >= limits->held_per_flow ||
	    !node_reserve_held(node, size)) {
		aodv_count(route->aodv, COUNT_UNICAST_QUEUE_FULL);
		return;
	}
	packet = mem_zalloc(size);
	packet->length = frame->length;
	memcpy(packet->data, frame->data, frame->length);
	DL_APPEND(route->discovery.packets, packet);
	route->discovery.packet_count++;
}

void unicast_unrouted(struct proto *proto, const struct frame *frame)
{
	struct aodv *aodv = proto->state;
	struct aodv_route *route = NULL;
	struct ip_packet ip;
	bool relayed;

	if (ip_parse(frame->data, frame->length, &ip) && addr_is_set(aodv_address(aodv)))
		route = aodv_route_obtain(aodv, &ip.destination);
	if (!route) {
		aodv_count(aodv, COUNT_UNREACHABLE);
		return;
	}
	if (route->valid) {
		forward(route, frame->data, frame->length);
		return;
	}
	/* While a neighbor still sends by this node, the sequence number must be remembered. */
	route->expires_at = node_now(aodv->node) + TIME(aodv, delete_period_ms);
	relayed = unicast_covers(aodv, &ip.source) && !node_owns(aodv->node, &ip.source);
	if (relayed)
		discovery_repair(route);
	else if (!route->discovery.timer.running)
		send_request(route, aodv_next_ring(aodv, route->hops));
	if (route->discovery.timer.running) {
		hold(route, frame);
	} else {
		aodv_count(aodv, COUNT_UNREACHABLE);
		unicast_send_error(route, 0, true);
	}
}
