/* HELLO messages. With many neighbors they are split, as section 11.1 allows. */
#include <stdlib.h>
#include <string.h>

#include "common/lib/util.h"
#include "common/node/log.h"
#include "flood/nhdp.h"
#include "rfc5444/timecode.h"
#include "rfc5444/writer.h"

#define BLOCK_ADDRS 40
#define HELLO_MAX 1400

enum column {
	COLUMN_LOCAL_IF,
	COLUMN_LINK_STATUS,
	COLUMN_OTHER_NEIGHB,
	COLUMN_MPR,
	COLUMN_PRIORITY,
	COLUMN_QUALITY,
	COLUMN_COUNT
};

static const struct {
	uint8_t type, ext;
} columns[COLUMN_COUNT] = {
	{TLV_LOCAL_IF, 0},  {TLV_LINK_STATUS, 0}, {TLV_OTHER_NEIGHB, 0},
	{TLV_SMF, SMF_MPR}, {TLV_SMF, SMF_ECDS},  {TLV_QUALITY, 0},
};

/* An address with its TLVs' values. */
struct row {
	struct addr addr;
	int values[COLUMN_COUNT];
};

static struct row blank_row(const struct addr *addr)
{
	struct row row = {.addr = *addr};

	for (int column = 0; column < COLUMN_COUNT; column++)
		row.values[column] = RFC5444_NO_VALUE;
	return row;
}

static struct row *row_for(struct row *rows, size_t *count, const struct addr *addr)
{
	for (size_t i = 0; i < *count; i++)
		if (addr_equal(&rows[i].addr, addr))
			return &rows[i];
	rows[*count] = blank_row(addr);
	return &rows[(*count)++];
}

static void add_own(struct hop own[OWN_ADDRS_MAX], size_t *count, const struct addr *addr,
		    uint8_t iface)
{
	for (size_t i = 0; i < *count; i++)
		if (addr_equal(&own[i].addr, addr))
			return;
	if (*count < OWN_ADDRS_MAX)
		own[(*count)++] = (struct hop){*addr, iface};
}

static void add_all_own(const struct nhdp *nhdp, struct hop own[OWN_ADDRS_MAX], size_t *count,
			uint8_t iface)
{
	const struct link_info *link = &node_iface(nhdp->proto->node, iface)->link;

	/* A neighbor keeps no more than ROUTER_ADDRS_MAX. */
	for (size_t i = 0; i < link->addr_count && *count < ROUTER_ADDRS_MAX; i++)
		if (addr_family(&link->addrs[i].addr) == nhdp->family)
			add_own(own, count, &link->addrs[i].addr, iface);
}

size_t nhdp_own_addresses(const struct nhdp *nhdp, uint8_t iface, struct hop own[OWN_ADDRS_MAX])
{
	const struct node *node = nhdp->proto->node;
	uint32_t speakers = iface_speakers(node, nhdp->family);
	size_t count = 0;

	add_own(own, &count, iface_address(node_iface(node, iface), nhdp->family), iface);
	FOR_EACH_IFACE(slot, speakers)
		add_own(own, &count, iface_address(node_iface(node, slot), nhdp->family), slot);
	add_all_own(nhdp, own, &count, iface);
	FOR_EACH_IFACE(slot, speakers)
		add_all_own(nhdp, own, &count, slot);
	return count;
}

static size_t list_own(const struct nhdp *nhdp, uint8_t iface, struct row *rows)
{
	struct hop own[OWN_ADDRS_MAX];
	size_t count = nhdp_own_addresses(nhdp, iface, own);

	for (size_t i = 0; i < count; i++) {
		rows[i] = blank_row(&own[i].addr);
		rows[i].values[COLUMN_LOCAL_IF] = own[i].iface == iface ? THIS_IF : OTHER_IF;
	}
	return count;
}

static size_t list_neighbors(const struct nhdp *nhdp, uint8_t iface, struct row *rows)
{
	size_t count = 0;

	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next) {
		if (link->hop.iface == iface)
			row_for(rows, &count, &link->hop.addr)->values[COLUMN_LINK_STATUS] =
				(int)link->status;
		else if (link->status == LINK_LOST)
			row_for(rows, &count, &link->hop.addr)->values[COLUMN_OTHER_NEIGHB] =
				LINK_LOST;
		if (link->status != LINK_SYMMETRIC && link->is_measurable) {
			int *worth =
				&row_for(rows, &count, &link->hop.addr)->values[COLUMN_QUALITY];

			*worth = MAX(*worth, link->worth);
		}
	}
	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next) {
		for (size_t i = 0; link->status == LINK_SYMMETRIC && i < link->addr_count; i++) {
			int *values = row_for(rows, &count, &link->addrs[i])->values;

			values[COLUMN_OTHER_NEIGHB] = values[COLUMN_LINK_STATUS] == LINK_SYMMETRIC
							      ? RFC5444_NO_VALUE
							      : LINK_SYMMETRIC;
			values[COLUMN_PRIORITY] = link->priority;
			if (link->is_mpr)
				values[COLUMN_MPR] = SMF_MPR_CHOSEN;
		}
	}
	return count;
}

