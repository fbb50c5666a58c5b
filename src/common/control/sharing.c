/*
 * Packet sequence numbers on RFC 5444's port, and what changes when another daemon uses it too.
 *
 * RFC 8245 section 4.4 gives each interface one multiplexer, whose packets to each destination are
 * numbered in one series. OLSRv2 measures a link by the gaps in that series (RFC 7779), so it
 * cannot bear a second series from the same address. While another program on this host listens to
 * the MANET routers' group, this node's packets for everybody therefore go to an address that only
 * Roamcast reads: the subnet's broadcast address, or else the group of all hosts.
 *
 * The first release reads the subnet's broadcast address, but not the group of all hosts. So where
 * there is no subnet, a message that it needs stays on the MANET routers' group, without a number.
 */
#include "common/control/private.h"
#include "common/control/rfc5444_mux.h"
#include "common/node/log.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"
#include "rfc5444/wire.h"

#define OLSR_HELLO 0
#define OLSR_TC 1
#define OLSR_TLV_MPR_WILLING 7
/* The other daemon may only be restarting. */
#define SHARING_MEMORY SEC(30)

bool mux_is_shared(const struct node *node, uint8_t iface, enum family family)
{
	return node->ifaces[iface].manet_port[family].shared_until > node->now;
}

void mux_note_program(struct node *node, uint8_t iface, const struct addr *group)
{
	enum family family = addr_family(group);
	struct channel channel = mux_channel();

	if (!addr_equal(group, &channel.everyone[family]))
		return;
	if (!mux_is_shared(node, iface, family))
		log_message(node, LEVEL_INFO,
			    "another daemon listens to %s on %s, so this one sends no NHDP hellos "
			    "there",
			    addr_text(group).text, node->ifaces[iface].name);
	node->ifaces[iface].manet_port[family].shared_until = node->now + SHARING_MEMORY;
}

/* Changes `to` into an address that the other daemons do not read. False if it must stay. */
static bool step_aside(const struct iface *iface, bool may_step_aside, struct addr *to)
{
	const struct addr *own = iface_address(iface, FAMILY_IPV4);
	bool ipv4 = addr_family(to) == FAMILY_IPV4;

	for (size_t i = 0; ipv4 && own && i < iface->link.addr_count; i++) {
		const struct prefix *subnet = &iface->link.addrs[i];

		if (addr_equal(&subnet->addr, own) && subnet->length < 31) {
			*to = addr_from_ipv4(addr_to_ipv4(own) | UINT32_MAX >> subnet->length);
			return true;
		}
	}
	if (may_step_aside)
		*to = addr_all_hosts(addr_family(to));
	return may_step_aside;
}

void mux_number_packet(struct node *node, const struct envelope *envelope, struct hop *to,
		       struct reader packet, struct writer *out)
{
	struct iface *iface = &node->ifaces[to->iface];
	enum family family = addr_family(&to->addr);
	struct neighbor *neighbor = neighbor_find(node, to);
	uint16_t *next = &iface->manet_port[family].next_to_all;

	if (!addr_is_multicast(&to->addr))
		next = neighbor ? &neighbor->next_packet
				: &iface->manet_port[family].next_to_others;
	else if (mux_is_shared(node, to->iface, family) &&
		 !step_aside(iface, envelope->may_step_aside, &to->addr))
		next = NULL;
	if (next) {
		write_u8(out, read_u8(&packet) | PACKET_HAS_SEQ);
		write_u16(out, (*next)++);
	}
	write_bytes(out, packet.next, packet.left);
}

bool mux_is_olsr(const struct message *received)
{
	struct rfc5444_packet packet;
	struct rfc5444_message message;

	if (rfc5444_read_packet(&packet, received->data, received->length) != RFC5444_OK ||
	    !rfc5444_next_message(&packet, &message) || message.error != RFC5444_OK)
		return false;
	return message.header.type == OLSR_TC ||
	       (message.header.type == OLSR_HELLO &&
		rfc5444_find(&message.tlvs, OLSR_TLV_MPR_WILLING, 0, NULL));
}
