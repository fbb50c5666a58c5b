/* Sends and receives the reports from which links are measured. docs/links.md has the format. */
#include "common/link/private.h"
#include "common/node/events.h"
#include "common/node/private.h"

#define INTERVAL_UNIT MSEC(100)
#define REPORT_MAX 1400
#define ENTRY_SIZE 4
#define UNICAST_SIZE 5

#define FLAG_LAST 0x01	  /* no more reports follow */
#define FLAG_PARTIAL 0x02 /* not every link fitted */
/* The high bits of the flags count the earlier reports in a row. */
#define EARLIER_SHIFT 4
#define EARLIER_MOST 15

/* A share takes seven bits of a byte, whose top bit says that a unicast part follows. */
#define HAS_UNICAST 0x80U
#define WIRE_ALL 125U
#define WIRE_UNKNOWN 127U

static usec_t interval_of(const struct node *node)
{
	return MSEC(node->config->link.report_interval_ms);
}

/* Names a link address in three bytes: the vendor's half folded onto the card's. */
static uint32_t tag_of(const struct mac *mac)
{
	struct reader bytes = reader_of(mac->bytes, sizeof(mac->bytes));
	uint32_t vendor = (uint32_t)read_u8(&bytes) << 16;
	uint32_t card;

	vendor |= read_u16(&bytes);
	card = (uint32_t)read_u8(&bytes) << 16;
	card |= read_u16(&bytes);
	return (card + vendor * 0x3779b1U) & 0xffffff;
}

static uint8_t to_wire(uint32_t share)
{
	return (uint8_t)((share * WIRE_ALL + SHARE_ALL / 2) / SHARE_ALL);
}

static uint32_t from_wire(uint32_t byte)
{
	byte &= ~HAS_UNICAST;
	return byte > WIRE_ALL ? SHARE_UNKNOWN : byte * SHARE_ALL / WIRE_ALL;
}

static uint32_t unicast_sent(const struct link *link)
{
	return link->unicast_sent + (link->slot ? link->slot->unicast_sent : 0);
}

static uint32_t unicast_heard(const struct link *link)
{
	return link->unicast_heard + (link->slot ? link->slot->unicast_heard : 0);
}

bool link_carries_unicast(const struct node *node, const struct link *link)
{
	return link->unicast_at && node->now - link->unicast_at < UNICAST_MEMORY;
}

static void write_entry(const struct node *node, struct link *link, struct writer *out)
{
	struct link_quality quality = link_judge(node, link);
	uint32_t total = unicast_sent(link) + unicast_heard(link);
	bool unicast;

	if (total != link->unicast_total)
		link->unicast_at = node->now;
	link->unicast_total = total;
	unicast = link_carries_unicast(node, link);
	write_u32(out,
		  tag_of(&link->key.mac) << 8 | to_wire(quality.in) | (unicast ? HAS_UNICAST : 0));
	if (!unicast)
		return;
	write_u32(out, unicast_sent(link));
	write_u8(out, estimate_frames(&link->unicast_in) < UNICAST_FRAMES_LEAST
			      ? WIRE_UNKNOWN
			      : to_wire(quality.unicast_in));
}

static void send_report(struct node *node, uint8_t iface, enum family family, bool last)
{
	usec_t earlier = (node->now - node->links->reporting_since) / interval_of(node);
	uint8_t bytes[REPORT_MAX];
	struct writer out =
		writer_of(bytes, MIN(sizeof(bytes), mux_neighbor_max_length(node, family)));

	write_u8(&out,
		 (uint8_t)((last ? FLAG_LAST : 0) | MIN(earlier, EARLIER_MOST) << EARLIER_SHIFT));
	write_u8(&out, (uint8_t)((interval_of(node) + INTERVAL_UNIT - 1) / INTERVAL_UNIT));
	/* The count includes the frame that carries it. */
	write_u32(&out, node->links->radios[iface].group_sent +
				node->tables->state->group_sent[iface] + 1);
	for (struct link *link = node->links->table; link; link = link->hh.next) {
		if (link->key.iface != iface || !link->reported_at)
			continue;
		if (out.length + ENTRY_SIZE + UNICAST_SIZE > out.capacity)
			bytes[0] |= FLAG_PARTIAL;
		else
			write_entry(node, link, &out);
	}
	mux_tell_neighbors(node, &(struct mux_envelope){family, .ifaces = IFACE_BIT(iface)},
			   NEIGHBOR_TLV_LINKS, &out);
}

