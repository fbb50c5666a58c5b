/*
 * What the hosts of a LAN want of one group. In the RFC's terms, the filter mode is EXCLUDE while
 * the group timer runs, and a source whose own timer has ended is then an excluded one.
 */
#include <stdlib.h>

#include "common/gateway/lan.h"
#include "common/node/membership.h"

#define SOURCES_IN_A_QUERY 64

struct lan_source {
	struct addr addr;
	usec_t until;
	uint32_t queries; /* that are still to be sent */
	bool listed;	  /* in the record at hand */
};

struct lan_group {
	struct addr addr;
	struct querier *querier;
	usec_t exclude_until; /* 0 in INCLUDE mode */
	usec_t old_host_until;
	usec_t v1_host_until;
	uint32_t queries;
	usec_t query_at;
	struct lan_source *sources;
	size_t count;
	struct timer timer;
	UT_hash_handle hh;
};

#define EACH_SOURCE(source, group)                                                                 \
	for (struct lan_source * (source) = (group)->sources;                                      \
	     (source) && (source) < (group)->sources + (group)->count; (source)++)

static usec_t now_of(const struct lan_group *group)
{
	return group->querier->node->now;
}

static void publish(const struct lan_group *group)
{
	struct addr *addrs = mem_zalloc(group->count * sizeof(*addrs));
	struct interest interest = {
		group->addr, LISTENER_LAN, group->querier->iface, group->exclude_until != 0,
		0,	     addrs};

	EACH_SOURCE(source, group)
		if ((source->until > now_of(group)) != interest.exclude)
			addrs[interest.source_count++] = source->addr;
	membership_set(group->querier->node, &interest);
	free(addrs);
}

static void group_free(struct lan_group *group)
{
	timer_stop(&group->timer);
	HASH_REMOVE(group->querier->groups, group);
	free(group->sources);
	free(group);
}

/* Section 6.6.3. What a report has renewed meanwhile is not asked for again. */
static void send_queries(struct lan_group *group)
{
	const struct querier *querier = group->querier;
	usec_t interval = MSEC(querier->node->config->lan.last_member_query_interval_ms);
	usec_t soon = now_of(group) + querier_leave_time(querier);
	struct igmp_query query = {.group = group->addr, .response_time = interval};
	uint8_t bytes[SOURCES_IN_A_QUERY * sizeof(struct addr)];
	struct writer out =
		writer_of(bytes, SOURCES_IN_A_QUERY * family_addr_size(querier->family));

	group->query_at = 0;
	if (group->queries && group->exclude_until <= soon)
		querier_send(querier, query);
	if (group->queries && --group->queries)
		group->query_at = now_of(group) + interval;
	EACH_SOURCE(source, group) {
		if (source->queries && source->until <= soon)
			write_addr(&out, querier->family, &source->addr);
		if (source->queries && --source->queries)
			group->query_at = now_of(group) + interval;
		if (out.length == out.capacity ||
		    (out.length && source + 1 == group->sources + group->count)) {
			query.sources = reader_of(bytes, out.length);
			querier_send(querier, query);
			out.length = 0;
		}
	}
}

/*
 * Ends the timers that have run out, publishes the membership, and waits for the next timer. Frees
 * the group if no host wants it.
 */
static void settle(struct lan_group *group)
{
	usec_t now = now_of(group), next = TIME_NEVER;
	size_t kept = 0;

	if (group->query_at && group->query_at <= now)
		send_queries(group);
	if (group->exclude_until <= now)
		group->exclude_until = 0;
	EACH_SOURCE(source, group) {
		if (source->until > now)
			next = MIN(next, source->until);
		if (source->until > now || group->exclude_until)
			group->sources[kept++] = *source;
	}
	group->count = kept;
	publish(group);
	next = MIN(next, group->exclude_until ? group->exclude_until : TIME_NEVER);
	if (next == TIME_NEVER)
		group_free(group);
	else
		timer_start_at(&group->timer,
			       MIN(next, group->query_at ? group->query_at : TIME_NEVER));
}

static void timer_due(struct timer *timer)
{
	settle(CONTAINER_OF(timer, struct lan_group, timer));
}

static struct lan_group *find(const struct querier *querier, const struct addr *addr)
{
	struct lan_group *group;

	HASH_FIND(hh, querier->groups, addr, sizeof(*addr), group);
	return group;
}

static struct lan_group *obtain(struct querier *querier, const struct addr *addr)
{
	struct lan_group *group = find(querier, addr);

	if (group)
		return group;
	if (HASH_COUNT(querier->groups) >= querier->node->config->limits.groups) {
		querier->node->counters[COUNT_GROUP_LIMIT]++;
		return NULL;
	}
	group = mem_zalloc(sizeof(*group));
	group->addr = *addr;
	group->querier = querier;
	timer_init(&group->timer, &querier->node->timers, timer_due);
	HASH_ADD(hh, querier->groups, addr, sizeof(*addr), group);
	return group;
}

