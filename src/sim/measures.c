#include "sim/measures.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/lib/util.h"
#include "common/node/show.h"

#define DELAY_BINS 100000
#define DELAY_BIN_US 100

#define WAS_CONNECTED 0x01
#define HAS_ARRIVED 0x02

/* The sums of one stream, or of all. */
struct tally {
	uint64_t expected, delivered, usable; /* each counts a datagram once for a member */
	uint32_t delays[DELAY_BINS];
};

/* One node, as the source of one stream. */
struct source {
	usec_t first_sent_at;
	usec_t acquisition; /* until its first datagram arrived anywhere, or 0 */
	uint32_t newest[];  /* that each node has had */
};

struct datagram {
	usec_t sent_at;
	size_t stream;
	size_t source;
	bool counts;
	uint8_t nodes[];
};

struct measures {
	const struct scenario *scenario;
	bool counting;
	struct datagram **datagrams;
	size_t count, room;
	struct source *sources[STREAMS_MAX][SIM_NODES_MAX]; /* NULL until it sends */
	double airtime_s, busy_s, delay_s, neighbors;
	uint64_t sent, reachable, delivered_reachable, duplicates, out_of_order;
	uint64_t frames[2], control_bytes, unicast_load_bytes;
	struct tally all;
	struct tally streams[];
};

struct measures *measures_new(const struct scenario *scenario)
{
	struct measures *measures =
		mem_zalloc(sizeof(*measures) + scenario->stream_count * sizeof(struct tally));

	measures->scenario = scenario;
	return measures;
}

void measures_free(struct measures *measures)
{
	for (size_t i = 0; i < measures->count; i++)
		free(measures->datagrams[i]);
	for (size_t i = 0; i < measures->scenario->stream_count; i++)
		for (size_t node = 0; node < measures->scenario->radio.nodes; node++)
			free(measures->sources[i][node]);
	free((void *)measures->datagrams);
	free(measures);
}

/* The mean over all nodes of how long their channel has been busy so far. */
static double mean_busy_s(const struct measures *measures)
{
	size_t nodes = measures->scenario->radio.nodes;
	double sum = 0;

	for (size_t i = 0; i < nodes; i++)
		sum += (double)radio_busy_time(i) / 1e6;
	return sum / (double)nodes;
}

void measures_begin(struct measures *measures)
{
	measures->counting = true;
	measures->airtime_s = -radio_airtime_s();
	measures->busy_s = -mean_busy_s(measures);
}

void measures_end(struct measures *measures)
{
	measures->counting = false;
	measures->airtime_s += radio_airtime_s();
	measures->busy_s += mean_busy_s(measures);
}

/* Returns the datagram's number. */
static uint32_t keep_datagram(struct measures *measures, struct datagram *datagram)
{
	if (measures->count == measures->room) {
		measures->room = 2 * measures->room + 1024;
		measures->datagrams = realloc((void *)measures->datagrams,
					      measures->room * sizeof(struct datagram *));
		if (!measures->datagrams)
			abort();
	}
	measures->datagrams[measures->count] = datagram;
	return (uint32_t)measures->count++;
}

uint32_t measures_sent(struct measures *measures, const struct stream *stream, size_t source,
		       const bool *connected, double neighbors)
{
	size_t nodes = measures->scenario->radio.nodes;
	size_t index = (size_t)(stream - measures->scenario->streams);
	struct datagram *datagram = mem_zalloc(sizeof(*datagram) + nodes);
	struct source **sender = &measures->sources[index][source];

	*datagram = (struct datagram){radio_now(), index, source, measures->counting};
	if (!*sender) {
		*sender = mem_zalloc(sizeof(**sender) + nodes * sizeof(uint32_t));
		(*sender)->first_sent_at = radio_now();
	}
	if (datagram->counts) {
		for (size_t i = 0; i < nodes; i++) {
			if (stream->roles[i] != STREAM_OUTSIDER && connected[i] && i != source) {
				datagram->nodes[i] = WAS_CONNECTED;
				measures->reachable++;
			}
		}
		measures->sent++;
		measures->neighbors += neighbors;
		measures->all.expected += stream->members - 1;
		measures->streams[index].expected += stream->members - 1;
	}
	return keep_datagram(measures, datagram);
}

static void tally_delivery(struct tally *tally, usec_t delay, bool usable)
{
	tally->delivered++;
	tally->usable += usable;
	tally->delays[MIN(delay / DELAY_BIN_US, DELAY_BINS - 1)]++;
}

