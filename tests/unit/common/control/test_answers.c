/*
 * No message may draw much more than it cost. A stream runs along the chain 0 - 1 - 2, and a
 * stranger hands node 1 packets that are as full of one kind of question as its format allows.
 */
#include <string.h>

#include "common/control/rfc5444_mux.h"
#include "common/probe/probe_message.h"
#include "maodv/message.h"
#include "odmrp/message.h"
#include "rfc5444/writer.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"
#define ASKED 1
#define STRANGER 3
#define RATE 50
#define PACKETS 100
#define PAYLOAD_MAX 1472
#define HEADERS_SIZE 28
#define NAME_SIZE 4
/* An answer to a survey is acknowledged, and sent on up to 12 times to a node that is silent. */
#define FRAMES_FOR_A_PACKET 15
/* A flood is relayed up to three times, and answered. */
#define BYTES_FOR_A_BYTE 5

/* What the asked node has sent. */
struct sent {
	size_t frames, bytes;
	size_t to_stranger;
	uint32_t name;		 /* of the last datagram that it has listed */
	uint16_t query_sequence; /* of the last Join Query that it has relayed */
};

/* One message in the making. Each has a serial number of its own. */
struct draft {
	uint8_t bytes[PROBE_MESSAGE_MAX];
	uint16_t serial;
	const struct sent *sent;
};

static void note_message(struct sent *sent, const struct rfc5444_message *message)
{
	struct odmrp_message query;
	struct reader value;

	if (message->header.type == ODMRP_QUERY_TYPE && odmrp_read(message, &query) &&
	    query.source.bytes[15] == 1)
		sent->query_sequence = query.sequence;
	if (message->header.type == MESSAGE_NEIGHBOR &&
	    mux_neighbor_value(message, NEIGHBOR_TLV_SUMMARY, &value)) {
		read_bytes(&value, value.left - NAME_SIZE - 1);
		sent->name = read_u32(&value);
	}
}

static bool note_frame(struct net *net, const struct net_frame *frame)
{
	struct sent *sent = net->tap_context;
	struct rfc5444_message message;
	struct rfc5444_packet packet;
	struct udp_datagram udp;
	struct ip_packet ip;

	if (frame->from != ASKED)
		return true;
	sent->frames++;
	sent->bytes += frame->length;
	sent->to_stranger += frame->to == STRANGER;
	if (ip_parse(frame->packet, frame->length, &ip) && udp_parse(&ip, false, &udp) &&
	    udp.destination_port == MANET_PORT &&
	    rfc5444_read_packet(&packet, udp.payload, udp.payload_length) == RFC5444_OK)
		while (rfc5444_next_message(&packet, &message))
			note_message(sent, &message);
	return true;
}

static size_t to_neighbor(struct draft *draft, uint8_t type, const struct writer *value)
{
	struct rfc5444_writer out = rfc5444_writer(draft->bytes, sizeof(draft->bytes));

	rfc5444_write_message(&out, &(struct rfc5444_message_header){.type = MESSAGE_NEIGHBOR,
								     .address_length = 4});
	rfc5444_write_tlv(
		&out, &(struct rfc5444_tlv){.type = type, .value = {value->start, value->length}});
	return out.length;
}

static struct addr made_up_source(const struct draft *draft)
{
	return addr_from_ipv4(0x0a4e0000U + draft->serial);
}

/* A group, a source, and the bytes that follow those. */
static size_t about_flow(struct draft *draft, uint8_t type, struct addr source, const uint8_t *rest,
			 size_t length)
{
	struct addr group = net_addr(GROUP);
	uint8_t bytes[32];
	struct writer value = writer_of(bytes, sizeof(bytes));

	write_addr(&value, FAMILY_IPV4, &group);
	write_addr(&value, FAMILY_IPV4, &source);
	write_bytes(&value, rest, length);
	return to_neighbor(draft, type, &value);
}

static size_t link_question(struct draft *draft)
{
	return about_flow(draft, NEIGHBOR_TLV_QUESTION, made_up_source(draft), &(uint8_t){0}, 1);
}

static size_t call(struct draft *draft)
{
	return about_flow(draft, NEIGHBOR_TLV_CALL, made_up_source(draft), &(uint8_t){32}, 1);
}

static size_t poll_for_all(struct draft *draft)
{
	return about_flow(draft, NEIGHBOR_TLV_POLL, net_address_of(0, FAMILY_IPV4),
			  &(uint8_t){UINT8_MAX}, 1);
}

