#include "sim/world.h"

#include <math.h>
#include <stdlib.h>

#include "common/lib/ip.h"
#include "common/node/membership.h"
#include "common/node/show.h"
#include "sim/unicast_load.h"

#define PORT 5000
#define TTL 64
#define MEAN_SLEEP_S 5
#define STRAGGLERS_TIME SEC(3)

/* What one node runs for one stream. */
struct program {
	struct station *station;
	const struct stream *stream;
};

static double draw(struct world *world)
{
	return sim_share(&world->random);
}

static usec_t seconds(double value)
{
	return llround(value * 1e6);
}

static double distance(struct point a, struct point b)
{
	return hypot(hypot(a.x - b.x, a.y - b.y), a.z - b.z);
}

static bool is_blocked(const struct world *world, size_t sender, size_t hearer)
{
	return world->deaf[sender * world->scenario->radio.nodes + hearer] ||
	       world->stations[sender].asleep || world->stations[hearer].asleep;
}

static bool is_link(const struct world *world, size_t a, size_t b, double length)
{
	return length <= world->scenario->radio.range && !is_blocked(world, a, b) &&
	       !is_blocked(world, b, a);
}

bool world_has_link(const struct world *world, size_t a, size_t b)
{
	return is_link(world, a, b, distance(radio_position(a), radio_position(b)));
}

/* Over links that work both ways. Returns the source's number of neighbors. */
static size_t find_connected(const struct world *world, size_t source, bool *connected)
{
	size_t nodes = world->scenario->radio.nodes, count = 1, neighbors = 0;
	struct point places[SIM_NODES_MAX];
	size_t queue[SIM_NODES_MAX] = {source};

	for (size_t i = 0; i < nodes; i++) {
		places[i] = radio_position(i);
		connected[i] = i == source;
	}
	for (size_t done = 0; done < count; done++) {
		size_t a = queue[done];

		for (size_t b = 0; b < nodes; b++) {
			if (connected[b] || !is_link(world, a, b, distance(places[a], places[b])))
				continue;
			connected[b] = true;
			queue[count++] = b;
			neighbors += a == source;
		}
	}
	return neighbors;
}

static void send_datagram(void *context)
{
	struct program *program = context;
	const struct stream *stream = program->stream;
	struct station *station = program->station;
	struct world *world = station->owner;
	uint8_t payload[1500] = {0}, packet[1500];
	struct writer body = writer_of(payload, sizeof(payload)),
		      out = writer_of(packet, sizeof(packet));
	bool connected[SIM_NODES_MAX];
	uint32_t number;

	if (radio_now() >= world->sending_until)
		return;
	number = measures_sent(world->measures, stream, station->index, connected,
			       (double)find_connected(world, station->index, connected));
	write_u32(&body, number);
	udp_write(&out,
		  &(struct ip_packet){station_address(station->index), stream->group, TTL,
				      .traffic_class = (uint8_t)(stream->dscp << 2),
				      .id = (uint16_t)(number | 0x8000)},
		  &(struct udp_datagram){PORT, PORT, payload, stream->size});
	node_data(station->node,
		  &(struct frame){.data = packet, .length = out.length, .outgoing = true});
	/* Real clocks wander, so two sources do not collide at every datagram. */
	radio_schedule(radio_now() + seconds((0.99 + 0.02 * draw(world)) / stream->rate),
		       send_datagram, program);
}

static void note_delivery(struct station *station, const uint8_t *packet, size_t length)
{
	struct udp_datagram udp;
	struct ip_packet ip;
	struct reader payload;

	if (!ip_parse(packet, length, &ip) || !udp_parse(&ip, false, &udp) ||
	    udp.destination_port != PORT)
		return;
	payload = reader_of(udp.payload, udp.payload_length);
	measures_delivered(((struct world *)station->owner)->measures, read_u32(&payload),
			   station->index);
}

static bool is_stream_group(const struct scenario *scenario, const struct addr *addr)
{
	for (size_t i = 0; i < scenario->stream_count; i++)
		if (addr_equal(addr, &scenario->streams[i].group))
			return true;
	return false;
}

/* Data goes to a stream's group, or has it behind a protocol's own header. */
static void note_frame(struct station *station, const uint8_t *packet, size_t length)
{
	struct world *world = station->owner;
	struct ip_packet ip;

	ip_parse(packet, length, &ip);
	measures_frame(world->measures,
		       ip.protocol == IP_PROTOCOL_UDP
			       ? is_stream_group(world->scenario, &ip.destination)
			       : ip.fragment || ip.payload[0] != IP_PROTOCOL_NONE,
		       length);
}

static void receive(void *context, struct radio_frame *frame)
{
	struct world *world = context;

	if (!unicast_load_receive(world, frame))
		station_receive(&world->stations[frame->node], frame);
}

static void join(void *context)
{
	struct program *program = context;
	struct node *node = program->station->node;

	node_enter(node);
	membership_set(node, &(struct interest){program->stream->group, LISTENER_PROGRAM,
						.exclude = true});
	node_leave(node);
}

