/*
 * The Neighbor Stability Table, and the four measures by which forwarders are chosen. A measure
 * that is not available passes.
 *
 * The draft predicts a link's availability from the nodes' speed and direction, which Linux does
 * not know, and by its own constants the threshold cannot be reached. Here availability is the
 * share of frames that cross the link, as the core measures it. Its threshold is relative to the
 * usual link, since collisions lower all shares.
 */
#include <stdlib.h>

#include "srmp/mesh.h"

#define MEASURES 4
#define TICKS_TO_BE_HEARD 3
#define TICKS_MAX 1000000

struct stability {
	struct hop hop;
	uint32_t ticks;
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
	link_keep_reporting(srmp->node, FAMILY_IPV4);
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

/* A neighbor whose beacons leave this node out does not hear it, unless its reports say so. */
static void note_hearing(struct srmp *srmp, const struct stability *entry, bool listed)
{
	if (listed && link_is_blacklisted(srmp->node, &entry->hop))
		link_note_answer(srmp->node, &entry->hop, 0);
	else if (!listed && srmp->meshes && entry->ticks >= TICKS_TO_BE_HEARD)
		link_blacklist(srmp->node, &entry->hop,
			       TICKS_TO_BE_HEARD * TIME(srmp, beacon_interval_ms));
}

void beacon_receive(struct srmp *srmp, const struct srmp_message *beacon, const struct hop *from)
{
	struct stability *entry = find(srmp, from);
	struct link_peer peer;

	if (!entry) {
		entry = mem_zalloc(sizeof(*entry));
		entry->hop = *from;
		HASH_ADD(hh, srmp->neighbors, hop, sizeof(*from), entry);
	}
	entry->ticks = is_gone(srmp, entry) ? 1 : MIN(entry->ticks + 1, TICKS_MAX);
	note_hearing(srmp, entry, lists_us(srmp, beacon));
	entry->battery = beacon->battery;
	entry->heard_at = node_now(srmp->node);
	if (link_peer_of(srmp->node, from, &peer))
		entry->signal_dbm = node_signal_dbm(srmp->node, peer.iface, &peer.mac);
}

/* In percent. It is full for a neighbor that sends no reports, since the measure then passes. */
static uint32_t availability(const struct srmp *srmp, const struct hop *hop)
{
	struct link_quality link = link_quality(srmp->node, hop);

	if (link_is_blacklisted(srmp->node, hop))
		return 0;
	return link.measured ? (link.in + link.out) * 50 / SHARE_ALL : 100;
}

static bool is_stable(const struct srmp *srmp, const struct hop *hop)
{
	const struct stability *entry = find(srmp, hop);

	return (entry && !is_gone(srmp, entry) ? entry->ticks : 0) >=
	       SETTINGS(srmp)->stability_threshold;
}

/* Returns how many measures the neighbor passes, or -1 if it does not hear this node. */
static int grade(const struct srmp *srmp, const struct hop *hop)
{
	const struct srmp_settings *settings = SETTINGS(srmp);
	const struct stability *entry = find(srmp, hop);

	if (link_is_blacklisted(srmp->node, hop))
		return -1;
	return is_stable(srmp, hop) +
	       (!entry || -entry->signal_dbm <= (int)settings->signal_threshold) +
	       (availability(srmp, hop) * SHARE_ALL >=
		settings->availability_threshold * link_usual_share(srmp->node)) +
	       (!entry || entry->battery >= settings->battery_threshold);
}

/* Beacons begin with the first request, so a second route does not wait for stability. */
bool stability_is_fit(const struct srmp *srmp, const struct hop *hop)
{
	return grade(srmp, hop) + !is_stable(srmp, hop) == MEASURES;
}

/*
 * Of two neighbors with one grade, the clearly cheaper is better, and then the one nearer the
 * source. Otherwise the lower address wins, so that all nodes choose alike and routes share
 * forwarders.
 */
static bool is_better(const struct srmp *srmp, const struct relayer *a, const struct relayer *b)
{
	int lead = grade(srmp, &a->hop) - grade(srmp, &b->hop);
	uint32_t first = link_excess_cost(srmp->node, &a->hop);
	uint32_t second = link_excess_cost(srmp->node, &b->hop);

	if (lead)
		return lead > 0;
	if (first != second)
		return first < second;
	if (a->ttl != b->ttl)
		return a->ttl > b->ttl;
	return addr_compare(&a->hop.addr, &b->hop.addr) < 0;
}

static bool has_passed(const struct srmp_message *reply, const struct hop *hop)
{
	for (size_t i = 0; reply && i < reply->count; i++)
		if (addr_equal(&reply->list[i], &hop->addr))
			return true;
	return false;
}

size_t stability_choose(const struct mesh *mesh, const struct srmp_message *reply,
			struct hop chosen[ROUTES_PER_RECEIVER])
{
	const struct relayer *best = NULL, *second = NULL;

	for (const struct relayer *each = mesh->closer; each < mesh->closer + mesh->closer_count;
	     each++) {
		if (has_passed(reply, &each->hop))
			continue;
		if (!best || is_better(mesh->srmp, each, best)) {
			second = best;
			best = each;
		} else if (!second || is_better(mesh->srmp, each, second)) {
			second = each;
		}
	}
	if (!best)
		return 0;
	chosen[0] = best->hop;
	if (!second || !stability_is_fit(mesh->srmp, &second->hop))
		return 1;
	chosen[1] = second->hop;
	return 2;
}

void stability_describe(const struct srmp *srmp, const struct hop *hop, json_object *row)
{
	const struct stability *entry = find(srmp, hop);

	if (!entry || is_gone(srmp, entry))
		return;
	show_number(row, "ticks", entry->ticks);
	show_number(row, "availability", availability(srmp, hop));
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