static void write_block(struct rfc5444_writer *out, const struct row *rows, size_t count)
{
	int values[RFC5444_BLOCK_MAX];

	if (!count)
		return;
	rfc5444_write_addresses(out, addr_bytes(&rows->addr), sizeof(*rows), NULL, count);
	for (int column = 0; column < COLUMN_COUNT; column++) {
		for (size_t i = 0; i < count; i++)
			values[i] = rows[i].values[column];
		rfc5444_write_values(out, columns[column].type, columns[column].ext, values);
	}
}

static void write_byte_tlv(struct rfc5444_writer *out, uint8_t type, uint8_t ext, uint8_t value)
{
	rfc5444_write_tlv(out,
			  &(struct rfc5444_tlv){.type = type, .ext = ext, .value = {&value, 1}});
}

static void send_part(struct nhdp *nhdp, uint8_t iface, const struct row *neighbors, size_t count)
{
	const struct nhdp_settings *settings = NHDP_SETTINGS(nhdp);
	uint8_t bytes[HELLO_MAX];
	struct rfc5444_writer out = rfc5444_writer(bytes, sizeof(bytes));
	struct row own[OWN_ADDRS_MAX];
	/* Another daemon's neighbors must hear only its own hellos from this address. */
	bool wrapped = mux_is_shared(nhdp->proto->node, iface, nhdp->family);

	if (wrapped)
		rfc5444_write_packet(&out, &(struct rfc5444_packet_header){0});
	rfc5444_write_message(&out,
			      &(struct rfc5444_message_header){
				      .type = NHDP_HELLO,
				      .address_length = (uint8_t)family_addr_size(nhdp->family)});
	write_byte_tlv(&out, RFC5444_VALIDITY_TIME, 0, rfc5444_time_encode(settings->hold_time_ms));
	write_byte_tlv(&out, RFC5444_INTERVAL_TIME, 0,
		       rfc5444_time_encode(settings->hello_interval_ms));
	if (nhdp->chooses_mprs)
		rfc5444_write_tlv(&out, &(struct rfc5444_tlv){.type = TLV_SMF, .ext = SMF_MPR});
	write_byte_tlv(&out, TLV_SMF, SMF_ECDS, (uint8_t)nhdp->priority);
	rfc5444_write_tlv(&out, &(struct rfc5444_tlv){.type = TLV_QUALITY});
	write_block(&out, own, list_own(nhdp, iface, own));
	write_block(&out, neighbors, count);
	if (out.error != RFC5444_OK) {
		node_count(nhdp->proto->node, COUNT_CONTROL_SEND_FAILED, 1);
		return;
	}
	nhdp->proto->counters[NHDP_HELLO_SENT]++;
	if (wrapped)
		mux_tell_neighbors(nhdp->proto->node,
				   &(struct mux_envelope){nhdp->family, .ifaces = IFACE_BIT(iface)},
				   NEIGHBOR_TLV_NHDP,
				   &(struct writer){.start = bytes, .length = out.length});
	else
		mux_send(nhdp->proto->node,
			 &(struct mux_envelope){nhdp->family, .ifaces = IFACE_BIT(iface)}, bytes,
			 out.length);
}

/* Equal values side by side share a TLV. */
static int by_values(const void *a, const void *b)
{
	return memcmp(((const struct row *)a)->values, ((const struct row *)b)->values,
		      COLUMN_PRIORITY * sizeof(int));
}

