/* The core's counters. The data path and each strategy have their own. */
#ifndef COMMON_NODE_COUNTER_H
#define COMMON_NODE_COUNTER_H

#define CORE_COUNTERS(X)                                                                           \
	X(CONTROL_SENT, "control_sent")                                                            \
	X(CONTROL_RECEIVED, "control_received")                                                    \
	X(CONTROL_MALFORMED, "drop_control_malformed")                                             \
	X(CONTROL_OWN, "drop_control_own")                                                         \
	X(CONTROL_BAD_SOURCE, "drop_control_bad_source")                                           \
	X(CONTROL_NO_NEIGHBOR, "drop_control_no_neighbor")                                         \
	X(CONTROL_SEND_FAILED, "drop_control_send_failed")                                         \
	X(CONTROL_QUEUE_FULL, "drop_control_queue_full")                                           \
	X(CONTROL_OVERRUN, "drop_control_overrun")                                                 \
	X(UNSIGNED, "drop_unsigned")                                                               \
	X(UNKNOWN_KEY, "drop_unknown_key")                                                         \
	X(BAD_SIGNATURE, "drop_bad_signature")                                                     \
	X(REPLAYED, "drop_replayed")                                                               \
	X(UNPROVEN, "drop_challenge_unanswered")                                                   \
	X(BAD_ORIGINATOR, "drop_bad_originator_signature")                                         \
	X(ACCEPTED_UNSIGNED, "accepted_unsigned")                                                  \
	X(CHALLENGES, "challenges_sent")                                                           \
	X(IGMP_MALFORMED, "drop_igmp_mld_malformed")                                               \
	X(PROBE_LIMIT, "limit_probe_rate")                                                         \
	X(PROTOCOL_MISMATCH, "protocol_mismatch")                                                  \
	X(HELD, "data_held")                                                                       \
	X(HOLD_FULL, "drop_hold_queue_full")                                                       \
	X(HOLD_TIMEOUT, "drop_hold_timeout")                                                       \
	X(GROUP_LIMIT, "limit_groups")                                                             \
	X(FLOW_LIMIT, "limit_flows")                                                               \
	X(NEIGHBOR_LIMIT, "limit_neighbors")                                                       \
	X(SOURCE_LIMIT, "limit_sources_per_listener")                                              \
	X(ENCAP_DUPLICATE, "drop_encap_duplicate")                                                 \
	X(ENCAP_MALFORMED, "drop_encap_malformed")                                                 \
	X(ENCAP_TOO_BIG, "drop_encap_too_big")                                                     \
	X(ENCAP_SEND_FAILED, "drop_encap_send_failed")                                             \
	X(ENCAP_BAD_FRAGMENT, "drop_encap_bad_fragment")                                           \
	X(ENCAP_INCOMPLETE, "drop_encap_incomplete")                                               \
	X(ENCAP_SOURCE_LIMIT, "limit_encap_sources")                                               \
	X(ENCAP_REASSEMBLY_LIMIT, "limit_reassemblies")                                            \
	X(TRACE_LIMIT, "limit_traces")                                                             \
	X(LOG_SUPPRESSED, "log_suppressed")

#define COUNTER_ENUM(id, name) COUNT_##id,
#define COUNTER_NAME(id, name) name,

enum counter {
	CORE_COUNTERS(COUNTER_ENUM) COUNTER_COUNT
};

#endif
