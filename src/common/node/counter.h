/* The core's counters. The data path and each strategy have their own. */
#ifndef COMMON_NODE_COUNTER_H
#define COMMON_NODE_COUNTER_H

#define CORE_COUNTERS(X)                                                                           \
	X(COUNT_CONTROL_SENT, "control_sent")                                                      \
	X(COUNT_CONTROL_RECEIVED, "control_received")                                              \
	X(COUNT_CONTROL_MALFORMED, "drop_control_malformed")                                       \
	X(COUNT_CONTROL_OWN, "drop_control_own")                                                   \
	X(COUNT_CONTROL_BAD_SOURCE, "drop_control_bad_source")                                     \
	X(COUNT_CONTROL_NO_NEIGHBOR, "drop_control_no_neighbor")                                   \
	X(COUNT_CONTROL_SEND_FAILED, "drop_control_send_failed")                                   \
	X(COUNT_CONTROL_QUEUE_FULL, "drop_control_queue_full")                                     \
	X(COUNT_ANSWER_LIMIT, "limit_control_answers")                                             \
	X(COUNT_FLOOD_QUEUE_LIMIT, "limit_flood_queue")                                            \
	X(COUNT_CONTROL_OVERRUN, "drop_control_overrun")                                           \
	X(COUNT_UNSIGNED, "drop_unsigned")                                                         \
	X(COUNT_UNKNOWN_KEY, "drop_unknown_key")                                                   \
	X(COUNT_BAD_SIGNATURE, "drop_bad_signature")                                               \
	X(COUNT_REPLAYED, "drop_replayed")                                                         \
	X(COUNT_UNPROVEN, "drop_challenge_unanswered")                                             \
	X(COUNT_BAD_ORIGINATOR, "drop_bad_originator_signature")                                   \
	X(COUNT_ACCEPTED_UNSIGNED, "accepted_unsigned")                                            \
	X(COUNT_CHALLENGES, "challenges_sent")                                                     \
	X(COUNT_IGMP_MALFORMED, "drop_igmp_mld_malformed")                                         \
	X(COUNT_PROBE_LIMIT, "limit_probe_rate")                                                   \
	X(COUNT_PROTOCOL_MISMATCH, "protocol_mismatch")                                            \
	X(COUNT_HELD, "data_held")                                                                 \
	X(COUNT_HOLD_FULL, "drop_hold_queue_full")                                                 \
	X(COUNT_HOLD_TIMEOUT, "drop_hold_timeout")                                                 \
	X(COUNT_GROUP_LIMIT, "limit_groups")                                                       \
	X(COUNT_FLOW_LIMIT, "limit_flows")                                                         \
	X(COUNT_NEIGHBOR_LIMIT, "limit_neighbors")                                                 \
	X(COUNT_SOURCE_LIMIT, "limit_sources_per_listener")                                        \
	X(COUNT_ENCAP_DUPLICATE, "drop_encap_duplicate")                                           \
	X(COUNT_ENCAP_MALFORMED, "drop_encap_malformed")                                           \
	X(COUNT_ENCAP_TOO_BIG, "drop_encap_too_big")                                               \
	X(COUNT_ENCAP_SEND_FAILED, "drop_encap_send_failed")                                       \
	X(COUNT_ENCAP_BAD_FRAGMENT, "drop_encap_bad_fragment")                                     \
	X(COUNT_ENCAP_INCOMPLETE, "drop_encap_incomplete")                                         \
	X(COUNT_ENCAP_SOURCE_LIMIT, "limit_encap_sources")                                         \
	X(COUNT_ENCAP_REASSEMBLY_LIMIT, "limit_reassemblies")                                      \
	X(COUNT_TRACE_LIMIT, "limit_traces")                                                       \
	X(COUNT_REPAIR_SUMMARIES, "repair_summaries_sent")                                         \
	X(COUNT_REPAIR_POLLS, "repair_polls_sent")                                                 \
	X(COUNT_REPAIR_ASKED, "repair_asked")                                                      \
	X(COUNT_REPAIR_RESENT, "repair_resent")                                                    \
	X(COUNT_REPAIR_REPAIRED, "repair_repaired")                                                \
	X(COUNT_REPAIR_GIVEN_UP, "repair_given_up")                                                \
	X(COUNT_REPAIR_GONE, "drop_repair_not_held")                                               \
	X(COUNT_REPAIR_MALFORMED, "drop_repair_malformed")                                         \
	X(COUNT_REPAIR_BUDGET, "limit_repair_budget")                                              \
	X(COUNT_REPAIR_WANT_LIMIT, "limit_repair_wants")                                           \
	X(COUNT_REPAIR_TOO_FAST, "limit_repair_kbytes")                                            \
	X(COUNT_BREAK_QUESTIONS, "break_questions_sent")                                           \
	X(COUNT_BREAK_CALLS, "break_calls_sent")                                                   \
	X(COUNT_BREAK_CALL_LIMIT, "limit_break_calls")                                             \
	X(COUNT_LOG_SUPPRESSED, "log_suppressed")

#define COUNTER_ENUM(id, name) id,
#define COUNTER_NAME(id, name) name,

enum counter {
	CORE_COUNTERS(COUNTER_ENUM) COUNTER_COUNT
};

#endif