void nhdp_send_hellos(struct nhdp *nhdp)
{
	struct row *rows =
		mem_zalloc(HASH_COUNT(nhdp->links) * (ROUTER_ADDRS_MAX + 1) * sizeof(*rows));
	int degree = 0;

	/* A node judges itself by the priority that its neighbors know. */
	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next)
		degree += link->status == LINK_SYMMETRIC && degree < SMF_PRIORITY_MAX;
	if (degree != nhdp->priority)
		nhdp_note_change(nhdp);
	nhdp->priority = degree;
	FOR_EACH_IFACE(slot, iface_speakers(nhdp->proto->node, nhdp->family)) {
		size_t count = list_neighbors(nhdp, slot, rows);

		qsort(rows, count, sizeof(*rows), by_values);
		for (size_t done = 0; done == 0 || done < count; done += BLOCK_ADDRS)
			send_part(nhdp, slot, rows + done, MIN(count - done, BLOCK_ADDRS));
	}
	free(rows);
}

/* One TLV's value: RFC5444_NO_VALUE without the TLV, and `empty` if it has no bytes. */
static int value_of(struct rfc5444_tlvs *tlvs, uint8_t type, uint8_t ext, int empty)
{
	struct rfc5444_span value;

	if (!rfc5444_find(tlvs, type, ext, &value))
		return RFC5444_NO_VALUE;
	return value.length ? value.data[0] : empty;
}

static int priority_of(struct rfc5444_tlvs tlvs, uint8_t algorithm)
{
	int value = value_of(&tlvs, TLV_SMF, algorithm, SMF_PRIORITY_DEFAULT);

	return value == RFC5444_NO_VALUE ? NO_PRIORITY : value & SMF_PRIORITY_MAX;
}

static int quality_of(struct rfc5444_tlvs tlvs)
{
	return value_of(&tlvs, TLV_QUALITY, 0, 0);
}

/* Reads an address and its TLVs. Returns false if one TLV has two different values. */
static bool read_row(enum family family, const struct rfc5444_address *address, struct row *row)
{
	row->addr = addr_from_bytes(family, address->bytes);
	row->values[COLUMN_PRIORITY] = priority_of(address->tlvs, SMF_ECDS);
	row->values[COLUMN_QUALITY] = quality_of(address->tlvs);
	for (int column = 0; column < COLUMN_PRIORITY; column++) {
		struct rfc5444_tlvs tlvs = address->tlvs;
		int second;

		row->values[column] = value_of(&tlvs, columns[column].type, columns[column].ext, 0);
		second = value_of(&tlvs, columns[column].type, columns[column].ext, 0);
		if (second != RFC5444_NO_VALUE && second != row->values[column])
			return false;
	}
	return true;
}

/* Validates a hello by section 12.1. Returns why it is invalid, or NULL if it is valid. */
static const char *check(const struct nhdp *nhdp, const struct rfc5444_message *message,
			 uint64_t *validity_ms)
{
	const struct rfc5444_message_header *header = &message->header;
	struct rfc5444_addresses walk = rfc5444_addresses(message);
	struct rfc5444_tlvs tlvs = message->tlvs;
	struct rfc5444_address address;
	struct rfc5444_span value;
	struct row row;

	if (header->address_length != family_addr_size(nhdp->family))
		return "its addresses are of another family";
	if ((header->has_hop_limit && header->hop_limit != 1) ||
	    (header->has_hop_count && header->hop_count))
		return "it was forwarded";
	if (!rfc5444_find(&tlvs, RFC5444_VALIDITY_TIME, 0, &value) ||
	    !rfc5444_time_value(value, 1, validity_ms) ||
	    rfc5444_find(&tlvs, RFC5444_VALIDITY_TIME, 0, NULL))
		return "it needs exactly one validity time";
	while (rfc5444_next_address(&walk, &address)) {
		if (!read_row(nhdp->family, &address, &row))
			return "an address has two different values of one TLV";
		if (row.values[COLUMN_LOCAL_IF] == RFC5444_NO_VALUE)
			continue;
		if (node_owns(nhdp->proto->node, &row.addr))
			return "it claims an address of this node";
		if (row.values[COLUMN_LINK_STATUS] != RFC5444_NO_VALUE ||
		    row.values[COLUMN_OTHER_NEIGHB] != RFC5444_NO_VALUE)
			return "it is its own neighbor";
	}
	return NULL;
}

