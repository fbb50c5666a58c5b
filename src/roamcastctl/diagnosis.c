/* Judges a survey: names each fault's node, cause and cure. */
#include <string.h>

#include "common/lib/text.h"
#include "common/node/show.h"
#include "roamcastctl/survey.h"

#define LIVE_MS 5000
#define STARVED_MS 1200 /* a member that lags its source by this much gets nothing */
#define LOSSY_PERCENT 20
#define LOSSY_DATAGRAMS_LEAST 3
#define AIRTIME_PERCENT_MOST 50

/* Adds a finding, and returns it for set_cure(). `node` is NULL if no single node is to blame. */
PRINTF_LIKE(4)
static json_object *find(json_object *survey, json_object *node, const char *check,
			 const char *format, ...)
{
	json_object *row = show_row(json_object_object_get(survey, "findings"));
	char text[512];

	TEXT_FORMAT(text, format);
	show_text(row, "node", node ? text_of(node, "address") : NULL);
	show_text(row, "check", check);
	show_text(row, "finding", text);
	return row;
}

PRINTF_LIKE(2)
static void set_cure(json_object *finding, const char *format, ...)
{
	char text[512];

	TEXT_FORMAT(text, format);
	show_text(finding, "cure", text);
}

static bool was_found(json_object *survey, const char *check)
{
	json_object *finding;

	FOR_EACH_ROW(finding, survey, "findings")
		if (text_is(finding, "check", check))
			return true;
	return false;
}

bool flow_is_live(json_object *flow)
{
	return flow && number_of(flow, "idle_ms") < LIVE_MS;
}

static bool sends(json_object *node)
{
	json_object *flow;

	FOR_EACH_ROW(flow, node, "flows")
		if (number_of(flow, "local") && flow_is_live(flow))
			return true;
	return false;
}

/* The source may be on a node whose account is missing, so any node's live flow will do. */
static bool has_data(json_object *survey)
{
	json_object *node, *flow;

	FOR_EACH_ROW(node, survey, "nodes")
		FOR_EACH_ROW(flow, node, "flows")
			if (flow_is_live(flow))
				return true;
	return false;
}

/* A program that hears only itself is no audience. */
static bool has_audience(json_object *survey)
{
	size_t senders = 0;
	json_object *node;

	FOR_EACH_ROW(node, survey, "nodes")
		senders += sends(node);
	FOR_EACH_ROW(node, survey, "nodes")
		if (number_of(node, "member") && (senders > 1 || !sends(node)))
			return true;
	return false;
}

/* A flow counts as live for some seconds after the node that brought it has gone. */
static bool has_lost_upstream(json_object *survey)
{
	json_object *node, *flow;

	FOR_EACH_ROW(node, survey, "nodes")
		FOR_EACH_ROW(flow, node, "flows")
			if (flow_is_live(flow) && !number_of(flow, "packets") &&
			    text_is(survey_node(survey, text_of(flow, "from")), "state", "silent"))
				return true;
	return false;
}

bool survey_lacks_an_end(json_object *survey)
{
	return *text_of(survey, "group") &&
	       (!has_data(survey) || !has_audience(survey) || has_lost_upstream(survey));
}

/* Some faults harm only a node's own programs, and so do not matter on a mere relay. */
static void gather_own_findings(json_object *survey, json_object *node)
{
	bool has_programs = sends(node) || number_of(node, "member");
	json_object *told;

	FOR_EACH_ROW(told, node, "findings") {
		if (text_is(told, "check", "route") && !survey_lacks_an_end(survey))
			continue;
		if ((text_is(told, "check", "firewall") || text_is(told, "check", "rp_filter")) &&
		    *text_of(survey, "group") && !has_programs && !survey_lacks_an_end(survey))
			continue;
		set_cure(find(survey, node, text_of(told, "check"), "%s", text_of(told, "finding")),
			 "%s", text_of(told, "cure"));
	}
	if (number_of(node, "duplicate"))
		set_cure(find(survey, node, "duplicate-address", "Two nodes answer as %s.",
			      text_of(node, "address")),
			 "Give every node an address of its own.");
}

static bool has_answered(json_object *node)
{
	return json_object_object_get(node, "hops");
}

static const char *protocol_of(json_object *node)
{
	return *text_of(node, "protocol") ? text_of(node, "protocol") : "none";
}

