/*
 * Tests a link with unicast frames, which Wi-Fi retries, before anything is torn down. A probe is
 * a hello with the A flag, and its answer a RREP-ACK. A neighbor that does not answer goes on the
 * blacklist of RFC 3561 section 6.8.
 */
#include <stdlib.h>

#include "common/node/neighbor.h"
#include "maodv/aodv.h"

struct peer {
	struct hop hop;
	struct aodv *aodv;
	struct timer timer; /* runs during a test */
	usec_t asked_at;
	uint32_t tries;
	bool must_answer;
	usec_t verified_until;
	usec_t blacklisted_until;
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

static void unanswered(struct timer *timer)
{
	struct peer *peer = CONTAINER_OF(timer, struct peer, timer);
	struct aodv *aodv = peer->aodv;
	struct hop hop = peer->hop;

	if (!peer->must_answer && neighbor_heard_at(aodv->node, &hop) > peer->asked_at)
		return;
	if (peer->tries++ < SETTINGS(aodv)->next_hop_tries) {
		send_probe(peer);
		timer_start_at(timer, node_now(aodv->node) + TIME(aodv, next_hop_wait_ms));
		return;
	}
	peer->verified_until = 0;
	peer->blacklisted_until = node_now(aodv->node) + TIME(aodv, blacklist_timeout_ms);
	aodv_count(aodv, COUNT_LINKS_BROKEN);
	log_event(aodv->node, "link_broken", NULL, "%s on %s does not answer",
		  addr_text(&hop.addr).text, node_iface(aodv->node, hop.iface)->name);
	aodv_link_broken(aodv, &hop);
}

/* There is a peer only for a neighbor, which bounds their number. */
static struct peer *obtain(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = find(aodv, hop);

	if (peer || !neighbor_find(aodv->node, hop))
		return peer;
	peer = mem_zalloc(sizeof(*peer));
	peer->hop = *hop;
	peer->aodv = aodv;
	timer_init(&peer->timer, node_timers(aodv->node), unanswered);
	HASH_ADD(hh, aodv->peers, hop, sizeof(*hop), peer);
	return peer;
}

static void start_test(struct aodv *aodv, const struct hop *hop, bool must_answer, bool asked)
{
	struct peer *peer = obtain(aodv, hop);

	if (!peer || peer->timer.running)
		return;
	peer->asked_at = node_now(aodv->node);
	peer->tries = 1;
	peer->must_answer = must_answer;
	if (!asked)
		send_probe(peer);
	timer_start_at(&peer->timer, node_now(aodv->node) + TIME(aodv, next_hop_wait_ms));
}

void peer_probe(struct aodv *aodv, const struct hop *hop)
{
	start_test(aodv, hop, false, false);
}

void peer_verify(struct aodv *aodv, const struct hop *hop, bool asked)
{
	start_test(aodv, hop, true, asked);
}

void peer_answered(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = obtain(aodv, hop);

	if (!peer)
		return;
	timer_stop(&peer->timer);
	peer->blacklisted_until = 0;
	peer->verified_until = node_now(aodv->node) + TIME(aodv, hello_interval_ms);
}

bool peer_is_verified(const struct aodv *aodv, const struct hop *hop)
{
	const struct peer *peer = find(aodv, hop);

	return peer && peer->verified_until > node_now(aodv->node);
}

bool peer_is_blacklisted(const struct aodv *aodv, const struct hop *hop)
{
	const struct peer *peer = find(aodv, hop);

	return peer && peer->blacklisted_until > node_now(aodv->node);
}

bool peer_is_doubted(const struct aodv *aodv, const struct hop *hop)
{
	const struct peer *peer = find(aodv, hop);

	return peer && peer->timer.running && neighbor_heard_at(aodv->node, hop) < peer->asked_at &&
	       node_now(aodv->node) - peer->asked_at >= TIME(aodv, doubt_time_ms);
}

void peer_forget(struct aodv *aodv, const struct hop *hop)
{
	struct peer *peer = find(aodv, hop);

	if (!peer)
		return;
	timer_stop(&peer->timer);
	HASH_REMOVE(aodv->peers, peer);
	free(peer);
}

void peers_free(struct aodv *aodv)
{
	for (struct peer *peer = aodv->peers; peer; peer = peer->hh.next)
		timer_stop(&peer->timer);
	HASH_FREE_ALL(aodv->peers);
}