/* Marks the listed sources, and adds those that are new with `until` if it is not negative. */
static bool mark_sources(struct lan_group *group, struct reader listed, usec_t until)
{
	size_t most = group->querier->node->config->limits.sources_per_listener;
	bool all_fit = true;

	EACH_SOURCE(source, group)
		source->listed = false;
	while (listed.left) {
		struct addr addr = read_addr(&listed, group->querier->family);
		struct lan_source *grown;
		bool known = false;

		EACH_SOURCE(source, group)
			if (addr_equal(&source->addr, &addr))
				known = source->listed = true;
		if (known || until < 0)
			continue;
		grown = group->count < most
				? realloc(group->sources, (group->count + 1) * sizeof(*grown))
				: NULL;
		all_fit &= grown != NULL;
		if (grown) {
			group->sources = grown;
			grown[group->count++] = (struct lan_source){addr, until, .listed = true};
		}
	}
	return all_fit;
}

static void drop_unlisted(struct lan_group *group)
{
	size_t kept = 0;

	EACH_SOURCE(source, group)
		if (source->listed)
			group->sources[kept++] = *source;
	group->count = kept;
}

/* The RFC's "Send Q(G,...)" for the wanted sources that are listed, or are not. */
static void doubt_sources(struct lan_group *group, bool listed, bool asks)
{
	usec_t soon = now_of(group) + querier_leave_time(group->querier);

	EACH_SOURCE(source, group) {
		if (source->listed != listed || source->until <= soon)
			continue;
		source->until = soon;
		source->queries = asks ? group->querier->robustness : 0;
		group->query_at = now_of(group);
	}
}

static void doubt_group(struct lan_group *group, bool asks)
{
	usec_t soon = now_of(group) + querier_leave_time(group->querier);

	if (group->exclude_until <= soon)
		return;
	group->exclude_until = soon;
	group->queries = asks ? group->querier->robustness : 0;
	group->query_at = now_of(group);
}

/* Applies a record by the tables of sections 6.4.1 and 6.4.2. Only the querier sends queries. */
static void apply(struct lan_group *group, enum record_type type, struct reader sources)
{
	const struct querier *querier = group->querier;
	usec_t renewed = now_of(group) + querier_membership_time(querier);
	bool asks = querier->is_querier;

	if (type == RECORD_IS_EXCLUDE || type == RECORD_TO_EXCLUDE) {
		mark_sources(group, sources,
			     group->exclude_until && type == RECORD_IS_EXCLUDE
				     ? renewed
				     : group->exclude_until);
		drop_unlisted(group);
		group->exclude_until = renewed;
	} else if (type == RECORD_BLOCK) {
		mark_sources(group, sources, group->exclude_until ? group->exclude_until : -1);
	} else {
		/* With too many sources to keep, take all: the hosts filter again. */
		if (!mark_sources(group, sources, renewed)) {
			querier->node->counters[COUNT_SOURCE_LIMIT]++;
			group->exclude_until = renewed;
		}
		EACH_SOURCE(source, group)
			if (source->listed)
				source->until = renewed;
	}
	if (asks &&
	    (type == RECORD_BLOCK || type == RECORD_TO_EXCLUDE || type == RECORD_TO_INCLUDE))
		doubt_sources(group, type != RECORD_TO_INCLUDE, true);
	if (asks && type == RECORD_TO_INCLUDE)
		doubt_group(group, true);
}

void lan_group_take_record(struct querier *querier, const struct igmp_message *report,
			   const struct igmp_record *record)
{
	bool known_type = record->type >= RECORD_IS_INCLUDE && record->type <= RECORD_BLOCK;
	struct lan_group *group = known_type ? obtain(querier, &record->group) : NULL;
	struct reader sources = record->sources;
	usec_t now = querier->node->now;
	bool old;

	if (!group)
		return;
	if (report->is_old && record->type == RECORD_IS_EXCLUDE)
		group->old_host_until = now + querier_membership_time(querier);
	if (report->is_v1)
		group->v1_host_until = group->old_host_until;
	/* Older hosts would not answer for sources, and the oldest not in time after a leave. */
	old = group->old_host_until > now || querier_is_old(querier);
	if (old && record->type == RECORD_TO_EXCLUDE)
		sources.left = 0;
	if (!(old && record->type == RECORD_BLOCK) &&
	    !(group->v1_host_until > now && record->type == RECORD_TO_INCLUDE))
		apply(group, record->type, sources);
	settle(group);
}

void lan_group_take_query(struct querier *querier, const struct igmp_query *query)
{
	struct lan_group *group = find(querier, &query->group);

	if (!group)
		return;
	mark_sources(group, query->sources, -1);
	if (query->sources.left)
		doubt_sources(group, true, false);
	else
		doubt_group(group, false);
	settle(group);
}

void lan_groups_publish(struct querier *querier)
{
	for (const struct lan_group *group = querier->groups; group; group = group->hh.next)
		publish(group);
}

void lan_groups_free(struct querier *querier)
{
	struct lan_group *group, *next;

	HASH_ITER(hh, querier->groups, group, next)
		group_free(group);
}