static void check_protocols(json_object *survey)
{
	const char *usual = "";
	json_object *node, *other;
	size_t most = 0;

	FOR_EACH_ROW(node, survey, "nodes") {
		size_t count = 0;

		FOR_EACH_ROW(other, survey, "nodes")
			count += *text_of(other, "protocol") &&
				 text_is(node, "protocol", text_of(other, "protocol"));
		if (count > most) {
			most = count;
			usual = protocol_of(node);
		}
	}
	FOR_EACH_ROW(node, survey, "nodes")
		if (most && has_answered(node) && strcmp(protocol_of(node), usual) != 0)
			set_cure(find(survey, node, "protocol",
				      "It runs %s for %s, and others run %s.", protocol_of(node),
				      text_of(survey, "group"), usual),
				 "Put { address = \"%s\"; protocol = \"%s\"; } in its groups, in "
				 "place of any rule for that address, and reload.",
				 text_of(survey, "group"), usual);
}

/* A rate limit holds back only what a node relays, and never what its own programs get. */
static bool may_feed_others(json_object *survey, json_object *node, json_object *flow)
{
	json_object *other;

	FOR_EACH_ROW(other, survey, "nodes") {
		json_object *below = survey_flow(other, text_of(flow, "source"));

		if (other == node)
			continue;
		if (!text_is(other, "state", "answered") || number_of(other, "omitted") ||
		    text_is(below, "from", text_of(node, "address")) ||
		    (number_of(other, "member") && !number_of(below, "local") &&
		     !*text_of(below, "from")))
			return true;
	}
	return number_of(flow, "local");
}

static void check_flow(json_object *survey, json_object *node, json_object *flow)
{
	int64_t packets = number_of(flow, "packets");
	int64_t missed = number_of(flow, "lost") + number_of(flow, "repaired");

	/* The limit that the cure names is half above the stream's rate, as room for bursts. */
	if (number_of(flow, "over_rate") && may_feed_others(survey, node, flow))
		set_cure(find(survey, node, "rate-limit",
			      "Its rate_limit_kbps of %lld holds back part of the %lld kbit/s from "
			      "%s.",
			      (long long)number_of(node, "rate_limit_kbps"),
			      (long long)number_of(flow, "kbps"), text_of(flow, "source")),
			 "Raise rate_limit_kbps in its rule for %s to %lld or more, and reload.",
			 text_of(survey, "group"), (long long)number_of(flow, "kbps") * 3 / 2 + 1);
	/* A poor link matters only if the stream suffers, and a bad moment only on a poor link. */
	if (number_of(flow, "link_loss_percent") >= LOSSY_PERCENT &&
	    missed >= MAX(LOSSY_DATAGRAMS_LEAST, packets / 20) &&
	    (*text_of(node, "role") || number_of(node, "member")))
		set_cure(find(survey, node, "lossy-link",
			      "The link from %s loses %lld%% of the frames of %s's stream.",
			      text_of(flow, "from"),
			      (long long)number_of(flow, "link_loss_percent"),
			      text_of(flow, "source")),
			 "Bring the two nodes closer, raise their antennas, or put a node between "
			 "them.");
	if (number_of(flow, "airtime_percent") > AIRTIME_PERCENT_MOST)
		set_cure(find(survey, node, "group-rate",
			      "At link.group_rate_kbps, its group frames of %s's stream need "
			      "%lld%% of "
			      "the channel's time.",
			      text_of(flow, "source"),
			      (long long)number_of(flow, "airtime_percent")),
			 "Raise the radio's multicast rate (mcast-rate in iw, mcast_rate in "
			 "OpenWrt) "
			 "and set link.group_rate_kbps to match, or send less.");
}

/* A source's only datagram in the window may still have been on its way. */
static bool has_stream(json_object *node, json_object *origin)
{
	json_object *flow = survey_flow(node, text_of(origin, "source"));

	return flow && (number_of(origin, "packets") < 2 ||
			number_of(flow, "idle_ms") < number_of(origin, "idle_ms") + STARVED_MS);
}

