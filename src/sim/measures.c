#include "sim/measures.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/lib/util.h"
#include "common/node/report.h"

#define DELAY_BINS 100000
#define DELAY_BIN_US 100

#define WAS_CONNECTED 0x01
#define HAS_ARRIVED 0x02

struct datagram {
	usec_t sent_at;
	size_t source;
	bool counts;
	uint8_t members[];
};

struct source {
	usec_t first_sent_at;
	usec_t acquisition; /* until its first datagram arrived anywhere, or 0 */
	uint32_t *newest;   /* that each member has had */
};

struct measures {
	const struct scenario *scenario;
	bool counting;
	struct datagram **datagrams;
	size_t count, room;
	struct source *sources;
	double airtime_s, delay_s, neighbors;
	uint64_t sent, reachable, delivered, delivered_reachable, duplicates, out_of_order;
	uint64_t frames[2], control_bytes;
	uint32_t delays[DELAY_BINS];
};

struct measures *measures_new(const struct scenario *scenario)
{
	struct measures *measures = mem_zalloc(sizeof(*measures));

	measures->scenario = scenario;
	measures->sources = mem_zalloc(scenario->sources * sizeof(*measures->sources));
	for (size_t i = 0; i < scenario->sources; i++)
		measures->sources[i].newest = mem_zalloc(scenario->members * sizeof(uint32_t));
	return measures;
}

void measures_free(struct measures *measures)
{
	for (size_t i = 0; i < measures->count; i++)
		free(measures->datagrams[i]);
	for (size_t i = 0; i < measures->scenario->sources; i++)
		free(measures->sources[i].newest);
	free((void *)measures->datagrams);
	free(measures->sources);
	free(measures);
}

void measures_begin(struct measures *measures)
{
	measures->counting = true;
	measures->airtime_s = -radio_airtime_s();
}

void measures_end(struct measures *measures)
{
	measures->counting = false;
	measures->airtime_s += radio_airtime_s();
}

uint32_t measures_sent(struct measures *measures, size_t source, const bool *connected,
		       double neighbors)
{
	size_t members = measures->scenario->members;
	struct datagram *datagram = mem_zalloc(sizeof(*datagram) + members);

	*datagram = (struct datagram){radio_now(), source, measures->counting};
	if (measures->count == measures->room) {
		measures->room = 2 * measures->room + 1024;
		measures->datagrams = realloc((void *)measures->datagrams,
					      measures->room * sizeof(struct datagram *));
		if (!measures->datagrams)
			abort();
	}
	measures->datagrams[measures->count] = datagram;
	if (!measures->sources[source].first_sent_at)
		measures->sources[source].first_sent_at = radio_now();
	for (size_t i = 0; datagram->counts && i < members; i++) {
		datagram->members[i] = connected[i] && i != source ? WAS_CONNECTED : 0;
		measures->reachable += datagram->members[i];
	}
	measures->sent += datagram->counts;
	measures->neighbors += datagram->counts ? neighbors : 0;
	return (uint32_t)measures->count++;
}

void measures_delivered(struct measures *measures, uint32_t number, size_t member)
{
	struct datagram *datagram = measures->datagrams[number];
	struct source *source = &measures->sources[datagram->source];
	usec_t delay = radio_now() - datagram->sent_at;

	if (!source->acquisition)
		source->acquisition = radio_now() - source->first_sent_at;
	if (!datagram->counts)
		return;
	if (datagram->members[member] & HAS_ARRIVED || member == datagram->source) {
		measures->duplicates++;
		return;
	}
	datagram->members[member] |= HAS_ARRIVED;
	measures->delivered++;
	measures->delivered_reachable += datagram->members[member] & WAS_CONNECTED;
	measures->out_of_order += number < source->newest[member];
	source->newest[member] = MAX(source->newest[member], number);
	measures->delay_s += (double)delay / 1e6;
	measures->delays[MIN(delay / DELAY_BIN_US, DELAY_BINS - 1)]++;
}

void measures_frame(struct measures *measures, bool is_data, size_t length)
{
	measures->frames[is_data] += measures->counting;
	measures->control_bytes += measures->counting && !is_data ? length : 0;
}

/* Null if there is nothing to divide by. */
static void report_ratio(json_object *report, const char *key, double part, double whole,
			 int decimals)
{
	char text[48];

	snprintf(text, sizeof(text), "%.*f", decimals, whole > 0 ? part / whole : 0);
	json_object_object_add(report, key,
			       whole > 0 ? json_object_new_double_s(part / whole, text) : NULL);
}

static void report_times(const struct measures *measures, json_object *report)
{
	uint64_t quicker = 0;
	double acquisition = 0, acquired = 0;
	size_t bin = 0;

	while (quicker * 100 < measures->delivered * 95)
		quicker += measures->delays[bin++];
	for (size_t i = 0; i < measures->scenario->sources; i++) {
		acquisition += (double)measures->sources[i].acquisition / 1000;
		acquired += measures->sources[i].acquisition > 0;
	}
	report_ratio(report, "delay_ms", measures->delay_s * 1000, (double)measures->delivered, 1);
	report_ratio(report, "delay_p95_ms", (double)bin * DELAY_BIN_US,
		     measures->delivered ? 1000 : 0, 1);
	report_ratio(report, "route_acquisition_ms", acquisition, acquired, 1);
}

void measures_report(struct measures *measures, json_object *report)
{
	double delivered = (double)measures->delivered, sent = (double)measures->sent;

	report_ratio(report, "neighbors", measures->neighbors, sent, 1);
	report_number(report, "sent", (int64_t)measures->sent);
	report_ratio(report, "delivery", delivered,
		     sent * (double)(measures->scenario->members - 1), 4);
	report_ratio(report, "delivery_reachable", (double)measures->delivered_reachable,
		     (double)measures->reachable, 4);
	report_number(report, "duplicates", (int64_t)measures->duplicates);
	report_ratio(report, "out_of_order", (double)measures->out_of_order, delivered, 4);
	report_times(measures, report);
	report_ratio(report, "airtime_s", measures->airtime_s, 1, 3);
	report_number(report, "data_transmissions", (int64_t)measures->frames[true]);
	report_number(report, "control_transmissions", (int64_t)measures->frames[false]);
	report_number(report, "control_bytes", (int64_t)measures->control_bytes);
	report_ratio(report, "data_per_datagram", (double)measures->frames[true], sent, 2);
	report_ratio(report, "data_per_delivery", (double)measures->frames[true], delivered, 3);
	report_ratio(report, "control_per_delivery", (double)measures->frames[false], delivered, 3);
}
