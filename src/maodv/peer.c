/*
 * Tests a link with unicast frames, which Wi-Fi retries, before anything is torn down. The question
 * is a RREP with the A flag: a real one, or a hello as a probe. Its answer is a RREP-ACK. The core
 * says how often to ask and how long to wait, by the link's quality, and keeps the blacklist of
 * RFC 3561 section 6.8.
 */
#include <stdlib.h>

#include "common/node/neighbor.h"
#include "maodv/tree/tree.h"

/* Data that stops for this many of its usual intervals raises the question. */
#define INTERVALS_MISSED 3
#define WATCH_TIME SEC(1)

struct peer {
	struct hop hop;
	struct aodv *aodv;
	struct timer timer; /* runs during a test */
	usec_t began_at;    /* of the last test */
	usec_t asked_at;    /* its last question; 0 once that is acknowledged */
	uint32_t tries;
	bool must_answer; /* other frames from the neighbor do not end the test */
	bool doubted;
	enum dialect dialect;
	struct aodv_message *reply; /* the question, unless that is a probe */
	struct timer watch;
	usec_t watched_until;
	UT_hash_handle hh;
};

static struct peer *find(const struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer;

	HASH_FIND(hh, aodv->peers, hop, sizeof(*hop), peer);
	return peer;
}