/* Of the nodes that have the stream, returns the one that is the fewest `links` from `starved`. */
static json_object *nearest_holder(json_object *survey, json_object *starved, json_object *origin,
				   int64_t *links)
{
	json_object *seen = json_object_new_object(), *queue = json_object_new_array();
	json_object *node = starved, *link;

	/* A node that has been seen has the number of nodes on the way to it. */
	show_number(seen, text_of(starved, "address"), 1);
	for (size_t next = 0; node && !has_stream(node, origin); next++) {
		FOR_EACH_ROW(link, survey, "links") {
			const char *address = text_of(node, "address");
			const char *other = text_of(link, text_is(link, "a", address) ? "b" : "a");

			if ((!text_is(link, "a", address) && !text_is(link, "b", address)) ||
			    number_of(seen, other))
				continue;
			show_number(seen, other, number_of(seen, address) + 1);
			json_object_array_add(queue, json_object_get(survey_node(survey, other)));
		}
		node = json_object_array_get_idx(queue, next);
	}
	*links = node ? number_of(seen, text_of(node, "address")) - 1 : 0;
	json_object_put(seen);
	json_object_put(queue);
	return node;
}

static void check_delivery(json_object *survey, json_object *sender, json_object *origin)
{
	const char *source = text_of(origin, "source");
	json_object *member;

	FOR_EACH_ROW(member, survey, "nodes") {
		json_object *last;
		int64_t links, ttl;

		if (!number_of(member, "member") || !text_is(member, "state", "answered") ||
		    number_of(member, "omitted") || has_stream(member, origin))
			continue;
		last = nearest_holder(survey, member, origin, &links);
		/* A relay takes one from the TTL that it got. The sender's daemon names a TTL of 1.
		 */
		ttl = number_of(survey_flow(last, source), "ttl");
		if (last && (last == sender ? ttl > 1 && ttl < links : ttl <= links)) {
			set_cure(find(survey, sender, "ttl",
				      "The stream from %s stops at %s, and its TTL is too low to "
				      "reach %s.",
				      source, text_of(last, "address"), text_of(member, "address")),
				 "Raise the program's multicast TTL, or on %s set min_ttl = 32 in "
				 "the group's rule and reload. If it has no rule, put "
				 "{ address = \"%s\"; min_ttl = 32; } in groups.",
				 text_of(sender, "address"), text_of(survey, "group"));
			return;
		}
		if (!was_found(survey, "ttl"))
			set_cure(find(survey, member, "no-data",
				      "It is a member, but the stream from %s stops at %s.", source,
				      text_of(last ? last : sender, "address")),
				 "Mend any other finding first. A route may need some seconds, and "
				 "a "
				 "program that joined for other sources gets none of this one.");
	}
}

static void check_ends(json_object *survey)
{
	size_t answered = 0;
	json_object *node;

	FOR_EACH_ROW(node, survey, "nodes") {
		answered += !text_is(node, "state", "silent");
		if (text_is(node, "state", "silent"))
			set_cure(find(survey, node, "silent",
				      "It does not answer, though %s has lately heard it.",
				      text_of(node, "heard_by")),
				 "Check that it is in range, has an address, and runs roamcastd.");
	}
	if (!has_audience(survey))
		set_cure(find(survey, NULL, "no-member",
			      "Of the %zu nodes in reach, none listens to %s.", answered,
			      text_of(survey, "group")),
			 "Start the receiving program. If it runs, start roamcastd on its node and "
			 "on "
			 "those between; \"roamcastctl survey\" lists the nodes in reach.");
	if (!has_data(survey))
		set_cure(
			find(survey, NULL, "no-sender",
			     "Of the %zu nodes in reach, none sends to %s.", answered,
			     text_of(survey, "group")),
			"Keep the sending program running. If it runs, start roamcastd on its node "
			"and on those between; \"roamcastctl survey\" lists the nodes in reach.");
}

void diagnose(json_object *survey)
{
	json_object *node, *flow;

	show_list(survey, "findings");
	FOR_EACH_ROW(node, survey, "nodes")
		gather_own_findings(survey, node);
	check_protocols(survey);
	FOR_EACH_ROW(node, survey, "nodes")
		FOR_EACH_ROW(flow, node, "flows")
			check_flow(survey, node, flow);
	FOR_EACH_ROW(node, survey, "nodes")
		FOR_EACH_ROW(flow, node, "flows")
			if (number_of(flow, "local") && number_of(flow, "packets"))
				check_delivery(survey, node, flow);
	if (survey_lacks_an_end(survey))
		check_ends(survey);
}
