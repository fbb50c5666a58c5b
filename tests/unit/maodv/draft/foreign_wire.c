/* The foreign node's messages: sections 5 to 8, and 10. */
#include "maodv/draft/foreign_private.h"

#define GROUP_LEADER 3
#define GROUP_REBUILD 4
#define GROUP_INFORMATION 5

struct draft_message foreign_message(const struct foreign *node, uint8_t type, uint8_t flags)
{
	return (struct draft_message){.type = type,
				      .flags = flags,
				      .destination = node->group,
				      .sequence = node->sequence,
				      .source = node->self,
				      .source_sequence = node->own_sequence,
				      .leader = node->leader,
				      .ttl = 1};
}

static void write_node(struct writer *out, int index)
{
	struct addr addr = net_address_of((size_t)index, FAMILY_IPV4);

	write_addr(out, FAMILY_IPV4, &addr);
}

static int read_node(struct reader *in)
{
	struct addr addr = read_addr(in, FAMILY_IPV4);

	return net_index_of(addr_text(&addr).text);
}

static void write_extensions(struct writer *out, int self, const struct draft_message *message)
{
	if (message->type == RREQ && message->has_leader) {
		write_u16(out, GROUP_LEADER << 8 | 8);
		write_node(out, message->leader);
		write_node(out, self);
	}
	if (message->type == RREQ && message->has_rebuild) {
		write_u16(out, GROUP_REBUILD << 8 | 2);
		write_u16(out, message->leader_hops);
	}
	if (message->type == RREP && message->has_leader) {
		write_u16(out, GROUP_INFORMATION << 8 | 6);
		write_u16(out, message->leader_hops);
		write_node(out, message->leader);
	}
}

static void encode(struct writer *out, int self, const struct draft_message *message)
{
	write_bytes(out, (uint8_t[]){message->type, message->flags, 0, message->hops}, 4);
	if (message->type == RREQ)
		write_u32(out, message->id);
	if (message->type == GRPH)
		write_node(out, message->leader);
	write_addr(out, FAMILY_IPV4, &message->destination);
	if (message->type != MACT)
		write_u32(out, message->sequence);
	if (message->type != GRPH) {
		write_node(out, message->source);
		write_u32(out,
			  message->type == RREP ? message->lifetime : message->source_sequence);
	}
	write_extensions(out, self, message);
}

bool foreign_send(struct foreign *node, int to, const struct draft_message *message)
{
	uint8_t body[64], packet[128];
	struct writer payload = writer_of(body, sizeof(body)),
		      out = writer_of(packet, sizeof(packet));
	struct ip_packet ip = {.source = net_address_of((size_t)node->self, FAMILY_IPV4),
			       .destination = addr_from_ipv4(UINT32_MAX),
			       .ttl = message->ttl};

	/* 9.4: the IP header of a RREQ that is unicast to a leader names that leader. */
	if (message->type == RREQ && message->has_leader)
		ip.destination = net_address_of((size_t)message->leader, FAMILY_IPV4);
	else if (to != EVERYBODY)
		ip.destination = net_address_of((size_t)to, FAMILY_IPV4);
	if (to == EVERYBODY)
		node->broadcast_at = node->net->now;
	encode(&payload, node->self, message);
	udp_write(&out, &ip, &(struct udp_datagram){AODV_PORT, AODV_PORT, body, payload.length});
	return net_guest_transmit(node->place, to, packet, out.length);
}

/* RFC 3561, section 9: an unknown extension may be skipped only if its type is below 128. */
static bool read_extensions(struct reader *in, struct draft_message *message)
{
	while (in->left && !in->failed) {
		uint8_t type = read_u8(in);
		struct reader value = read_part(in, read_u8(in));

		if (type == GROUP_REBUILD || type == GROUP_INFORMATION)
			message->leader_hops = read_u16(&value);
		if (type == GROUP_LEADER || type == GROUP_INFORMATION) {
			message->leader = read_node(&value);
			message->has_leader = true;
		}
		message->has_rebuild |= type == GROUP_REBUILD;
		if (type >= 128 || value.failed)
			return false;
	}
	return !in->failed;
}

bool foreign_decode(const struct foreign *node, const struct ip_packet *ip,
		    struct draft_message *message)
{
	struct udp_datagram udp;
	struct reader in;

	if (!udp_parse(ip, true, &udp) || udp.destination_port != AODV_PORT)
		return false;
	in = reader_of(udp.payload, udp.payload_length);
	*message = (struct draft_message){
		.from = net_index_of(addr_text(&ip->source).text),
		.ttl = ip->ttl,
		.is_for_me = net_index_of(addr_text(&ip->destination).text) == node->self};
	message->type = read_u8(&in);
	message->flags = read_u8(&in);
	read_u8(&in);
	message->hops = read_u8(&in);
	if (message->type == RREQ)
		message->id = read_u32(&in);
	if (message->type == GRPH)
		message->leader = read_node(&in);
	message->destination = read_addr(&in, FAMILY_IPV4);
	if (message->type != MACT)
		message->sequence = read_u32(&in);
	if (message->type != GRPH) {
		message->source = read_node(&in);
		message->lifetime = message->source_sequence = read_u32(&in);
	}
	return read_extensions(&in, message) && message->from != NOBODY &&
	       message->source != NOBODY && message->leader != NOBODY;
}

bool foreign_has_seen(struct foreign *node, uint8_t kind, int source, uint32_t number)
{
	uint64_t key = (uint64_t)kind << 40 | (uint64_t)(uint8_t)source << 32 | number;
	size_t slot = node->seen_count % ARRAY_SIZE(node->seen);

	for (size_t i = 0; i < MIN(node->seen_count, ARRAY_SIZE(node->seen)); i++)
		if (node->seen[i].key == key && node->seen[i].until > node->net->now)
			return true;
	node->seen[slot].key = key;
	node->seen[slot].until = node->net->now + BCAST_ID_SAVE;
	node->seen_count++;
	return false;
}
