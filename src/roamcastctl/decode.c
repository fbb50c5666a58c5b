/* `decode`: the control messages of a capture, or of one raw RFC 5444 packet. */
#include <errno.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#include "common/control/rfc5444_mux.h"
#include "common/lib/ip.h"
#include "common/node/show.h"
#include "conf/strategies.h"
#include "roamcastctl/ctl.h"
#include "roamcastctl/json_output.h"
#include "roamcastctl/link_layer.h"

/* With JSON, each packet is printed as soon as it is whole. */
struct decoding {
	bool json;
	size_t printed;
	struct rfc5444_text text;
	struct json_output gathered;
	struct rfc5444_output *out;
};

static void begin_packet(struct decoding *decoding, uint64_t number)
{
	decoding->out = &decoding->text.output;
	if (decoding->json) {
		decoding->gathered = json_output(json_object_new_object());
		decoding->out = &decoding->gathered.output;
	}
	decoding->out->open(decoding->out, "packet", NULL);
	decoding->out->number(decoding->out, "number", number);
}

static void end_packet(struct decoding *decoding)
{
	decoding->out->close(decoding->out);
	if (!decoding->json)
		return;
	printf("%s\n%s", decoding->printed++ ? "," : "",
	       json_object_to_json_string_ext(
		       json_object_object_get(decoding->gathered.open[0], "packet"),
		       JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(decoding->gathered.open[0]);
}

static bool is_wanted(const struct decoder *decoder, uint8_t protocol, uint16_t port)
{
	return decoder && decoder->ip_protocol == protocol && decoder->port == port;
}

static bool is_control(uint8_t protocol, uint16_t port)
{
	for (const struct strategy *const *each = roamcast_strategies; *each; each++)
		if (is_wanted((*each)->decoder, protocol, port))
			return true;
	return port == MANET_PORT;
}

static enum rfc5444_error print_payload(struct rfc5444_output *out, uint8_t protocol, uint16_t port,
					const uint8_t *data, size_t length)
{
	enum rfc5444_error error =
		port == MANET_PORT ? rfc5444_print(out, data, length) : RFC5444_OK;

	for (const struct strategy *const *each = roamcast_strategies; *each; each++)
		if (is_wanted((*each)->decoder, protocol, port))
			(*each)->decoder->print(out, data, length);
	return error;
}

/* Simulators and offloading leave checksums unfilled, so none is checked. */
static bool parse_leniently(uint8_t *data, size_t length, struct ip_packet *ip)
{
	struct writer header = {data, length, length, false};
	size_t size = length ? (data[0] & 0x0fU) * 4 : 0;

	if (length >= 20 && data[0] >> 4 == 4 && size <= length) {
		write_u16_at(&header, 10, 0);
		write_u16_at(&header, 10, ip_checksum(data, size));
	}
	return ip_parse(data, length, ip) && !ip->fragment;
}

static void decode_packet(struct decoding *decoding, uint64_t number, const struct timeval *time,
			  uint8_t *data, size_t length)
{
	struct udp_datagram udp = {0};
	struct ip_packet ip;

	if (!parse_leniently(data, length, &ip) ||
	    (ip.protocol == IP_PROTOCOL_UDP && !udp_parse(&ip, false, &udp)) ||
	    !is_control(ip.protocol, udp.destination_port))
		return;
	begin_packet(decoding, number);
	decoding->out->number(decoding->out, "time_us",
			      (uint64_t)time->tv_sec * 1000000 + (uint64_t)time->tv_usec);
	decoding->out->text(decoding->out, "source", addr_text(&ip.source).text);
	decoding->out->text(decoding->out, "destination", addr_text(&ip.destination).text);
	decoding->out->number(decoding->out, "ttl", ip.ttl);
	print_payload(decoding->out, ip.protocol, udp.destination_port,
		      udp.payload ? udp.payload : ip.payload,
		      udp.payload ? udp.payload_length : ip.payload_length);
	end_packet(decoding);
}

static int decode_capture(struct decoding *decoding, pcap_t *capture, const char *path)
{
	struct pcap_pkthdr *header;
	const uint8_t *bytes;
	uint64_t number = 0;
	int result;

	if (!link_layer_is_known(pcap_datalink(capture)))
		return complain("%s: cannot read the link type %s", path,
				pcap_datalink_val_to_description_or_dlt(pcap_datalink(capture)));
	while ((result = pcap_next_ex(capture, &header, &bytes)) == 1) {
		struct reader frame = reader_of(bytes, header->caplen);
		uint8_t *copy;

		number++;
		if (!link_layer_skip(pcap_datalink(capture), &frame))
			continue;
		copy = mem_copy(frame.next, frame.left);
		decode_packet(decoding, number, &header->ts, copy, frame.left);
		free(copy);
	}
	return result == PCAP_ERROR ? complain("%s: %s", path, pcap_geterr(capture)) : EXIT_SUCCESS;
}

static int decode_raw(struct decoding *decoding, FILE *file, const char *path)
{
	static uint8_t bytes[IP_PACKET_MAX + 1];
	size_t length = fread(bytes, 1, sizeof(bytes), file);
	enum rfc5444_error error;

	if (ferror(file))
		return complain("%s: %s", path, strerror(errno));
	if (length > IP_PACKET_MAX)
		return complain("%s: it is no capture, and too long for one RFC 5444 packet", path);
	begin_packet(decoding, 1);
	error = print_payload(decoding->out, IP_PROTOCOL_UDP, MANET_PORT, bytes, length);
	end_packet(decoding);
	if (error != RFC5444_OK)
		return complain("%s: it is no capture, and malformed as an RFC 5444 packet: %s",
				path, rfc5444_error_name(error));
	return EXIT_SUCCESS;
}

/* An RFC 5444 packet begins with its version, 0, in four bits. Only pcapng begins like one. */
static bool is_capture(FILE *file)
{
	int first = getc(file);
	int second = first == 0x0a ? getc(file) : EOF;

	if (second != EOF)
		ungetc(second, file);
	ungetc(first, file);
	return first >= 0x10 || second == 0x0d;
}

int run_decode(const struct invocation *invocation)
{
	const char *path = invocation->arguments[0];
	struct decoding decoding = {.json = invocation->json, .text = rfc5444_text(stdout)};
	FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rbe");
	char cause[PCAP_ERRBUF_SIZE];
	pcap_t *capture = NULL;
	int status;

	if (!file)
		return complain("%s: %s", path, strerror(errno));
	if (is_capture(file) && !(capture = pcap_fopen_offline(file, cause))) {
		fclose(file);
		return complain(
			"%s: it is neither an RFC 5444 packet of version 0 nor a capture: %s", path,
			cause);
	}
	fputs(decoding.json ? "[" : "", stdout);
	status = capture ? decode_capture(&decoding, capture, path)
			 : decode_raw(&decoding, file, path);
	fputs(decoding.json ? "\n]\n" : "", stdout);
	if (capture)
		pcap_close(capture);
	else
		fclose(file);
	return status;
}
