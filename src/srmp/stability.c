/*
 * The Neighbor Stability Table, and the four measures by which forwarders are chosen. A measure
 * that is not available passes.
 *
 * The draft predicts a link's availability from the nodes' speed and direction, which Linux does
 * not know, and by its own constants the threshold cannot be reached. Here availability is the
 * share of a neighbor's beacons that arrive, and nil if they do not list this node.
 */
#include <stdlib.h>

#include "srmp/mesh.h"

#define AVAILABILITY_MEMORY 8 /* beacons */
#define TICKS_TO_BE_HEARD 3
#define TICKS_MAX 1000000

struct stability {
	struct hop hop;
	uint32_t ticks;
	uint32_t availability; /* in thousandths */
	bool deaf;
	int signal_dbm; /* 0 if unknown */
	uint8_t battery;
	usec_t heard_at;
	UT_hash_handle hh;
};

static struct stability *find(const struct srmp *srmp, const struct hop *hop)
{
	struct stability *entry;

	HASH_FIND(hh, srmp->neighbors, hop, sizeof(*hop), entry);
	return entry;
}

static bool is_gone(const struct srmp *srmp, const struct stability *entry)
{
	return node_now(srmp->node) - entry->heard_at >
	       (SETTINGS(srmp)->allowed_beacon_loss + 1) * TIME(srmp, beacon_interval_ms);
}

/* Beacons go only while some source is active. */
void beacon_due(struct timer *timer)
{
	struct srmp *srmp = CONTAINER_OF(timer, struct srmp, beacon);
	usec_t interval = TIME(srmp, beacon_interval_ms);
	int battery = node_battery_percent(srmp->node);
	struct srmp_message beacon = {SRMP_BEACON,
				      .ends.originator = *node_address(srmp->node, FAMILY_IPV4),
				      .battery = battery < 0 ? BATTERY_UNKNOWN : (uint8_t)battery};

	if (!srmp->meshes)
		return;
	for (const struct stability *each = srmp->neighbors; each && beacon.count < SRMP_LIST_MAX;
	     each = each->hh.next)
		if (!is_gone(srmp, each))
			beacon.list[beacon.count++] = each->hop.addr;
	srmp_count(srmp, COUNT_BEACONS);
	srmp_send(srmp, &beacon, NULL, 1);
	for (struct mesh *mesh = srmp->meshes; mesh; mesh = mesh->hh.next)
		maintenance_check_links(mesh);
	timer_start_at(timer,
		       node_now(srmp->node) + interval - node_jitter(srmp->node, interval / 8));
}

static bool lists_us(const struct srmp *srmp, const struct srmp_message *beacon)
{
	for (size_t i = 0; i < beacon->count; i++)
		if (node_owns(srmp->node, &beacon->list[i]))
			return true;
	return beacon->count == SRMP_LIST_MAX;
}

void beacon_receive(struct srmp *srmp, const struct srmp_message *beacon, const struct hop *from)
{
	usec_t interval = TIME(srmp, beacon_interval_ms);
	struct stability *entry = find(srmp, from);
	struct link_peer peer;

	if (!entry) {
		entry = mem_zalloc(sizeof(*entry));
		entry->hop = *from;
		HASH_ADD(hh, srmp->neighbors, hop, sizeof(*from), entry);
	}
	if (!entry->ticks || is_gone(srmp, entry)) {
		entry->ticks = 0;
		entry->availability = 1000;
	}
	/* Each beacon that is over half an interval overdue counts as lost. */
	for (usec_t late = node_now(srmp->node) - entry->heard_at;
	     entry->ticks && late > interval * 3 / 2; late -= interval)
		entry->availability -= entry->availability / AVAILABILITY_MEMORY;
	entry->availability += (1000 - entry->availability) / AVAILABILITY_MEMORY;
	entry->ticks = MIN(entry->ticks + 1, TICKS_MAX);
	entry->deaf = srmp->meshes && entry->ticks >= TICKS_TO_BE_HEARD && !lists_us(srmp, beacon);
	entry->battery = beacon->battery;
	entry->heard_at = node_now(srmp->node);
	if (link_peer_of(srmp->node, from, &peer))
		entry->signal_dbm = node_signal_dbm(srmp->node, peer.iface, &peer.mac);
}

usec_t stability_heard_at(const struct srmp *srmp, const struct hop *hop)
{
	const struct stability *entry = find(srmp, hop);

	return entry ? entry->heard_at : 0;
}

#define MEASURES 4

/* Returns how many measures the neighbor passes, or -1 if it does not hear this node. */
static int grade(const struct srmp *srmp, const struct hop *hop)
{
	const struct srmp_settings *settings = SETTINGS(srmp);
	const struct stability *entry = find(srmp, hop);

	if (!entry || is_gone(srmp, entry))
		return MEASURES - (settings->stability_threshold > 0);
	if (entry->deaf)
		return -1;
	/* The threshold of availability is in percent, and the measure in thousandths. */
	return (entry->ticks >= settings->stability_threshold) +
	       (-entry->signal_dbm <= (int)settings->signal_threshold) +
	       (entry->availability >= 10 * settings->availability_threshold) +
	       (entry->battery >= settings->battery_threshold);
}

/* The lower address breaks a tie, so that all nodes choose alike and routes share forwarders. */
static bool is_better(const struct srmp *srmp, const struct hop *a, const struct hop *b)
{
	int lead = grade(srmp, a) - grade(srmp, b);

	return lead ? lead > 0 : addr_compare(&a->addr, &b->addr) < 0;
}

size_t stability_choose(const struct mesh *mesh, struct hop chosen[ROUTES_PER_RECEIVER])
{
	const struct hop *best = NULL, *second = NULL;

	for (const struct hop *each = mesh->closer; each < mesh->closer + mesh->closer_count;
	     each++) {
		if (!best || is_better(mesh->srmp, each, best)) {
			second = best;
			best = each;
		} else if (!second || is_better(mesh->srmp, each, second)) {
			second = each;
		}
	}
	if (!best)
		return 0;
	chosen[0] = *best;
	if (!second || grade(mesh->srmp, second) < MEASURES)
		return 1;
	chosen[1] = *second;
	return 2;
}

bool stability_is_deaf(const struct srmp *srmp, const struct hop *hop)
{
	return grade(srmp, hop) < 0;
}

void stability_describe(const struct srmp *srmp, const struct hop *hop, json_object *row)
{
	const struct stability *entry = find(srmp, hop);

	if (!entry || is_gone(srmp, entry))
		return;
	report_number(row, "ticks", entry->ticks);
	report_number(row, "availability", entry->deaf ? 0 : (entry->availability + 5) / 10);
	json_object_object_add(row, "signal_dbm",
			       entry->signal_dbm ? json_object_new_int(entry->signal_dbm) : NULL);
	json_object_object_add(
		row, "battery",
		entry->battery != BATTERY_UNKNOWN ? json_object_new_int(entry->battery) : NULL);
}

void stability_forget(struct srmp *srmp, const struct hop *hop)
{
	struct stability *entry = find(srmp, hop);

	if (entry)
		HASH_REMOVE(srmp->neighbors, entry);
	free(entry);
}

void stability_clear(struct srmp *srmp)
{
	HASH_FREE_ALL(srmp->neighbors);
}
