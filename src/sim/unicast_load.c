#include "sim/unicast_load.h"

#include <math.h>

#include "common/lib/ip.h"

#define DISCARD_PORT 9
#define PAYLOAD_SIZE 1200

static void send_datagram(size_t sender, size_t hearer)
{
	uint8_t payload[PAYLOAD_SIZE] = {0}, packet[1500];
	struct writer out = writer_of(packet, sizeof(packet));

	udp_write(&out,
		  &(struct ip_packet){station_address(sender), station_address(hearer), .ttl = 1},
		  &(struct udp_datagram){DISCARD_PORT, DISCARD_PORT, payload, sizeof(payload)});
	radio_send(&(struct radio_frame){sender, radio_mac(hearer), .ether_type = ETHER_TYPE_IPV4,
					 .data = packet, .length = out.length});
}

/* A node that has no neighbor lets its turn pass. */
static void take_turn(void *context)
{
	struct world *world = context;
	size_t nodes = world->scenario->radio.nodes;
	size_t sender = sim_random(&world->load_random) % nodes;
	size_t neighbors[SIM_NODES_MAX], count = 0;
	double mean_gap_us = PAYLOAD_SIZE * 8 * 1e3 / (double)world->scenario->unicast_load_kbps;

	if (radio_now() >= world->sending_until)
		return;
	for (size_t other = 0; other < nodes; other++)
		if (other != sender && world_has_link(world, sender, other))
			neighbors[count++] = other;
	if (count)
		send_datagram(sender, neighbors[sim_random(&world->load_random) % count]);
	radio_schedule(radio_now() +
			       llround(-log(1 - sim_share(&world->load_random)) * mean_gap_us),
		       take_turn, world);
}

void unicast_load_start(struct world *world)
{
	world->load_random = ~(uint64_t)world->scenario->radio.seed;
	if (world->scenario->unicast_load_kbps > 0)
		radio_schedule(llround(world->scenario->warm_up_s / 2 * 1e6), take_turn, world);
}

bool unicast_load_receive(struct world *world, const struct radio_frame *frame)
{
	struct udp_datagram udp;
	struct ip_packet ip;

	if (!frame->unicast || !ip_parse(frame->data, frame->length, &ip) ||
	    !udp_parse(&ip, false, &udp) || udp.destination_port != DISCARD_PORT)
		return false;
	measures_unicast_load(world->measures, udp.payload_length);
	return true;
}
