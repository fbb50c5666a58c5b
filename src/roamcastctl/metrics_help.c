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
	{"drop_control_malformed", "Control packets that could not be parsed"},
	{"drop_control_own", "Control packets from one of this node's own addresses"},
	{"drop_control_bad_source", "Control packets whose source is no unicast address"},
	{"drop_control_no_neighbor", "Control packets not sent, as their addressee is no neighbor"},
	{"drop_control_send_failed", "Control packets that could not be sent"},
	{"drop_control_queue_full", "Control packets with no room to wait for their jitter"},
	{"drop_control_overrun", "Control packets lost because the daemon read too slowly"},
	{"drop_daemon_queue_full", "Datagrams with no room in the queue to the daemon"},
	{"drop_data_malformed", "Data packets that could not be parsed"},
	{"drop_data_own", "Datagrams of this node's own that came back from the mesh"},
	{"drop_data_send_failed", "Data frames that could not be sent"},
	{"drop_no_flow", "Datagrams for which no flow could be made"},
	{"drop_igmp_mld_malformed", "IGMP and MLD messages that were not valid"},
	{"drop_encap_duplicate", "Overheard copies of datagrams that bear a protocol's header"},
	{"drop_encap_malformed", "Packets with a protocol's header that could not be parsed"},
	{"drop_encap_too_big", "Datagrams too large to take a protocol's header"},
	{"drop_encap_send_failed", "Packets with a protocol's header that could not be sent"},
	{"drop_encap_bad_fragment", "Fragments that do not fit the others of their packet"},
	{"drop_encap_incomplete", "Packets of which a fragment never came"},
	{"drop_repair_not_held", "Requests for a datagram that could no longer be resent"},
	{"drop_repair_malformed", "Repair messages that could not be parsed"},
	{"drop_rfc5444_unknown_type", "RFC 5444 messages of a type that is not used here"},
	{"drop_nhdp_invalid", "NHDP hellos that were not valid"},
	{"drop_aodv_truncated", "AODV messages that ended early"},
	{"drop_aodv_unknown_type", "AODV messages of an unknown type"},
	{"drop_aodv_bad_extension", "AODV messages with a malformed extension"},
	{"drop_aodv_unknown_extension",
	 "AODV messages with an unknown extension that may not be skipped"},
	{"drop_aodv_bad_address", "AODV messages with an impossible address, or wrongly addressed"},
	{"drop_aodv_repeated", "Further copies of flooded AODV messages, which are normal"},
	{"drop_aodv_blacklisted", "AODV messages from a neighbor that does not hear this node"},
	{"drop_aodv_no_path", "AODV messages with no known way onward"},
	{"drop_aodv_outside_prefix", "AODV messages for an address outside unicast.prefix"},
	{"drop_unicast_no_route", "Unicast packets for which no route was found"},
	{"drop_unicast_queue_full", "Unicast packets with no room to wait for a route"},
	{"drop_odmrp_invalid", "ODMRP messages that were not valid"},
	{"drop_odmrp_stale", "Repeated or outdated ODMRP messages, which are normal"},
	{"drop_odmrp_blacklisted", "ODMRP queries from a neighbor that does not hear this node"},
	{"drop_odmrp_no_route", "ODMRP replies with no known way to their source"},
	{"drop_dsr_malformed", "DSR packets that could not be parsed"},
	{"drop_dsr_unsupported", "DSR packets that need more of DSR than its flood"},
	{"drop_dsr_already_on_route", "DSR packets that had passed this node before"},
	{"drop_dsr_ttl", "DSR packets whose TTL ended here"},
	{"drop_dsr_route_full", "DSR packets with no room to record another hop"},
	{"drop_admr_malformed", "ADMR packets that could not be parsed"},
	{"drop_admr_repeated", "Further copies of ADMR packets, which are normal"},
	{"drop_admr_no_path", "ADMR messages with no known way onward"},
	{"drop_admr_no_receivers", "Datagrams not sent, as their ADMR tree has no receiver"},
	{"drop_srmp_malformed", "SRMP packets that could not be parsed"},
	{"drop_srmp_repeated", "Further copies of SRMP packets, which are normal"},
	{"drop_srmp_no_path", "SRMP messages with no known way onward"},
	{"drop_srmp_no_receivers", "Datagrams not sent, as their SRMP mesh has no receiver"},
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
