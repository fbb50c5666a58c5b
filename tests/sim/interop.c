/*
 * Our AODV and ns-3's take turns along a chain. This file plays the kernel's part on our nodes: it
 * answers ARP and forwards by the routes that the engine sets.
 */
#include <string.h>

#include "common/lib/ip.h"
#include "common/node/neighbor.h"
#include "foreign.h"
#include "maodv/aodv.h"
#include "sim/station.h"
#include "support/net.h"
#include "support/suite.h"

#define CHAIN 6
#define NODES (CHAIN + 1) /* the last is a spare */
#define SPACING 200.0
#define ETHER_TYPE_ARP 0x0806
#define ARP_SIZE 28

static struct station stations[NODES];
static struct hop routes[NODES][NODES];
static usec_t used_at[NODES][NODES];
static unsigned arrived[NODES];

static size_t index_of(const struct addr *addr)
{
	return (addr->bytes[15] - 1U) % NODES;
}

static void set_route(void *context, const struct addr *destination, const struct hop *next)
{
	routes[((struct station *)context)->index][index_of(destination)] =
		next ? *next : (struct hop){0};
}

static usec_t route_used_at(void *context, const struct addr *destination)
{
	return used_at[((struct station *)context)->index][index_of(destination)];
}

static void note_arrival(size_t node)
{
	arrived[node]++;
}

static void ignore_icmp(struct station *station, const uint8_t *packet, size_t length)
{
	(void)station, (void)packet, (void)length;
}

static void forward(struct station *station, uint8_t *packet, size_t length, bool outgoing)
{
	struct ip_packet ip;
	size_t target;

	ck_assert(ip_parse(packet, length, &ip));
	target = index_of(&ip.destination);
	if (target == station->index) {
		note_arrival(target);
	} else if (addr_is_set(&routes[station->index][target].addr)) {
		used_at[station->index][target] = node_now(station->node);
		radio_send(&(struct radio_frame){
			station->index, radio_mac(index_of(&routes[station->index][target].addr)),
			.ether_type = ETHER_TYPE_IPV4, .data = packet, .length = length});
	} else {
		node_unrouted(station->node, &(struct frame){packet, length, .outgoing = outgoing});
	}
}

static void answer_arp(const struct station *station, struct radio_frame *frame)
{
	struct mac own = radio_mac(station->index);
	struct addr address = station_address(station->index);
	uint8_t *arp = frame->data;

	if (frame->length < ARP_SIZE || arp[7] != 1 ||
	    memcmp(arp + 24, addr_bytes(&address), 4) != 0)
		return;
	arp[7] = 2;
	memcpy(arp + 18, arp + 8, 10);
	memcpy(arp + 8, &own, sizeof(own));
	memcpy(arp + 14, addr_bytes(&address), 4);
	radio_send(frame);
}

static void receive(void *context, struct radio_frame *frame)
{
	struct station *station = &stations[frame->node];

	(void)context;
	if (station->node && frame->ether_type == ETHER_TYPE_ARP)
		answer_arp(station, frame);
	else if (!station_receive(station, frame))
		forward(station, frame->data, frame->length, false);
}

/* At five a second. Returns how many arrived. */
static unsigned stream(size_t from, size_t to, unsigned count)
{
	struct ip_packet ip = {station_address(from), station_address(to), .ttl = 64};
	unsigned before = arrived[to];

	for (; count; count--, radio_run_until(radio_now() + MSEC(200))) {
		uint8_t packet[128];
		struct writer out = writer_of(packet, sizeof(packet));

		udp_write(&out, &ip,
			  &(struct udp_datagram){FOREIGN_PORT, FOREIGN_PORT, (uint8_t[32]){0}, 32});
		if (stations[from].node)
			forward(&stations[from], packet, out.length, true);
		else
			foreign_send(from, addr_to_ipv4(&ip.destination));
	}
	return arrived[to] - before;
}

/* Each kind of node gets to be the source, the destination, and the one before the break. */
START_TEST(routes_cross_a_mixed_chain_and_recover_from_a_break)
{
	struct config *config = net_config();
	size_t from = _i & 2 ? CHAIN - 1 : 0, to = CHAIN - 1 - from;

	prefix_parse("10.77.0.0/24", &((struct aodv_settings *)config_settings_of(
					       config, config_find_strategy(config, "maodv")))
					      ->prefix);
	radio_open(&(struct radio_settings){NODES,
					    {1, 1, 0},
					    .range = 250,
					    .scripted = true,
					    .seed = 1,
					    .checksums = true},
		   receive, NULL);
	for (size_t i = 0; i < NODES; i++) {
		struct addr address = station_address(i);
		struct host host = station_host(&stations[i]);

		stations[i] = (struct station){i, .random = i, .delivered = ignore_icmp};
		host.set_route = set_route;
		host.route_used_at = route_used_at;
		radio_place(i, (struct point){SPACING * (double)i, i == CHAIN ? 1000 : 0, 0});
		if (i % 2 == (_i & 1U))
			foreign_start(i, addr_to_ipv4(&address), note_arrival);
		else
			station_start(&stations[i], &host, config);
	}
	radio_run_until(SEC(2));
	stream(from, to, 25);
	ck_assert_uint_eq(stream(from, to, 50), 50);

	radio_place(CHAIN, radio_position(2));
	radio_place(2, (struct point){0, 1000, 0});
	stream(from, to, 75);
	ck_assert_uint_eq(stream(from, to, 50), 50);

	for (size_t i = 0; i < NODES; i++)
		node_free(stations[i].node);
	radio_close();
	config_free(config);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, routes_cross_a_mixed_chain_and_recover_from_a_break, 0, 4);
}
