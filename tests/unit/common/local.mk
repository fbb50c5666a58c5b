UNIT_TESTS += \
	tests/unit/common/limits \
	tests/unit/common/security

tests_unit_common_limits_SOURCES = tests/unit/common/test_limits.c
tests_unit_common_security_SOURCES = tests/unit/common/test_security.c
