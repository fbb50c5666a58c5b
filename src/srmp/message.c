#include "srmp/message.h"

#include "common/lib/util.h"
#include "rfc5444/printer.h"

#define OPTION_GROUP 9
#define DATA_FLOODS 0x8000
#define IPV4_SIZE 4

static const struct padding padding = {.pad1 = 5, .padn = 6};

/* What each main option holds after its first 16 bits: a group, addresses, and a named list. */
static const struct layout {
	const char *name;
	bool has_group;
	uint8_t addrs;
	const char *list;
} layouts[] = {
	[SRMP_JOIN_REQUEST] = {"join_request", true, 0, NULL},
	[SRMP_JOIN_REPLY] = {"join_reply", false, 1, "route"},
	[SRMP_ROUTE_ERROR] = {"route_error", true, 2, "route"},
	[SRMP_LEAVE_GROUP] = {"leave_group", true, 2, NULL},
	[SRMP_BEACON] = {"beacon", false, 0, "neighbors"},
	[SRMP_DATA] = {"data", false, 0, "forwarders"},
};

static void read_main_option(struct reader *in, struct srmp_message *message)
{
	const struct layout *layout = &layouts[message->type];
	uint16_t word = read_u16(in);

	if (message->type == SRMP_ROUTE_ERROR)
		message->link_kind = word >> 8 ? TO_RECEIVER : BETWEEN_FORWARDERS;
	else if (message->type == SRMP_BEACON)
		message->battery = (uint8_t)(word >> 8);
	else
		message->sequence = word;
	if (message->type == SRMP_DATA)
		message->floods = read_u16(in) & DATA_FLOODS;
	if (layout->has_group)
		message->group = read_addr(in, FAMILY_IPV4);
	for (size_t i = 0; i < layout->addrs; i++)
		message->addrs[i] = read_addr(in, FAMILY_IPV4);
	while (layout->list && in->left && !in->failed && message->count < SRMP_LIST_MAX)
		message->list[message->count++] = read_addr(in, FAMILY_IPV4);
}

bool srmp_read(const uint8_t *data, size_t length, struct srmp_message *message)
{
	struct options_header header;
	struct header_option option;

	if (!options_read(data, length, &header))
		return false;
	*message = (struct srmp_message){.next_header = header.next_header, .size = header.size};
	while (options_next(padding, &header.options, &option)) {
		if (option.type < ARRAY_SIZE(layouts) && layouts[option.type].name) {
			if (message->type)
				return false;
			message->type = option.type;
			read_main_option(&option.value, message);
		} else if (option.type == OPTION_GROUP) {
			message->group = read_addr(&option.value, FAMILY_IPV4);
		} else if (!ends_read(&option, &message->ends)) {
			continue;
		}
		if (option.value.failed || option.value.left)
			return false;
	}
	return !header.options.failed && message->type;
}

void srmp_write(struct writer *out, const struct srmp_message *message)
{
	const struct layout *layout = &layouts[message->type];
	bool is_data = message->type == SRMP_DATA;

	options_begin(out, is_data ? message->next_header : IP_PROTOCOL_NONE);
	option_begin(out, (uint8_t)message->type,
		     (is_data ? 4 : 2) +
			     IPV4_SIZE * (layout->has_group + layout->addrs + message->count));
	if (message->type == SRMP_ROUTE_ERROR || message->type == SRMP_BEACON)
		write_u16(out, (uint16_t)((message->type == SRMP_BEACON ? message->battery
									: message->link_kind)
					  << 8));
	else
		write_u16(out, message->sequence);
	if (is_data)
		write_u16(out, message->floods ? DATA_FLOODS : 0);
	if (layout->has_group)
		write_addr(out, FAMILY_IPV4, &message->group);
	for (size_t i = 0; i < layout->addrs; i++)
		write_addr(out, FAMILY_IPV4, &message->addrs[i]);
	for (size_t i = 0; i < message->count; i++)
		write_addr(out, FAMILY_IPV4, &message->list[i]);
	if (message->type == SRMP_JOIN_REPLY) {
		option_begin(out, OPTION_GROUP, IPV4_SIZE);
		write_addr(out, FAMILY_IPV4, &message->group);
	}
	if (!is_data)
		ends_write(out, &message->ends);
	options_end(out, padding);
}

struct claim srmp_claim(uint8_t bytes[SRMP_HEADER_MAX], const struct srmp_message *message)
{
	struct writer out = writer_of(bytes, SRMP_HEADER_MAX);
	struct srmp_message fixed = {
		message->type,
		.ends = {message->ends.originator, .destination = message->ends.destination},
		.sequence = message->sequence, .group = message->group};

	srmp_write(&out, &fixed);
	return (struct claim){"srmp", bytes, out.length};
}

static void print(struct rfc5444_output *out, const uint8_t *data, size_t length)
{
	struct srmp_message message;

	out->open(out, "srmp", NULL);
	if (!srmp_read(data, length, &message)) {
		out->text(out, "error", "malformed");
		out->close(out);
		return;
	}
	out->text(out, "type", layouts[message.type].name);
	out->number(out, "next_header", message.next_header);
	out->number(out, message.type == SRMP_BEACON ? "battery" : "sequence",
		    message.battery | message.sequence);
	print_address(out, "originator", &message.ends.originator);
	print_address(out, "destination", &message.ends.destination);
	print_address(out, "group", &message.group);
	print_address(out, message.type == SRMP_JOIN_REPLY ? "forwarder" : "from",
		      &message.addrs[0]);
	print_address(out, "to", &message.addrs[1]);
	print_route(out, layouts[message.type].list, message.list, message.count);
	out->close(out);
}

const struct decoder srmp_decoder = {SRMP_PROTOCOL, 0, print};
