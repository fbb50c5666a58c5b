UNIT_TESTS += \
	tests/unit/common/config/policy \
	tests/unit/common/lib/addr \
	tests/unit/common/lib/timer \
	tests/unit/common/lib/wire \
	tests/unit/common/node/limits
if HAVE_SIGNING
UNIT_TESTS += tests/unit/common/security/security
endif

tests_unit_common_config_policy_SOURCES = tests/unit/common/config/test_policy.c
tests_unit_common_lib_addr_SOURCES = tests/unit/common/lib/test_addr.c
tests_unit_common_lib_timer_SOURCES = tests/unit/common/lib/test_timer.c
tests_unit_common_lib_wire_SOURCES = tests/unit/common/lib/test_wire.c
tests_unit_common_node_limits_SOURCES = tests/unit/common/node/test_limits.c
tests_unit_common_security_security_SOURCES = tests/unit/common/security/test_security.c
