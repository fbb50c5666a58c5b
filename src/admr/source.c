/*
 * The source's side. The draft floods the first datagram itself. Here a keep-alive is flooded and
 * the datagram waits, so that routing state comes only from messages that can be signed.
 */
#include "admr/branch.h"
#include "common/node/log.h"

#define FIRST_FLOODS 2
#define LEAST_KEEP_ALIVE_INTERVAL MSEC(250)
#define LEAST_FLOOD_INTERVAL SEC(1)
#define LEAST_RESUME_INTERVAL MSEC(500)

usec_t source_gap(const struct admr *admr, const struct admr_message *last)
{
	usec_t longest = TIME(admr, max_keep_alive_interval_ms);
	usec_t gap = MAX(MSEC(last->inter_packet_ms), TIME(admr, min_inter_packet_time_ms));

	if (!last->factor)
		return gap;
	gap = MAX(gap, LEAST_KEEP_ALIVE_INTERVAL);
	for (uint32_t sent = last->keep_alives_left;
	     sent < SETTINGS(admr)->keep_alive_count && gap < longest; sent++)
		gap *= last->factor;
	return MIN(gap, longest);
}

uint8_t source_scope(const struct branch *branch)
{
	return branch->scope ? MIN(branch->scope, DEFAULT_TTL) : DEFAULT_TTL;
}

static bool describe(struct branch *branch, const struct payload *payload,
		     struct admr_message *header)
{
	*header = (struct admr_message){ADMR_SOURCE_INFORMATION,
					.inter_packet_ms =
						(uint16_t)(branch->inter_packet_time / MSEC(1))};
	return encap_ids_issue(&branch->admr->carrier.ids, payload, &header->id);
}

/*
 * Makes a keep-alive for `destination`: the group to go down the tree, one receiver, or NULL to be
 * flooded. Returns false if no id could be issued.
 */
static bool make_keep_alive(struct branch *branch, const struct addr *destination,
			    struct admr_message *message)
{
	if (!describe(branch, &(struct payload){branch->key.source, .group = branch->key.group},
		      message))
		return false;
	message->group = branch->key.group;
	message->ends.originator = branch->key.source;
	if (destination)
		message->ends.destination = *destination;
	if (branch->keep_alives_left < SETTINGS(branch->admr)->keep_alive_count) {
		message->keep_alives_left = branch->keep_alives_left;
		message->factor = KEEP_ALIVE_FACTOR;
	}
	return true;
}

static void flood(struct branch *branch)
{
	struct admr *admr = branch->admr;
	usec_t interval = TIME(admr, flood_interval_ms);
	struct admr_message message;

	if (branch->next_scope)
		branch->scope = branch->next_scope;
	branch->next_scope = 0;
	if (make_keep_alive(branch, NULL, &message))
		admr_send(admr, &message, NULL, source_scope(branch));
	admr_count(admr, COUNT_ADMR_FLOODS);
	branch->flooded_at = node_now(admr->node);
	timer_start_at(&branch->flood,
		       node_now(admr->node) + interval - node_jitter(admr->node, interval / 8));
	/* The tree must stand again by the time that the flooding mode ends. */
	if (branch->flood_until - TIME(admr, state_setup_ms) > node_now(admr->node))
		timer_start_by(&branch->flood, branch->flood_until - TIME(admr, state_setup_ms));
}

void source_flood_due(struct timer *timer)
{
	flood(CONTAINER_OF(timer, struct branch, flood));
}

static void hasten_flood(struct branch *branch, usec_t least_interval)
{
	timer_start_by(&branch->flood,
		       MAX(node_now(branch->admr->node), branch->flooded_at + least_interval));
}

void source_start(struct branch *branch)
{
	struct admr *admr = branch->admr;

	if (branch_is_source(branch))
		return;
	branch->forwards = false;
	branch->inter_packet_time = MSEC(INTER_PACKET_MS_MAX) / 2;
	branch->keep_alives_left = (uint16_t)SETTINGS(admr)->keep_alive_count;
	branch->mobility = 0;
	flood(branch);
	branch_enter(branch, STAGE_SETUP, TIME(admr, state_setup_ms));
}

static void end_setup(struct branch *branch)
{
	if (!branch->forwards && branch->tries < FIRST_FLOODS) {
		flood(branch);
		branch_enter(branch, STAGE_SETUP, TIME(branch->admr, state_setup_ms));
		return;
	}
	branch_enter(branch, STAGE_SENDING, branch->inter_packet_time);
	flows_refresh_group(branch->group);
}

