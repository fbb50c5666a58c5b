/*
 * Finds two sources that have one address, however far apart they are. A flooding protocol brings
 * each one's data to the other's router, and the other protocols need not. So under those, a node
 * that is the first router of some source floods an announcement: a probe whose role is "sources",
 * and which lists their addresses. Nobody answers it, and the first release relays it.
 *
 * A node that hears the address of a source of its own, or hears its own address as the originator,
 * has a sign of a conflict. It replies with a few announcements, so that both sides soon have
 * enough signs. A host that has moved yields no series of signs, since each takes a new datagram
 * on both sides.
 *
 * Every announcement but a reply waits for a pause in those of other nodes. That bounds their cost,
 * however many nodes have sources.
 */
#include <stdlib.h>
#include <string.h>

#include "common/node/group.h"
#include "common/node/private.h"
#include "common/probe/private.h"

#define ANNOUNCEMENT_ROLE "sources"
#define FIRST_WAIT SEC(3) /* outlasts the search for a route, and an election of gateways */
#define INTERVAL SEC(60)
#define PAUSE SEC(4) /* after another node's announcement */
#define SPREAD SEC(3)
#define REPLIES 4
#define REPLY_WAIT SEC(1)
#define REPLY_WAIT_CERTAIN SEC(5) /* keeps a known conflict in both sides' memory */
#define SILENCE_LEAST SEC(2)	  /* after which a fast source counts as gone */

/* One family's announcements. The timer runs while there is something to announce. */
struct announcer {
	struct node *node;
	enum family family;
	struct timer timer;
	usec_t sent_at;
	usec_t heard_at; /* another node's announcement */
	unsigned replies;
	usec_t reply_wait;
	bool has_twin; /* another node has this node's address, so replies need no source */
	size_t turn;   /* where the list of sources begins, if they do not all fit */
};

/* Whether a flow starts here, and has been silent for less than twice its usual interval. */
static bool is_sending(const struct announcer *self, const struct flow *flow)
{
	uint64_t packets = shared_count_read(&flow->stats->packets);
	usec_t heard_at = flow_heard_at(flow);
	usec_t usual = packets > 1 ? (heard_at - flow->created_at) / (usec_t)(packets - 1) : 0;

	return flow->local && addr_family(&flow->key.source) == self->family &&
	       !shared_count_read(&flow->stats->ttl_too_low) &&
	       self->node->now - heard_at < MAX(2 * usual, SILENCE_LEAST);
}

/* A reply lists only the sources that have shown signs of a conflict. */
static bool needs_announcing(const struct announcer *self, const struct flow *flow)
{
	struct place place = {0};

	if (!is_sending(self, flow))
		return false;
	if (self->replies)
		return conflict_find(self->node, &flow->key.source);
	flow->group->proto->strategy->locate(flow->group, &place);
	return !place.floods;
}

static bool has_work(const struct announcer *self)
{
	for (const struct flow *flow = self->node->flows; flow; flow = flow->hh.next)
		if (needs_announcing(self, flow))
			return true;
	return self->has_twin;
}

static bool is_listed(const struct probe_message *announcement, const struct addr *source)
{
	for (size_t i = 0; i < announcement->own_count; i++)
		if (addr_equal(&announcement->own[i], source))
			return true;
	return false;
}

/*
 * Lists the sources that have sent since the last announcement. It lists none unless one has just
 * sent, so that a node falls silent with its sources.
 */
static void list_sources(struct announcer *self, struct probe_message *announcement)
{
	const struct node *node = self->node;
	struct addr *fresh = mem_zalloc((HASH_COUNT(node->flows) + 1) * sizeof(*fresh));
	bool just_sent = false;
	size_t count = 0;

	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		if (flow_heard_at(flow) <= self->sent_at || !needs_announcing(self, flow))
			continue;
		fresh[count++] = flow->key.source;
		just_sent |= node->now - flow_heard_at(flow) < SILENCE_LEAST;
	}
	for (size_t i = 0; just_sent && i < count && announcement->own_count < PROBE_ADDRS_MAX;
	     i++) {
		const struct addr *source = &fresh[(self->turn + i) % count];

		if (!is_listed(announcement, source))
			announcement->own[announcement->own_count++] = *source;
	}
	self->turn += self->replies ? 0 : announcement->own_count;
	free(fresh);
}

