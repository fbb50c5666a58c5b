UNIT_TESTS += \
	tests/unit/odmrp/message

tests_unit_odmrp_message_SOURCES = tests/unit/odmrp/test_message.c
