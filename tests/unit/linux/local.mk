UNIT_TESTS += \
	tests/unit/linux/sensors

tests_unit_linux_sensors_SOURCES = tests/unit/linux/test_sensors.c