/* Sends a keep-alive, because the sending program has paused. The last one ends the tree. */
static void keep_alive(struct branch *branch)
{
	struct admr *admr = branch->admr;
	struct admr_message message;

	branch->keep_alives_left--;
	if (make_keep_alive(branch, &branch->key.group, &message) && branch->forwards) {
		admr_count(admr, COUNT_KEEP_ALIVES);
		admr_send(admr, &message, NULL, source_scope(branch));
	}
	if (branch->keep_alives_left)
		branch_enter(branch, STAGE_SENDING, source_gap(admr, &message));
	else
		branch_free(branch);
}

void source_due(struct branch *branch)
{
	if (branch->stage == STAGE_SETUP)
		end_setup(branch);
	else
		keep_alive(branch);
}

/*
 * Updates the inter-packet time. The estimate rises at once, but falls by only a quarter of the
 * difference for each packet, so that a burst does not pass for the rate.
 */
static void measure_pace(struct branch *branch)
{
	struct admr *admr = branch->admr;
	usec_t least = TIME(admr, min_inter_packet_time_ms);
	usec_t gap =
		MIN(MAX(node_now(admr->node) - branch->sent_at, least), MSEC(INTER_PACKET_MS_MAX));

	if (branch->sent_at)
		branch->inter_packet_time = MAX(gap, (3 * branch->inter_packet_time + gap) / 4);
	branch->sent_at = node_now(admr->node);
}

/*
 * Keep-alives back off during a pause, so the tree is slow to notice a break. When a stream follows
 * the pause, a flood lets those who were cut off join again. Lone datagrams are not worth one, so
 * the second datagram must follow within three quarters of the inter-packet time.
 */
static void notice_resumption(struct branch *branch)
{
	struct admr *admr = branch->admr;
	bool had_paused = branch->keep_alives_left < SETTINGS(admr)->keep_alive_count;

	if (branch->has_resumed && !had_paused &&
	    node_now(admr->node) - branch->sent_at < branch->inter_packet_time * 3 / 4)
		hasten_flood(branch, LEAST_RESUME_INTERVAL);
	branch->has_resumed = had_paused;
}

static void note_scope(struct branch *branch, uint8_t ttl)
{
	if (branch->scope && MIN(ttl, DEFAULT_TTL) > branch->scope)
		hasten_flood(branch, LEAST_FLOOD_INTERVAL);
	branch->scope = MAX(branch->scope, ttl);
	branch->next_scope = MAX(branch->next_scope, ttl);
}

void source_send(struct branch *branch, const struct frame *frame)
{
	struct admr *admr = branch->admr;
	bool floods = node_now(admr->node) < branch->flood_until;
	struct admr_message header;
	struct payload payload;

	if (!encap_load(&admr->carrier.encap, frame, &payload))
		return;
	note_scope(branch, payload.ttl);
	notice_resumption(branch);
	measure_pace(branch);
	branch->keep_alives_left = (uint16_t)SETTINGS(admr)->keep_alive_count;
	/* A keep-alive is due once the next datagram is half an inter-packet time late. */
	branch_enter(branch, STAGE_SENDING, branch->inter_packet_time * 3 / 2);
	if (!floods && !forward_is_needed(branch)) {
		admr_count(admr, COUNT_NO_RECEIVERS);
		return;
	}
	if (!describe(branch, &payload, &header))
		return;
	if (floods)
		header.group = payload.group;
	admr_send_data(admr, branch, &payload, &header);
}

void source_take_join(struct branch *branch, const struct admr_message *join)
{
	struct admr *admr = branch->admr;

	if (!join->high_mobility || node_now(admr->node) < branch->flood_until ||
	    !branch_note_mobility(branch, SETTINGS(admr)->mobile_joins))
		return;
	branch->mobility = 0;
	branch->flood_until = node_now(admr->node) + TIME(admr, flood_mode_ms);
	timer_start_by(&branch->flood, branch->flood_until - TIME(admr, state_setup_ms));
	admr_count(admr, COUNT_FLOOD_MODES);
	log_event(admr->node, "flooding", &branch->key.group,
		  "the tree cannot keep up, so %s floods for a while",
		  addr_text(&branch->key.source).text);
}

/* A receiver that asks again has not got the unicast answer, so it gets a flood. */
void source_take_solicitation(struct branch *branch, const struct admr_message *solicitation)
{
	struct admr *admr = branch->admr;
	const struct flood_record *record = flood_cache_find(
		&admr->floods, &(struct flood_key){solicitation->ends.originator,
						   solicitation->group, FLOOD_SOLICITATION});
	struct admr_message message;

	/* More than one bit in `recent` means more than one solicitation. */
	if (record && record->recent & (record->recent - 1))
		hasten_flood(branch, LEAST_FLOOD_INTERVAL);
	if (make_keep_alive(branch, &solicitation->ends.originator, &message))
		admr_send_back(admr, &message, FLOOD_SOLICITATION, source_scope(branch), true);
}
