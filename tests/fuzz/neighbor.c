/*
 * The messages between neighbors, such as link reports, requests and calls, among datagrams that
 * give them something to name. The input is a sequence of records: how the packet arrives, its
 * kind, a length and the value.
 */
#include "common/control/rfc5444_mux.h"
#include "host.h"

#define DATA_PORT 5000
#define DATA 0

static const uint8_t kinds[] = {
	NEIGHBOR_TLV_LINKS,    NEIGHBOR_TLV_SUMMARY, NEIGHBOR_TLV_REQUEST, NEIGHBOR_TLV_POLL, DATA,
	NEIGHBOR_TLV_QUESTION, NEIGHBOR_TLV_CALL,    NEIGHBOR_TLV_ANSWER};

static void feed(uint8_t how, uint8_t kind, struct reader value)
{
	struct ip_packet ip = {.source = addr_from_ipv4(0x0a4d0002 + (how & RECORD_NEIGHBOR)),
			       .destination = mux_channel().everyone[FAMILY_IPV4],
			       .ttl = 8};
	uint8_t body[300], packet[400];
	struct writer message = writer_of(body, sizeof(body)),
		      out = writer_of(packet, sizeof(packet));
	uint8_t type = kinds[kind % ARRAY_SIZE(kinds)];
	uint16_t port = MANET_PORT;

	if (type == DATA) {
		addr_parse(fuzz_rules[kind / ARRAY_SIZE(kinds) % 3].group, &ip.destination);
		port = DATA_PORT;
	} else {
		write_bytes(&message, (uint8_t[]){0, MESSAGE_NEIGHBOR, 3}, 3);
		write_u16(&message, (uint16_t)(value.left + 9));
		write_u16(&message, (uint16_t)(value.left + 3));
		write_bytes(&message, (uint8_t[]){type, 0x10, (uint8_t)value.left}, 3);
	}
	write_bytes(&message, value.next, value.left);
	udp_write(&out, &ip, &(struct udp_datagram){port, port, body, message.length});
	fuzz_feed(how & ~(RECORD_LAN | RECORD_OUTGOING), packet, out.length);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct reader in = reader_of(data, size);

	fuzz_start(false);
	for (int records = 0; in.left && records < 60; records++) {
		uint8_t how = read_u8(&in), kind = read_u8(&in);
		struct reader value = read_part(&in, read_u8(&in));

		if (in.failed)
			break;
		feed(how, kind, value);
	}
	fuzz_stop();
	return 0;
}
