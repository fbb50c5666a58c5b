UNIT_TESTS += \
	tests/unit/common/node/limits \
	tests/unit/common/security/security

tests_unit_common_node_limits_SOURCES = tests/unit/common/node/test_limits.c
tests_unit_common_security_security_SOURCES = tests/unit/common/security/test_security.c