static void time_data(const struct node *node, struct link *link)
{
	uint32_t heard = link->slot ? link->slot->group_heard + link->slot->unicast_heard : 0;

	link->data_interval = heard == link->data_heard
				      ? 0
				      : MAX(interval_of(node) / (heard - link->data_heard), 1);
	link->data_heard = heard;
}

static void report_due(struct timer *timer)
{
	struct links *links = CONTAINER_OF(timer, struct links, report);
	struct node *node = links->node;
	usec_t next = node->now + interval_of(node) - node_jitter(node, interval_of(node) / 8);
	bool last = next >=
		    MAX(links->reporting_until[FAMILY_IPV4], links->reporting_until[FAMILY_IPV6]);
	uint32_t left = iface_set(node, ROLE_MESH);

	links_read_driver(node);
	for (struct link *link = links->table; link; link = link->hh.next)
		time_data(node, link);
	/* One report serves both families, since it names link addresses. */
	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		if (node->now >= links->reporting_until[family])
			continue;
		FOR_EACH_IFACE(slot, left & iface_speakers(node, family))
			send_report(node, slot, family, last);
		left &= ~iface_speakers(node, family);
	}
	node_links_reported(node);
	if (last)
		links->reporting_since = 0;
	else
		timer_start_at(timer, next);
}

void link_keep_reporting(struct node *node, enum family family)
{
	struct links *links = node->links;

	links->reporting_until[family] = node->now + REPORTS_AFTER_WORK * interval_of(node);
	if (links->reporting_since)
		return;
	links->reporting_since = node->now;
	timer_start_at(&links->report, node->now + node_jitter(node, interval_of(node) / 2));
}

/* Finds this node's entry. A report that should have one and has none says that it is not heard. */
static void read_entries(struct node *node, struct link *link, struct reader entries, uint8_t flags)
{
	uint32_t own = tag_of(&node->ifaces[link->key.iface].link.mac);
	usec_t since = node->links->reporting_since;
	bool listed = false;

	link->good_links = 0;
	while (entries.left) {
		uint32_t entry = read_u32(&entries), share = from_wire(entry & 0xff);
		struct reader unicast = read_part(&entries, entry & HAS_UNICAST ? UNICAST_SIZE : 0);

		if (entries.failed) {
			node->counters[COUNT_CONTROL_MALFORMED]++;
			return;
		}
		link->good_links += share != SHARE_UNKNOWN && share >= SHARE_USABLE;
		if (entry >> 8 != own || listed)
			continue;
		listed = true;
		link->out = share;
		if (entry & HAS_UNICAST) {
			estimate_count(&link->unicast_in, read_u32(&unicast), unicast_heard(link),
				       node->now);
			link->unicast_out = from_wire(read_u8(&unicast));
		} else {
			link->unicast_in = (struct estimate){0};
			link->unicast_out = SHARE_UNKNOWN;
		}
	}
	if (!listed && !(flags & FLAG_PARTIAL) && since &&
	    flags >> EARLIER_SHIFT >= REPORTS_TO_BE_LISTED &&
	    node->now - since > REPORTS_TO_BE_LISTED * interval_of(node))
		link->out = 0;
}

static void receive_report(void *context, const struct rfc5444_message *message,
			   const struct message *packet)
{
	struct node *node = context;
	struct link *link = link_of(node, &packet->from);
	struct reader in;
	uint8_t flags, interval;
	uint32_t sent;

	if (!link || !mux_neighbor_value(message, NEIGHBOR_TLV_LINKS, &in))
		return;
	flags = read_u8(&in);
	interval = read_u8(&in);
	sent = read_u32(&in);
	if (in.failed) {
		node->counters[COUNT_CONTROL_MALFORMED]++;
		return;
	}
	estimate_count(&link->in, sent,
		       link->group_heard + (link->slot ? link->slot->group_heard : 0), node->now);
	link->reported_at = node->now;
	link->report_interval = flags & FLAG_LAST ? 0 : interval * INTERVAL_UNIT;
	read_entries(node, link, in, flags);
}

void link_reports_start(struct links *links)
{
	uint32_t start = node_random(links->node, UINT32_MAX);

	for (size_t i = 0; i < IFACES_MAX; i++)
		links->radios[i].group_sent = start;
	timer_init(&links->report, &links->node->timers, report_due);
	links->reports = (struct mux_user){
		.type = MESSAGE_NEIGHBOR, .receive = receive_report, .context = links->node};
	mux_listen(links->node, &links->reports);
}
