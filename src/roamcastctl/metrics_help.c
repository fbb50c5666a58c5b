/* The help lines of the metrics that have no labels. */
#include <string.h>

#include "common/lib/util.h"
#include "roamcastctl/metrics.h"

struct help {
	const char *name;
	const char *text;
};

static const struct help by_name[] = {
	{"uptime_s", "Seconds since the daemon started"},
	{"interfaces", "Interfaces in the configuration"},
	{"interfaces_up", "Interfaces that are up and in use"},
	{"neighbors", "Radios in range"},
	{"groups", "Groups with a member, a flow or protocol state"},
	{"flows", "Pairs of source and group that are known here"},
	{"data_originated", "Datagrams from local programs and LAN hosts"},
	{"data_received", "First copies of datagrams from the mesh"},
	{"data_unicast_frames", "Transmissions of data to one next hop"},
	{"data_group_frames", "Transmissions of data to all in range"},
	{"data_through_daemon", "Packets that the kernel did not handle alone"},
	{"data_repeats_marked", "Datagrams marked as distinct from an identical earlier one"},
	{"data_ttl_too_low", "Datagrams that were sent with TTL 1"},
	{"data_held", "Datagrams that waited for a route"},
	{"drop_duplicate", "Overheard copies of datagrams, which are normal on a radio"},
	{"drop_no_listener_or_next_hop", "Overheard datagrams that nobody here needs"},
	{"drop_ttl_exceeded", "Datagrams whose TTL ended here"},
	{"drop_rate_limit", "Datagrams beyond a rule's rate_limit_kbps"},
	{"drop_mtu_exceeded", "Datagrams too large for the next interface"},
	{"drop_hold_queue_full", "Datagrams with no room to wait for a route"},
	{"drop_hold_timeout", "Datagrams for which no route was found in time"},
	{"drop_unsigned", "Control messages dropped for want of a signature"},
	{"drop_unknown_key", "Control messages signed with a key that is not known here"},
	{"drop_bad_signature", "Control messages whose signature is wrong"},
	{"drop_bad_originator_signature", "Relayed messages whose originator's signature is wrong"},
	{"drop_replayed", "Authentic control messages that were not fresh"},
	{"drop_challenge_unanswered", "Messages from a neighbor that has not proved to be live"},
	{"accepted_unsigned", "Control messages accepted without a signature"},
	{"challenges_sent", "Challenges that ask a neighbor to prove that it is live"},
	{"control_sent", "Control packets sent"},
	{"control_received", "Control packets received"},
	{"rfc5444_messages_sent", "RFC 5444 messages sent"},
	{"rfc5444_messages_received", "RFC 5444 messages received"},
	{"protocol_mismatch", "Messages for a group that has another protocol here"},
	{"log_suppressed", "Lines left out of the log by its rate limit"},
	{"repair_summaries_sent", "Lists of recent datagrams sent to neighbors"},
	{"repair_polls_sent", "Questions to neighbors about what came during a pause"},
	{"repair_asked", "Requests for lost datagrams"},
	{"repair_resent", "Datagrams resent to neighbors"},
	{"repair_repaired", "Lost datagrams that came later"},
	{"repair_given_up", "Lost datagrams that never came"},
	{"limit_repair_budget", "Requests and resends held back to spare the channel"},
	{"limit_repair_kbytes", "Datagrams that left the cache before a neighbor could ask"},
	{"limit_duplicate_entries", "Packets that the duplicate filter forgot early"},
	{"aodv_rreq_sent", "AODV route requests sent"},
	{"aodv_rrep_sent", "AODV route replies sent"},
	{"aodv_rerr_sent", "AODV route errors sent"},
	{"aodv_rrep_ack_sent", "Acknowledgements of AODV route replies sent"},
	{"aodv_hello_sent", "AODV hellos sent"},
	{"aodv_probe_sent", "Tests of a silent neighbor sent"},
	{"aodv_links_broken", "Links that AODV found broken"},
	{"aodv_local_repairs", "Repairs of unicast routes by this relay"},
	{"maodv_mact_sent", "MAODV activations and prunes sent"},
	{"maodv_grph_sent", "MAODV group hellos sent"},
	{"maodv_repairs", "Repairs of a MAODV tree"},
	{"maodv_upstream_switches", "Changes to a better upstream"},
	{"maodv_elections", "Times that this node became a group's leader"},
	{"maodv_merges", "Merges of two MAODV trees"},
	{"maodv_loops_broken", "Loops found and broken in a MAODV tree"},
	{"odmrp_query_sent", "ODMRP Join Queries of this node's own"},
	{"odmrp_query_relayed", "ODMRP Join Queries passed on"},
	{"odmrp_reply_sent", "ODMRP Join Replies sent"},
	{"odmrp_reply_retried", "ODMRP Join Replies sent again"},
	{"odmrp_pre_acknowledged", "ODMRP Join Replies acknowledged by an overheard one"},
	{"odmrp_blacklisted", "Times that ODMRP began to avoid a one-way neighbor"},
	{"dsr_originated", "Datagrams that entered a DSR flood here"},
	{"dsr_relayed", "Datagrams of a DSR flood passed on"},
	{"admr_floods_sent", "ADMR network floods sent"},
	{"admr_keep_alives_sent", "ADMR keep-alives sent"},
	{"admr_joins_sent", "ADMR Receiver Joins sent"},
	{"admr_solicitations_sent", "ADMR Multicast Solicitations sent"},
	{"admr_repair_notifications_sent", "ADMR Repair Notifications sent"},
	{"admr_reconnects_sent", "ADMR Reconnects sent"},
	{"admr_reconnected", "Repairs of an ADMR tree that succeeded"},
	{"admr_pruned", "Times that this node left an ADMR tree that did not need it"},
	{"admr_flood_modes", "Times that an ADMR source fell back to flooding"},
	{"srmp_requests_sent", "SRMP Join Requests sent"},
	{"srmp_replies_sent", "SRMP Join Replies sent"},
	{"srmp_route_errors_sent", "SRMP route errors sent"},
	{"srmp_leaves_sent", "SRMP leave messages sent"},
	{"srmp_beacons_sent", "SRMP beacons sent"},
};

/* For the other counters, the rest of the name completes the sentence. */
static const struct help by_prefix[] = {
	{"drop_rfc5444_", "RFC 5444 packets or messages dropped for this fault:"},
	{"drop_", "Packets dropped for this reason:"},
	{"limit_", "Times that this limit was reached:"},
	{"", "Count of"},
};

void metrics_print_help(FILE *out, const char *name)
{
	const struct help *kind = by_prefix;

	for (size_t i = 0; i < ARRAY_SIZE(by_name); i++)
		if (strcmp(name, by_name[i].name) == 0) {
			fprintf(out, "%s.", by_name[i].text);
			return;
		}
	while (strncmp(name, kind->name, strlen(kind->name)) != 0)
		kind++;
	fprintf(out, "%s ", kind->text);
	for (const char *letter = name + strlen(kind->name); *letter; letter++)
		fputc(*letter == '_' ? ' ' : *letter, out);
	fputc('.', out);
}
