/* Writes the fuzzers' first inputs, from what nodes send each other, below the current folder. */
#include <stdio.h>
#include <sys/stat.h>

#include "common/control/rfc5444_mux.h"
#include "common/lib/ip.h"
#include "common/probe/survey.h"
#include "host.h"
#include "support/net.h"
#include "support/suite.h"

#define SEQUENCE_RECORDS 30

struct scribe {
	unsigned number, records;
	bool signs;
	FILE *sequence;
};

static FILE *create(const char *fuzzer, const struct scribe *scribe)
{
	char path[64];
	FILE *file;

	mkdir(fuzzer, 0777);
	snprintf(path, sizeof(path), "%s/%d-%u", fuzzer, scribe->signs, scribe->number);
	file = fopen(path, "w");
	ck_assert_ptr_nonnull(file);
	return file;
}

static void put(const char *fuzzer, const struct scribe *scribe, const void *data, size_t size)
{
	FILE *file = create(fuzzer, scribe);

	fwrite(data, 1, size, file);
	ck_assert_int_eq(fclose(file), 0);
}

static void add_record(struct scribe *scribe, const struct net_frame *frame)
{
	uint8_t how = (uint8_t)((frame->from - 1) | (frame->to == 0 ? RECORD_UNICAST : 0) |
				2 << RECORD_PAUSE_SHIFT);

	if (scribe->records++ % SEQUENCE_RECORDS == 0) {
		if (scribe->sequence)
			fclose(scribe->sequence);
		scribe->sequence = create("node", scribe);
		fputc(scribe->signs, scribe->sequence);
	}
	fwrite((uint8_t[]){how, frame->length >> 8, frame->length & 0xff}, 1, 3, scribe->sequence);
	fwrite(frame->packet, 1, frame->length, scribe->sequence);
}

static bool take_down(struct net *net, const struct net_frame *frame)
{
	struct scribe *scribe = net->tap_context;
	struct udp_datagram udp = {0};
	struct ip_packet ip;

	ck_assert(ip_parse(frame->packet, frame->length, &ip));
	if (frame->from && frame->to <= 0)
		add_record(scribe, frame);
	if (scribe->number++ % 7)
		return true;
	if (!udp_parse(&ip, false, &udp))
		udp = (struct udp_datagram){.payload = ip.payload,
					    .payload_length = ip.payload_length};
	if (udp.destination_port == MANET_PORT)
		put("rfc5444", scribe, udp.payload, udp.payload_length);
	put("messages", scribe, udp.payload, udp.payload_length);
	put("data_path", scribe, frame->packet, frame->length);
	return true;
}

/* Node 0, in whose place the fuzzer runs, thus hears questions and other nodes' reports. */
static void start_survey(struct net *net, size_t index, const char *text)
{
	struct survey_viewer viewer = {0};
	struct addr group = net_addr(text);

	node_enter(net->nodes[index].node);
	if (survey_join(net->nodes[index].node, &group, &viewer))
		survey_leave(&viewer);
	node_leave(net->nodes[index].node);
}

START_TEST(write_seeds)
{
	struct net *net = net_new(5, 1);
	struct scribe scribe = {.signs = _i};

	fuzz_configure(net->config, scribe.signs);
	net->tap = take_down;
	net->tap_context = &scribe;
	net_scatter(net, 4);
	net_start_all(net);
	for (const struct fuzz_rule *rule = fuzz_rules; rule->group; rule++) {
		net_join(net, 0, rule->group);
		net_join(net, 3, rule->group);
		start_survey(net, 4, rule->group);
		net_stream(net, 4, rule->group, SEC(4), 2);
		net_send(net, 4, "10.77.0.1");
		net_send_sized(net, 4, rule->group, 1450, 8);
		net_upset(net, rule->group, SEC(4));
		net_start_all(net);
		for (size_t i = 0; i < net->count; i++)
			net_leave(net, i, rule->group);
	}
	net_free(net);
	ck_assert_ptr_nonnull(scribe.sequence);
	ck_assert_int_eq(fclose(scribe.sequence), 0);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, write_seeds, 0, 2);
}
