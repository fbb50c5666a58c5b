UNIT_TESTS += \
	tests/unit/daemon/sensors

tests_unit_daemon_sensors_SOURCES = tests/unit/daemon/test_sensors.c