/* It lists one datagram that nobody has sent. */
static size_t summary(struct draft *draft)
{
	const uint8_t entry[] = {1, 0, 0, (uint8_t)(draft->serial >> 8), (uint8_t)draft->serial, 0};

	return about_flow(draft, NEIGHBOR_TLV_SUMMARY, net_address_of(0, FAMILY_IPV4), entry,
			  sizeof(entry));
}

static size_t request(struct draft *draft)
{
	uint8_t bytes[NAME_SIZE];
	struct writer value = writer_of(bytes, sizeof(bytes));

	write_u32(&value, draft->sent->name);
	return to_neighbor(draft, NEIGHBOR_TLV_REQUEST, &value);
}

static struct probe_message probe_of(const struct draft *draft)
{
	return (struct probe_message){.originator = net_address_of(STRANGER, FAMILY_IPV4),
				      .sequence = draft->serial,
				      .kind = PROBE_TOPOLOGY,
				      .group = net_addr(GROUP)};
}

static size_t probe(struct draft *draft)
{
	struct probe_message message = probe_of(draft);

	return probe_write(draft->bytes, &message);
}

static size_t survey(struct draft *draft)
{
	struct probe_message message = probe_of(draft);

	strcpy(message.role, "survey");
	message.step = SURVEY_PLAIN;
	return probe_write(draft->bytes, &message);
}

/* An answer to the question that has the serial number 0. */
static size_t answer(struct draft *draft, enum survey_step step)
{
	return probe_write(draft->bytes,
			   &(struct probe_message){.is_answer = true,
						   .originator = made_up_source(draft),
						   .asker = net_address_of(STRANGER, FAMILY_IPV4),
						   .step = step});
}

static size_t answer_to_pass_on(struct draft *draft)
{
	return answer(draft, SURVEY_UNKNOWN);
}

static size_t answer_to_acknowledge(struct draft *draft)
{
	return answer(draft, SURVEY_ACKNOWLEDGE_THIS);
}

static size_t join_query(struct draft *draft)
{
	return odmrp_write(draft->bytes, ODMRP_QUERY_TYPE,
			   &(struct odmrp_message){net_address_of(STRANGER, FAMILY_IPV4),
						   net_addr(GROUP), .sequence = draft->serial});
}

static size_t join_reply(struct draft *draft)
{
	return odmrp_write(draft->bytes, ODMRP_REPLY_TYPE,
			   &(struct odmrp_message){net_address_of(0, FAMILY_IPV4), net_addr(GROUP),
						   draft->sent->query_sequence,
						   net_address_of(ASKED, FAMILY_IPV4),
						   .ack_required = true});
}

static size_t aodv(struct draft *draft, struct aodv_message message)
{
	struct writer out = writer_of(draft->bytes, sizeof(draft->bytes));

	message.originator = net_address_of(STRANGER, FAMILY_IPV4);
	message.id = message.originator_sequence = draft->serial + 1U;
	aodv_write(&out, &message);
	return out.length;
}

static size_t route_request(struct draft *draft)
{
	return aodv(draft, (struct aodv_message){AODV_RREQ, RREQ_JOIN | RREQ_UNKNOWN_SEQUENCE,
						 .destination = net_addr(GROUP)});
}

static size_t hello_to_acknowledge(struct draft *draft)
{
	return aodv(draft,
		    (struct aodv_message){AODV_RREP, RREP_ACKNOWLEDGE, .lifetime_ms = 2000,
					  .destination = net_address_of(STRANGER, FAMILY_IPV4)});
}

/* A graft onto the running stream would rightly draw that stream. */
static size_t graft(struct draft *draft)
{
	return aodv(draft, (struct aodv_message){AODV_MACT, MACT_JOIN,
						 .destination = net_addr("239.9.9.9")});
}

