UNIT_TESTS += \
	tests/unit/common/config/policy \
	tests/unit/common/control/answers \
	tests/unit/common/forward/duplicate \
	tests/unit/common/forward/fingerprint \
	tests/unit/common/forward/packet_cache \
	tests/unit/common/gateway/querier \
	tests/unit/common/lib/addr \
	tests/unit/common/lib/timer \
	tests/unit/common/lib/wire \
	tests/unit/common/link/link \
	tests/unit/common/link/radio \
	tests/unit/common/node/limits \
	tests/unit/common/probe/announce \
	tests/unit/common/probe/survey \
	tests/unit/common/repair/ages \
	tests/unit/common/repair/repair
if HAVE_SIGNING
UNIT_TESTS += tests/unit/common/security/security
endif

tests_unit_common_config_policy_SOURCES = tests/unit/common/config/test_policy.c
tests_unit_common_control_answers_SOURCES = tests/unit/common/control/test_answers.c
tests_unit_common_forward_duplicate_SOURCES = tests/unit/common/forward/test_duplicate.c \
	tests/unit/common/forward/plain_path.h
tests_unit_common_forward_duplicate_LDFLAGS = -pthread
tests_unit_common_forward_fingerprint_SOURCES = tests/unit/common/forward/test_fingerprint.c
tests_unit_common_forward_packet_cache_SOURCES = tests/unit/common/forward/test_packet_cache.c
tests_unit_common_gateway_querier_SOURCES = tests/unit/common/gateway/test_querier.c
tests_unit_common_lib_addr_SOURCES = tests/unit/common/lib/test_addr.c
tests_unit_common_lib_timer_SOURCES = tests/unit/common/lib/test_timer.c
tests_unit_common_lib_wire_SOURCES = tests/unit/common/lib/test_wire.c
tests_unit_common_link_link_SOURCES = tests/unit/common/link/test_link.c
tests_unit_common_link_radio_SOURCES = tests/unit/common/link/test_radio.c
tests_unit_common_probe_announce_SOURCES = tests/unit/common/probe/test_announce.c
tests_unit_common_probe_survey_SOURCES = tests/unit/common/probe/test_survey.c
tests_unit_common_repair_ages_SOURCES = tests/unit/common/repair/test_ages.c
tests_unit_common_repair_repair_SOURCES = tests/unit/common/repair/test_repair.c
tests_unit_common_node_limits_SOURCES = tests/unit/common/node/test_limits.c
tests_unit_common_security_security_SOURCES = tests/unit/common/security/test_security.c