static usec_t spell(struct world *world, bool asleep)
{
	double share = world->scenario->sleep;

	return seconds(-log(1 - draw(world)) * MEAN_SLEEP_S * (asleep ? 1 : (1 - share) / share));
}

static void toggle_sleep(void *context)
{
	struct station *station = context;
	struct world *world = station->owner;

	station->asleep = !station->asleep;
	for (size_t other = 0; other < world->scenario->radio.nodes; other++) {
		radio_block(station->index, other, is_blocked(world, station->index, other));
		radio_block(other, station->index, is_blocked(world, other, station->index));
	}
	radio_schedule(radio_now() + spell(world, station->asleep), toggle_sleep, station);
}

/* Members join in the first quarter of the warm-up, and sources begin in its middle. */
static void start_program(struct world *world, struct program *program)
{
	enum stream_role role = program->stream->roles[program->station->index];
	double warm_up_s = world->scenario->warm_up_s;
	usec_t join_at = radio_now() + seconds(draw(world) * warm_up_s / 4);

	if (role != STREAM_OUTSIDER)
		radio_schedule(join_at, join, program);
	if (role == STREAM_SOURCE)
		radio_schedule(seconds(warm_up_s / 2 + draw(world) / program->stream->rate),
			       send_datagram, program);
}

static void start_station(void *context)
{
	struct station *station = context;
	struct world *world = station->owner;
	const struct scenario *scenario = world->scenario;
	struct program *programs = &world->programs[station->index * scenario->stream_count];
	struct host host = station_host(station);
	bool is_source = false;

	station_start(station, &host, world->config);
	for (size_t i = 0; i < scenario->stream_count; i++) {
		programs[i] = (struct program){station, &scenario->streams[i]};
		start_program(world, &programs[i]);
		is_source |= scenario->streams[i].roles[station->index] == STREAM_SOURCE;
	}
	if (!is_source && scenario->sleep > 0)
		radio_schedule(radio_now() + spell(world, false), toggle_sleep, station);
}

static void make_links_one_way(struct world *world)
{
	size_t nodes = world->scenario->radio.nodes;

	for (size_t a = 0; world->scenario->one_way > 0 && a < nodes; a++) {
		for (size_t b = 0; b < a; b++) {
			double roll = draw(world) / world->scenario->one_way;
			size_t sender = roll < 0.5 ? a : b, hearer = a + b - sender;

			world->deaf[sender * nodes + hearer] = roll < 1;
			if (roll < 1)
				radio_block(sender, hearer, true);
		}
	}
}

struct world *world_new(const struct scenario *scenario, const struct config *config)
{
	size_t nodes = scenario->radio.nodes;
	struct world *world = mem_zalloc(sizeof(*world));

	*world = (struct world){
		scenario,
		config,
		.stations = mem_zalloc(nodes * sizeof(struct station)),
		.programs = mem_zalloc(nodes * scenario->stream_count * sizeof(struct program)),
		.measures = measures_new(scenario),
		.random = scenario->radio.seed,
		.deaf = mem_zalloc(nodes * nodes),
		.sending_until = seconds(scenario->warm_up_s + scenario->time_s)};
	radio_open(&scenario->radio, receive, world);
	make_links_one_way(world);
	for (size_t i = 0; i < nodes; i++) {
		world->stations[i] = (struct station){i,
						      .verbose = scenario->verbose,
						      .no_driver = scenario->no_driver,
						      .random = sim_random(&world->random),
						      .owner = world,
						      .sent = note_frame,
						      .delivered = note_delivery};
		radio_schedule(seconds(draw(world) * scenario->warm_up_s / 20), start_station,
			       &world->stations[i]);
	}
	unicast_load_start(world);
	return world;
}

static json_object *sum_counters(const struct world *world)
{
	json_object *sums = json_object_new_object();
	struct json_object_iter each;

	for (size_t i = 0; i < world->scenario->radio.nodes; i++) {
		struct node *node = world->stations[i].node;
		json_object *counters = show_find(node, "counters")->build(node);

		json_object_object_foreachC(counters, each)
			if (json_object_get_int64(each.val))
				show_number(sums, each.key,
					    json_object_get_int64(each.val) +
						    json_object_get_int64(json_object_object_get(
							    sums, each.key)));
		json_object_put(counters);
	}
	return sums;
}

void world_run(struct world *world, json_object *results)
{
	radio_run_until(seconds(world->scenario->warm_up_s));
	measures_begin(world->measures);
	radio_run_until(world->sending_until);
	measures_end(world->measures);
	radio_run_until(world->sending_until + STRAGGLERS_TIME);
	measures_show(world->measures, results);
	if (world->scenario->counters)
		json_object_object_add(results, "counters", sum_counters(world));
}

void world_free(struct world *world)
{
	for (size_t i = 0; i < world->scenario->radio.nodes; i++) {
		world->stations[i].asleep = true;
		node_free(world->stations[i].node);
	}
	radio_close();
	measures_free(world->measures);
	free(world->stations);
	free(world->programs);
	free(world->deaf);
	free(world);
}