void measures_delivered(struct measures *measures, uint32_t number, size_t member)
{
	struct datagram *datagram = measures->datagrams[number];
	const struct stream *stream = &measures->scenario->streams[datagram->stream];
	struct source *source = measures->sources[datagram->stream][datagram->source];
	usec_t delay = radio_now() - datagram->sent_at;
	bool overtaken = number < source->newest[member];
	bool usable = !overtaken && (double)delay <= stream->deadline_ms * 1000;

	if (!source->acquisition)
		source->acquisition = radio_now() - source->first_sent_at;
	if (!datagram->counts)
		return;
	if (datagram->nodes[member] & HAS_ARRIVED || member == datagram->source) {
		measures->duplicates++;
		return;
	}
	datagram->nodes[member] |= HAS_ARRIVED;
	measures->delivered_reachable += datagram->nodes[member] & WAS_CONNECTED;
	measures->out_of_order += overtaken;
	source->newest[member] = MAX(source->newest[member], number);
	measures->delay_s += (double)delay / 1e6;
	tally_delivery(&measures->all, delay, usable);
	tally_delivery(&measures->streams[datagram->stream], delay, usable);
}

void measures_frame(struct measures *measures, bool is_data, size_t length)
{
	measures->frames[is_data] += measures->counting;
	measures->control_bytes += measures->counting && !is_data ? length : 0;
}

void measures_unicast_load(struct measures *measures, size_t length)
{
	measures->unicast_load_bytes += measures->counting ? length : 0;
}

/* Null if there is nothing to divide by. */
static void show_ratio(json_object *results, const char *key, double part, double whole,
		       int decimals)
{
	char text[48];

	snprintf(text, sizeof(text), "%.*f", decimals, whole > 0 ? part / whole : 0);
	json_object_object_add(results, key,
			       whole > 0 ? json_object_new_double_s(part / whole, text) : NULL);
}

static void show_shares(const struct tally *tally, json_object *results)
{
	show_ratio(results, "delivery", (double)tally->delivered, (double)tally->expected, 4);
	show_ratio(results, "usable", (double)tally->usable, (double)tally->expected, 4);
}

static void show_delay_p95(const struct tally *tally, json_object *results)
{
	uint64_t quicker = 0;
	size_t bin = 0;

	while (quicker * 100 < tally->delivered * 95)
		quicker += tally->delays[bin++];
	show_ratio(results, "delay_p95_ms", (double)bin * DELAY_BIN_US, tally->delivered ? 1000 : 0,
		   1);
}

static void show_acquisition(const struct measures *measures, json_object *results)
{
	double sum_ms = 0, acquired = 0;

	for (size_t i = 0; i < measures->scenario->stream_count; i++) {
		for (size_t node = 0; node < measures->scenario->radio.nodes; node++) {
			const struct source *source = measures->sources[i][node];

			if (source && source->acquisition) {
				sum_ms += (double)source->acquisition / 1000;
				acquired++;
			}
		}
	}
	show_ratio(results, "route_acquisition_ms", sum_ms, acquired, 1);
}

static void show_streams(const struct measures *measures, json_object *results)
{
	json_object *rows = show_list(results, "streams");

	for (size_t i = 0; i < measures->scenario->stream_count; i++) {
		json_object *row = show_row(rows);

		show_text(row, "name", measures->scenario->streams[i].name);
		show_shares(&measures->streams[i], row);
		show_delay_p95(&measures->streams[i], row);
	}
}

void measures_show(struct measures *measures, json_object *results)
{
	double delivered = (double)measures->all.delivered, sent = (double)measures->sent;

	show_ratio(results, "neighbors", measures->neighbors, sent, 1);
	show_number(results, "sent", (int64_t)measures->sent);
	show_shares(&measures->all, results);
	show_ratio(results, "delivery_reachable", (double)measures->delivered_reachable,
		   (double)measures->reachable, 4);
	show_number(results, "duplicates", (int64_t)measures->duplicates);
	show_ratio(results, "out_of_order", (double)measures->out_of_order, delivered, 4);
	show_ratio(results, "delay_ms", measures->delay_s * 1000, delivered, 1);
	show_delay_p95(&measures->all, results);
	show_acquisition(measures, results);
	show_ratio(results, "airtime_s", measures->airtime_s, 1, 3);
	show_ratio(results, "channel_busy", measures->busy_s, measures->scenario->time_s, 3);
	show_ratio(results, "unicast_delivered_kbps",
		   (double)measures->unicast_load_bytes * 8 / 1000, measures->scenario->time_s, 0);
	show_number(results, "data_transmissions", (int64_t)measures->frames[true]);
	show_number(results, "control_transmissions", (int64_t)measures->frames[false]);
	show_number(results, "control_bytes", (int64_t)measures->control_bytes);
	show_ratio(results, "data_per_datagram", (double)measures->frames[true], sent, 2);
	show_ratio(results, "data_per_delivery", (double)measures->frames[true], delivered, 3);
	show_ratio(results, "control_per_delivery", (double)measures->frames[false], delivered, 3);
	show_streams(measures, results);
}