static void wait_from(struct announcer *self, usec_t earliest)
{
	timer_start_at(&self->timer, earliest + node_jitter(self->node, SPREAD));
}

static void announce(struct timer *timer)
{
	struct announcer *self = CONTAINER_OF(timer, struct announcer, timer);
	struct node *node = self->node;
	struct probe_message announcement = {.originator = node->address[self->family],
					     .kind = PROBE_MEMBERS,
					     .role = ANNOUNCEMENT_ROLE};

	if (!self->replies && self->heard_at && node->now < self->heard_at + PAUSE) {
		wait_from(self, self->heard_at + PAUSE);
		return;
	}
	list_sources(self, &announcement);
	if (!announcement.own_count && !self->has_twin) {
		if (has_work(self))
			timer_start_at(timer, node->now + REPLY_WAIT);
		return;
	}
	announcement.sequence = probe_next_sequence(node);
	if (addr_is_set(&announcement.originator))
		probe_send(node, announcement, NULL);
	self->sent_at = node->now;
	self->replies -= self->replies > 0;
	self->has_twin &= self->replies > 0;
	wait_from(self, node->now + (self->replies ? self->reply_wait : INTERVAL));
}

static void start_replies(struct announcer *self, bool certain)
{
	self->replies = REPLIES;
	self->reply_wait = certain ? REPLY_WAIT_CERTAIN : REPLY_WAIT;
	timer_start_by(&self->timer,
		       MAX(self->node->now + REPLY_WAIT, self->sent_at + self->reply_wait));
}

static void note_sign(struct announcer *self, const struct addr *addr)
{
	struct node *node = self->node;

	start_replies(self, conflict_note(node, addr,
					  node_owns(node, addr) ? CONFLICT_OWN : CONFLICT_SIDES));
}

void announcers_tell_twin(struct node *node, const struct addr *addr)
{
	struct announcer *self = &node->announcers[addr_family(addr)];

	self->has_twin = true;
	start_replies(self, true);
}

bool probe_is_announcement(const struct probe_message *probe)
{
	return !probe->is_answer && strcmp(probe->role, ANNOUNCEMENT_ROLE) == 0;
}

void announcers_hear(struct node *node, const struct probe_message *probe)
{
	struct announcer *self = &node->announcers[addr_family(&probe->originator)];

	if (node_owns(node, &probe->originator)) {
		self->has_twin = true;
		note_sign(self, &probe->originator);
	}
	if (!probe_is_announcement(probe))
		return;
	self->heard_at = node->now;
	for (const struct flow *flow = node->flows; flow; flow = flow->hh.next) {
		const struct conflict *known;

		if (!is_listed(probe, &flow->key.source) || !is_sending(self, flow))
			continue;
		known = conflict_find(node, &flow->key.source);
		if (!known || flow_heard_at(flow) > known->at)
			note_sign(self, &flow->key.source);
	}
}

void announcers_sweep(struct node *node)
{
	for (int family = 0; family < FAMILY_COUNT; family++) {
		struct announcer *self = &node->announcers[family];

		if (!has_work(self)) {
			self->replies = 0;
			timer_stop(&self->timer);
		} else if (!self->timer.running) {
			wait_from(self, MAX(node->now + FIRST_WAIT,
					    self->sent_at ? self->sent_at + INTERVAL : 0));
		}
	}
}

void announcers_start(struct node *node)
{
	node->announcers = mem_zalloc(FAMILY_COUNT * sizeof(*node->announcers));
	for (int family = 0; family < FAMILY_COUNT; family++) {
		node->announcers[family] = (struct announcer){.node = node, .family = family};
		timer_init(&node->announcers[family].timer, &node->timers, announce);
	}
}

void announcers_stop(struct node *node)
{
	for (int family = 0; family < FAMILY_COUNT; family++)
		timer_stop(&node->announcers[family].timer);
	free(node->announcers);
}
