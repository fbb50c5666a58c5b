#include "common/encap/carrier.h"

#include "common/node/neighbor.h"
#include "common/node/private.h"

#define OPTION_ENDS 128
#define OPTION_PROOF 129
#define REPEAT_MEMORY MSEC(150)

/* Each hop repeats what it passes on, so repeats that were let through would multiply. */
static bool is_repeat(struct carrier *carrier, const struct message *packet)
{
	struct flood_key key = {.origin = packet->from.addr};
	struct options_header header;
	unsigned digest;

	if (!packet->unicast || !options_read(packet->data, packet->length, &header))
		return false;
	HASH_VALUE(packet->data, header.size, digest);
	key.target = addr_from_ipv4(digest);
	return flood_cache_find(&carrier->unicasts, &key) ||
	       !flood_cache_keep(&carrier->unicasts, &key, REPEAT_MEMORY);
}

static void receive_once(void *context, const struct message *packet)
{
	struct carrier *carrier = context;

	if (!is_repeat(carrier, packet))
		carrier->receive_control(carrier, packet);
}

void carrier_start(struct carrier *carrier, struct node *node, uint8_t ip_protocol,
		   void (*receive_data)(struct encap *, const struct encap_packet *),
		   void (*receive_control)(void *carrier, const struct message *))
{
	encap_start(&carrier->encap, node, ip_protocol, receive_data);
	encap_ids_init(&carrier->ids, node);
	flood_cache_init(&carrier->unicasts, node, 16);
	carrier->receive_control = receive_control;
	carrier->control = (struct channel){.ip_protocol = ip_protocol,
					    .everyone[FAMILY_IPV4] = addr_from_ipv4(UINT32_MAX),
					    .receive = receive_once,
					    .context = carrier};
	control_listen(node, &carrier->control);
}

void carrier_set_protocol(struct carrier *carrier, uint8_t ip_protocol)
{
	carrier->encap.channel.ip_protocol = carrier->control.ip_protocol = ip_protocol;
	control_channels_changed(carrier->encap.node);
}

void carrier_stop(struct carrier *carrier)
{
	flood_cache_clear(&carrier->unicasts);
	encap_ids_clear(&carrier->ids);
	encap_stop(&carrier->encap);
}

/* A peer's IP address may be unknown, so only the link address says whom a message is for. */
void carrier_send_control(struct carrier *carrier, const struct link_peer *to, uint8_t ttl,
			  usec_t jitter, bool repeats, const struct writer *header)
{
	struct envelope envelope = {&carrier->control, .ttl = ttl, .jitter = jitter,
				    .floods = repeats};

	if (to) {
		envelope.to = (struct hop){carrier->control.everyone[FAMILY_IPV4], to->iface};
		envelope.has_mac = true;
		envelope.mac = to->mac;
	}
	if (header->failed)
		carrier->encap.node->counters[COUNT_CONTROL_SEND_FAILED]++;
	else
		control_send(carrier->encap.node, &envelope, header->start, header->length);
}

bool link_peer_equal(const struct link_peer *a, const struct link_peer *b)
{
	return a->iface == b->iface && mac_equal(&a->mac, &b->mac);
}

bool link_peer_of(const struct node *node, const struct hop *hop, struct link_peer *peer)
{
	const struct neighbor *neighbor = neighbor_find(node, hop);

	if (neighbor)
		*peer = (struct link_peer){neighbor->mac, hop->iface};
	return neighbor;
}

bool ends_read(struct header_option *option, struct ends *ends)
{
	if (option->type == OPTION_ENDS) {
		ends->originator = read_addr(&option->value, FAMILY_IPV4);
		ends->destination = read_addr(&option->value, FAMILY_IPV4);
	} else if (option->type == OPTION_PROOF) {
		const uint8_t *bytes = read_bytes(&option->value, PROOF_SIZE);

		ends->proof = proof_from_bytes(bytes, bytes ? PROOF_SIZE : 0);
	}
	return option->type == OPTION_ENDS || option->type == OPTION_PROOF;
}

void ends_write(struct writer *out, const struct ends *ends)
{
	option_begin(out, OPTION_ENDS, 2 * family_addr_size(FAMILY_IPV4));
	write_addr(out, FAMILY_IPV4, &ends->originator);
	write_addr(out, FAMILY_IPV4, &ends->destination);
	if (ends->proof.present) {
		option_begin(out, OPTION_PROOF, PROOF_SIZE);
		write_bytes(out, ends->proof.bytes, PROOF_SIZE);
	}
}