/* Sections 12.3 and 12.5: the sender's addresses, and what it says of this node. */
static void read_link(struct nhdp *nhdp, struct nhdp_link *link,
		      const struct rfc5444_message *message, usec_t until)
{
	const struct node *node = nhdp->proto->node;
	const struct addr *own = iface_address(node_iface(node, link->hop.iface), nhdp->family);
	struct rfc5444_addresses walk = rfc5444_addresses(message);
	struct rfc5444_address address;
	struct row row;

	link->heard_until = until;
	link->priority = priority_of(message->tlvs, SMF_ECDS);
	link->willingness = priority_of(message->tlvs, SMF_MPR);
	link->is_measurable = quality_of(message->tlvs) != RFC5444_NO_VALUE;
	link->addrs[0] = link->hop.addr;
	link->addr_count = 1;
	while (rfc5444_next_address(&walk, &address) && read_row(nhdp->family, &address, &row)) {
		int status = row.values[COLUMN_LINK_STATUS];

		if (row.values[COLUMN_LOCAL_IF] != RFC5444_NO_VALUE &&
		    link->addr_count < ROUTER_ADDRS_MAX && !addr_equal(&row.addr, &link->hop.addr))
			link->addrs[link->addr_count++] = row.addr;
		if (!own || !addr_equal(&row.addr, own) || status < LINK_LOST ||
		    status > LINK_HEARD)
			continue;
		link->symmetric_until = status == LINK_LOST ? 0 : until;
		link->is_selector = row.values[COLUMN_MPR] != RFC5444_NO_VALUE &&
				    row.values[COLUMN_MPR] & SMF_MPR_CHOSEN;
	}
}

/* Updates the link's 2-Hop Tuples from a hello (section 12.6). */
static void read_two_hops(struct nhdp *nhdp, struct nhdp_link *link,
			  const struct rfc5444_message *message, usec_t until)
{
	struct rfc5444_addresses walk = rfc5444_addresses(message);
	struct rfc5444_address address;
	struct row row;

	while (rfc5444_next_address(&walk, &address) && read_row(nhdp->family, &address, &row)) {
		int status = row.values[COLUMN_LINK_STATUS],
		    other = row.values[COLUMN_OTHER_NEIGHB];
		bool symmetric = status == LINK_SYMMETRIC || other == LINK_SYMMETRIC;

		/* The sender's own other addresses are served by this very link. */
		if (!addr_equal(&row.addr, &link->hop.addr))
			nhdp_note_served(nhdp, &row.addr,
					 symmetric || row.values[COLUMN_LOCAL_IF] == OTHER_IF,
					 row.values[COLUMN_QUALITY], until);
		if ((symmetric || status == LINK_LOST || status == LINK_HEARD ||
		     other == LINK_LOST) &&
		    !node_owns(nhdp->proto->node, &row.addr))
			nhdp_set_two_hop(nhdp, link,
					 &(struct two_hop){row.addr, row.values[COLUMN_PRIORITY],
							   symmetric ? until : 0});
	}
}

/* Whether the hello is another daemon's, from a neighbor that sends Roamcast's too. */
static bool is_second_voice(const struct nhdp *nhdp, const struct rfc5444_message *message,
			    const struct message *packet)
{
	const struct node *node = nhdp->proto->node;
	bool has_mac = node_iface(node, packet->from.iface)->link.has_mac;

	if (quality_of(message->tlvs) != RFC5444_NO_VALUE)
		return false;
	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next)
		if (link->is_measurable && link->hop.iface == packet->from.iface &&
		    (has_mac ? mac_equal(&link->mac, &packet->mac)
			     : addr_equal(&link->hop.addr, &packet->from.addr)))
			return packet->foreign || link->heard_until > node_now(node);
	return false;
}

void nhdp_receive_hello(struct nhdp *nhdp, const struct rfc5444_message *message,
			const struct message *packet)
{
	struct node *node = nhdp->proto->node;
	uint64_t validity_ms = 0;
	const char *fault = check(nhdp, message, &validity_ms);
	struct nhdp_link *link = fault || is_second_voice(nhdp, message, packet)
					 ? NULL
					 : nhdp_obtain(nhdp, &packet->from);
	/* A link ends with its neighbor in any case. */
	usec_t until =
		node_now(node) + MSEC(MIN(validity_ms, node_config(node)->neighbor_timeout_ms));
	struct nhdp_link before;

	if (fault) {
		nhdp->proto->counters[NHDP_HELLO_INVALID]++;
		log_remote(node, "invalid NHDP hello from %s: %s",
			   addr_text(&packet->from.addr).text, fault);
	}
	if (!link)
		return;
	before = *link;
	link->mac = packet->mac;
	read_link(nhdp, link, message, until);
	if (before.priority != link->priority || before.willingness != link->willingness ||
	    before.addr_count != link->addr_count ||
	    memcmp(before.addrs, link->addrs, sizeof(link->addrs)) != 0)
		nhdp_note_change(nhdp);
	nhdp_update_link(nhdp, link);
	if (link->status == LINK_SYMMETRIC)
		read_two_hops(nhdp, link, message, until);
}
