#include "admr/message.h"

#include <string.h>

#include "rfc5444/printer.h"

#define OPTION_GROUP 8
#define OPTION_SENDER 9
#define HIGH_MOBILITY 0x01

static const struct padding padding = {.pad1 = 0, .padn = 1};

static struct addr read_ipv4(struct reader *in)
{
	return read_addr(in, FAMILY_IPV4);
}

/*
 * One word holds the hop count (8 bits), inter-packet time (10), keep-alives (10) and factor (4).
 */
static void read_source_information(struct reader *in, struct admr_message *message)
{
	uint32_t word = read_u32(in);
	size_t length = read_u8(in);
	const uint8_t *mac = read_bytes(in, length);

	message->hop_count = (uint8_t)(word >> 24);
	message->inter_packet_ms = word >> 14 & 0x3ff;
	message->keep_alives_left = word >> 4 & 0x3ff;
	message->factor = word & 0xf;
	message->has_previous_hop = mac && length == sizeof(struct mac);
	if (message->has_previous_hop)
		memcpy(&message->previous_hop, mac, length);
}

static void read_main_option(struct reader *in, struct admr_message *message)
{
	message->id = read_u16(in);
	if (message->type == ADMR_SOURCE_INFORMATION) {
		read_source_information(in, message);
		return;
	}
	if (message->type != ADMR_REPAIR_NOTIFICATION)
		message->group = read_ipv4(in);
	if (message->type == ADMR_REPAIR_NOTIFICATION || message->type == ADMR_RECONNECT)
		message->sender = read_ipv4(in);
	if (message->type == ADMR_REPAIR_NOTIFICATION)
		message->parent = read_ipv4(in);
	else if (message->type == ADMR_RECEIVER_JOIN)
		message->high_mobility = read_u8(in) & HIGH_MOBILITY;
	else if (message->type != ADMR_RECONNECT_REPLY)
		message->hop_count = read_u8(in);
}

bool admr_read(const uint8_t *data, size_t length, struct admr_message *message)
{
	struct options_header header;
	struct header_option option;

	if (!options_read(data, length, &header))
		return false;
	*message = (struct admr_message){.next_header = header.next_header, .size = header.size};
	while (options_next(padding, &header.options, &option)) {
		if (option.type >= ADMR_SOURCE_INFORMATION && option.type <= ADMR_RECONNECT_REPLY) {
			if (message->type)
				return false;
			message->type = option.type;
			read_main_option(&option.value, message);
		} else if (option.type == OPTION_GROUP || option.type == OPTION_SENDER) {
			read_u16(&option.value);
			*(option.type == OPTION_GROUP ? &message->group : &message->sender) =
				read_ipv4(&option.value);
		} else if (!ends_read(&option, &message->ends)) {
			continue;
		}
		if (option.value.failed || option.value.left)
			return false;
	}
	return !header.options.failed && message->type;
}

static void write_address_option(struct writer *out, uint8_t type, const struct addr *addr)
{
	if (!addr_is_set(addr))
		return;
	option_begin(out, type, 6);
	write_u16(out, 0);
	write_addr(out, FAMILY_IPV4, addr);
}

static void write_main_option(struct writer *out, const struct admr_message *message)
{
	/* The length of each main option's value, by type, without a previous hop's address. */
	static const uint8_t lengths[] = {[ADMR_SOURCE_INFORMATION] = 7, 7, 7, 10, 11, 6};
	size_t mac_length = message->has_previous_hop ? sizeof(struct mac) : 0;

	option_begin(out, (uint8_t)message->type, lengths[message->type] + mac_length);
	write_u16(out, message->id);
	if (message->type == ADMR_SOURCE_INFORMATION) {
		write_u32(out, (uint32_t)message->hop_count << 24 |
				       (uint32_t)message->inter_packet_ms << 14 |
				       (uint32_t)message->keep_alives_left << 4 | message->factor);
		write_u8(out, (uint8_t)mac_length);
		write_bytes(out, &message->previous_hop, mac_length);
		return;
	}
	if (message->type != ADMR_REPAIR_NOTIFICATION)
		write_addr(out, FAMILY_IPV4, &message->group);
	if (message->type == ADMR_REPAIR_NOTIFICATION || message->type == ADMR_RECONNECT)
		write_addr(out, FAMILY_IPV4, &message->sender);
	if (message->type == ADMR_REPAIR_NOTIFICATION)
		write_addr(out, FAMILY_IPV4, &message->parent);
	else if (message->type == ADMR_RECEIVER_JOIN)
		write_u8(out, message->high_mobility ? HIGH_MOBILITY : 0);
	else if (message->type != ADMR_RECONNECT_REPLY)
		write_u8(out, message->hop_count);
}

void admr_write(struct writer *out, const struct admr_message *message)
{
	options_begin(out, message->next_header);
	write_main_option(out, message);
	if (message->type == ADMR_SOURCE_INFORMATION || message->type == ADMR_REPAIR_NOTIFICATION)
		write_address_option(out, OPTION_GROUP, &message->group);
	if (message->type == ADMR_SOLICITATION)
		write_address_option(out, OPTION_SENDER, &message->sender);
	if (message->next_header == IP_PROTOCOL_NONE)
		ends_write(out, &message->ends);
	options_end(out, padding);
}

struct claim admr_claim(uint8_t bytes[ADMR_HEADER_MAX], const struct admr_message *message)
{
	struct writer out = writer_of(bytes, ADMR_HEADER_MAX);
	struct admr_message fixed = *message;

	fixed.hop_count = 0;
	fixed.has_previous_hop = false;
	fixed.ends.proof.present = false;
	admr_write(&out, &fixed);
	return (struct claim){"admr", bytes, out.length};
}

static void print(struct rfc5444_output *out, const uint8_t *data, size_t length)
{
	static const char *const names[] = {[ADMR_SOURCE_INFORMATION] = "source_information",
					    "receiver_join",
					    "multicast_solicitation",
					    "repair_notification",
					    "reconnect",
					    "reconnect_reply"};
	struct admr_message message;

	out->open(out, "admr", NULL);
	if (!admr_read(data, length, &message)) {
		out->text(out, "error", "malformed");
		out->close(out);
		return;
	}
	out->text(out, "type", names[message.type]);
	out->number(out, "next_header", message.next_header);
	out->number(out, "id", message.id);
	out->number(out, "hop_count", message.hop_count);
	print_address(out, "originator", &message.ends.originator);
	print_address(out, "destination", &message.ends.destination);
	print_address(out, "group", &message.group);
	print_address(out, "sender", &message.sender);
	print_address(out, "parent", &message.parent);
	if (message.type == ADMR_SOURCE_INFORMATION) {
		out->number(out, "inter_packet_ms", message.inter_packet_ms);
		out->number(out, "keep_alives_left", message.keep_alives_left);
	}
	if (message.type == ADMR_RECEIVER_JOIN)
		out->flag(out, "high_mobility", message.high_mobility);
	out->close(out);
}

const struct decoder admr_decoder = {ADMR_PROTOCOL, 0, print};