static const struct kind {
	const char *name;
	size_t (*write)(struct draft *draft);
	const char *protocol;
	uint16_t port;
	const char *counter; /* shows that the node heeds it; NULL if the stranger gets a frame */
	/* For answers: what the stranger has asked. The answers then come from a second stranger.
	 */
	size_t (*question)(struct draft *draft);
} kinds[] = {
	{"link questions", link_question, "odmrp", .port = MANET_PORT},
	{"calls", call, "odmrp", MANET_PORT, .counter = "break_calls_sent"},
	{"polls", poll_for_all, "maodv", MANET_PORT, .counter = "repair_summaries_sent"},
	{"summaries", summary, "maodv", .port = MANET_PORT},
	{"requests", request, "maodv", MANET_PORT, .counter = "repair_resent"},
	{"probes", probe, "maodv", .port = MANET_PORT},
	{"surveys", survey, "maodv", .port = MANET_PORT},
	{"answers to a probe", answer_to_pass_on, "maodv", MANET_PORT, .question = probe},
	{"answers to a survey", answer_to_acknowledge, "maodv", MANET_PORT, .question = survey},
	{"join queries", join_query, "odmrp", MANET_PORT, .counter = "odmrp_query_relayed"},
	{"join replies", join_reply, "odmrp", MANET_PORT, .counter = "odmrp_reply_sent"},
	{"route requests", route_request, "maodv", .port = AODV_PORT},
	{"hellos", hello_to_acknowledge, "maodv", .port = AODV_PORT},
	{"grafts", graft, "maodv", .port = AODV_PORT},
};

/* An AODV packet has room for one message. Returns the length of the IP packet. */
static size_t ask(struct net *net, const struct kind *kind, struct draft *draft)
{
	uint8_t payload[PAYLOAD_MAX];
	struct writer out = writer_of(payload, sizeof(payload));

	if (kind->port == MANET_PORT)
		write_u8(&out, 0);
	do {
		size_t length = kind->write(draft);

		if (out.length + length > sizeof(payload))
			break;
		write_bytes(&out, draft->bytes, length);
		draft->serial++;
	} while (kind->port == MANET_PORT);
	net_inject_message(net, ASKED, STRANGER + (kind->question != NULL), true, kind->port,
			   payload, out.length);
	return HEADERS_SIZE + out.length;
}

static void ask_once(struct net *net, const struct kind *kind, struct draft *draft)
{
	uint8_t payload[1 + sizeof(draft->bytes)] = {0};
	size_t length = kind->question(draft);

	memcpy(payload + 1, draft->bytes, length);
	net_inject_message(net, ASKED, STRANGER, true, kind->port, payload, 1 + length);
}

struct outcome {
	struct sent sent;
	uint64_t heeded;
	size_t asked_bytes;
};

static struct outcome run(const struct kind *kind, bool asks)
{
	struct net *net = net_new(STRANGER + 2, 1);
	struct outcome outcome = {0};
	struct draft draft = {.sent = &outcome.sent};

	net_rule(net->config, GROUP, kind->protocol);
	net->tap = note_frame;
	net->tap_context = &outcome.sent;
	net_link(net, 0, ASKED, true);
	net_link(net, ASKED, 2, true);
	net_join(net, 2, GROUP);
	for (size_t i = 0; i < STRANGER; i++)
		net_start(net, i);
	net_stream(net, 0, GROUP, SEC(10), RATE);
	if (kind->question)
		ask_once(net, kind, &draft);
	for (int packet = 0; packet < PACKETS; packet++) {
		if (asks)
			outcome.asked_bytes += ask(net, kind, &draft);
		net_stream(net, 0, GROUP, SEC(1) / RATE, RATE);
	}
	net_stream(net, 0, GROUP, SEC(10), RATE);
	outcome.heeded =
		kind->counter ? net_counter(net, ASKED, kind->counter) : outcome.sent.to_stranger;
	net_free(net);
	return outcome;
}

START_TEST(packets_full_of_questions_draw_little_more_than_they_cost)
{
	const struct kind *kind = &kinds[_i];
	struct outcome quiet = run(kind, false), asked = run(kind, true);
	long frames = (long)asked.sent.frames - (long)quiet.sent.frames;
	long bytes = (long)asked.sent.bytes - (long)quiet.sent.bytes;

	ck_assert_msg(asked.heeded > quiet.heeded, "%s are not heeded", kind->name);
	ck_assert_msg(frames <= (long)PACKETS * FRAMES_FOR_A_PACKET &&
			      bytes <= (long)asked.asked_bytes * BYTES_FOR_A_BYTE,
		      "%d packets of %s, with %zu bytes, draw %ld frames with %ld bytes", PACKETS,
		      kind->name, asked.asked_bytes, frames, bytes);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, packets_full_of_questions_draw_little_more_than_they_cost, 0,
			    ARRAY_SIZE(kinds));
}