static void send_probe(struct peer *peer)
{
	struct aodv *aodv = peer->aodv;
	struct aodv_message probe = hello_message(aodv, peer->hop.iface);
	uint8_t bytes[AODV_MESSAGE_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	probe.flags = RREP_ACKNOWLEDGE;
	aodv_write(&out, &probe);
	aodv_count(aodv, COUNT_PROBE_SENT);
	control_send(aodv->node, &(struct envelope){.channel = &aodv->channel, .to = peer->hop},
		     bytes, out.length);
}

/* The questions before a doubt follow each other quickly, and the rest at the draft's pace. */
static void ask(struct peer *peer)
{
	struct aodv *aodv = peer->aodv;
	usec_t wait = peer->doubted || peer->must_answer ? TIME(aodv, next_hop_wait_ms)
							 : TIME(aodv, doubt_time_ms);

	if (peer->reply)
		aodv_unicast(aodv, &peer->hop, peer->reply, (uint8_t)SETTINGS(aodv)->net_diameter);
	else
		send_probe(peer);
	peer->tries++;
	peer->asked_at = node_now(aodv->node);
	timer_start_at(&peer->timer, peer->asked_at + link_patience(aodv->node, &peer->hop, wait));
}

static void end_test(struct peer *peer)
{
	timer_stop(&peer->timer);
	peer->doubted = false;
	free(peer->reply);
	peer->reply = NULL;
}

static void fail(struct peer *peer)
{
	struct aodv *aodv = peer->aodv;
	struct hop hop = peer->hop;

	end_test(peer);
	/* An answer that comes after all tells how slow the neighbor is. */
	peer->asked_at = peer->began_at;
	link_blacklist(aodv->node, &hop, TIME(aodv, blacklist_timeout_ms));
	aodv_count(aodv, COUNT_LINKS_BROKEN);
	log_event(aodv->node, "link_broken", NULL, "%s on %s does not answer",
		  addr_text(&hop.addr).text, node_iface(aodv->node, hop.iface)->name);
	aodv_link_broken(aodv, &hop);
}

/* Whether the neighbor has shown in another way that the link works, or never answers at all. */
static bool needs_no_answer(const struct peer *peer)
{
	const struct aodv *aodv = peer->aodv;
	const struct hop *hop = &peer->hop;

	if (peer->tries > peer->must_answer && draft_excuses_silence(aodv, hop, peer->reply))
		return true;
	if (!peer->must_answer && neighbor_heard_at(aodv->node, hop) > peer->began_at)
		return true;
	return peer->tries >= link_tries(aodv->node, hop, 1) &&
	       link_is_confirmed(aodv->node, hop, peer->began_at);
}

static void unanswered(struct timer *timer)
{
	struct peer *peer = CONTAINER_OF(timer, struct peer, timer);
	struct aodv *aodv = peer->aodv;
	struct hop hop = peer->hop;
	bool doubts = !peer->must_answer && !peer->doubted &&
		      2 * peer->tries >= link_tries(aodv->node, &hop, 1);

	if (needs_no_answer(peer)) {
		end_test(peer);
	} else if (peer->tries >= link_tries(aodv->node, &hop,
					     SETTINGS(aodv)->next_hop_tries + !peer->must_answer)) {
		fail(peer);
	} else {
		peer->doubted |= doubts;
		ask(peer);
		if (doubts)
			aodv_link_doubted(aodv, &hop);
	}
}

static void start_test(struct peer *peer, bool must_answer)
{
	if (peer->timer.running)
		return;
	peer->began_at = node_now(peer->aodv->node);
	peer->tries = 0;
	peer->must_answer = must_answer;
	ask(peer);
}

/* A pause in the data is worth one test, which a source that has merely stopped passes. */
static void watch_due(struct timer *timer)
{
	struct peer *peer = CONTAINER_OF(timer, struct peer, watch);
	struct aodv *aodv = peer->aodv;
	usec_t now = node_now(aodv->node), interval = link_data_interval(aodv->node, &peer->hop);
	usec_t pause =
		link_patience(aodv->node, &peer->hop,
			      MAX(INTERVALS_MISSED * interval, TIME(aodv, min_retransmit_time_ms)));
	usec_t due = neighbor_heard_at(aodv->node, &peer->hop) + pause;

	if (!interval || pause > TIME(aodv, retransmit_time_ms) || now >= peer->watched_until)
		return;
	if (now >= due && neighbor_data_at(aodv->node, &peer->hop) > peer->began_at)
		start_test(peer, false);
	timer_start_at(timer, due > now ? due : now + pause);
}

/* Returns NULL if the hop is no neighbor, which bounds the number of peers. */
static struct peer *obtain(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = find(aodv, hop);

	if (peer || !neighbor_find(aodv->node, hop))
		return peer;
	peer = mem_zalloc(sizeof(*peer));
	peer->hop = *hop;
	peer->aodv = aodv;
	timer_init(&peer->timer, node_timers(aodv->node), unanswered);
	timer_init(&peer->watch, node_timers(aodv->node), watch_due);
	HASH_ADD(hh, aodv->peers, hop, sizeof(*hop), peer);
	return peer;
}

void peer_probe(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = obtain(aodv, hop);

	if (peer)
		start_test(peer, false);
}

void peer_verify(struct aodv *aodv, const struct hop *hop, const struct aodv_message *reply)
{
	struct peer *peer = obtain(aodv, hop);

	if (reply && (!peer || peer->timer.running))
		aodv_unicast(aodv, hop, reply, (uint8_t)SETTINGS(aodv)->net_diameter);
	if (!peer)
		return;
	if (reply) {
		free(peer->reply);
		peer->reply = mem_copy(reply, sizeof(*reply));
	}
	start_test(peer, true);
}

void peer_suspect(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = obtain(aodv, hop);

	if (!peer || peer->doubted ||
	    node_now(aodv->node) - neighbor_heard_at(aodv->node, hop) < TIME(aodv, doubt_time_ms))
		return;
	peer->doubted = true;
	start_test(peer, true);
	aodv_link_doubted(aodv, hop);
}

void peer_watch_data(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = link_data_interval(aodv->node, hop) ? obtain(aodv, hop) : NULL;

	if (link_is_failing(aodv->node, hop) &&
	    node_now(aodv->node) - neighbor_heard_at(aodv->node, hop) >
		    TIME(aodv, next_hop_wait_ms))
		peer_probe(aodv, hop);
	if (!peer)
		return;
	peer->watched_until = node_now(aodv->node) + WATCH_TIME;
	if (!peer->watch.running)
		timer_start_at(&peer->watch,
			       node_now(aodv->node) + TIME(aodv, min_retransmit_time_ms));
}

void peer_answered(struct aodv *aodv, const struct hop *hop, bool acknowledges)
{
	struct peer *peer = find(aodv, hop);

	link_note_answer(aodv->node, hop, peer && acknowledges ? peer->asked_at : 0);
	if (peer && acknowledges)
		peer->asked_at = 0;
	/* A reply that is the question has yet to arrive. */
	if (peer && (acknowledges || !peer->reply))
		end_test(peer);
}

bool peer_is_blacklisted(const struct aodv *aodv, const struct hop *hop)
{
	return link_is_blacklisted(aodv->node, hop);
}

bool peer_is_doubted(const struct aodv *aodv, const struct hop *hop)
{
	const struct peer *peer = find(aodv, hop);

	return peer && peer->doubted;
}

void peer_note_dialect(struct aodv *aodv, const struct hop *hop, enum dialect dialect)
{
	struct peer *peer = obtain(aodv, hop);

	if (peer)
		peer->dialect = MAX(peer->dialect, dialect);
}

bool peer_is_plain(const struct aodv *aodv, const struct hop *hop)
{
	const struct peer *peer = find(aodv, hop);

	return peer && peer->dialect == DIALECT_PLAIN;
}

void peer_forget(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = find(aodv, hop);

	if (!peer)
		return;
	end_test(peer);
	timer_stop(&peer->watch);
	HASH_REMOVE(aodv->peers, peer);
	free(peer);
}

void peers_free(struct aodv *aodv)
{
	for (struct peer *peer = aodv->peers; peer; peer = peer->hh.next) {
		end_test(peer);
		timer_stop(&peer->watch);
	}
	HASH_FREE_ALL(aodv->peers);
}
