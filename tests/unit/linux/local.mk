UNIT_TESTS += \
	tests/unit/linux/backends \
	tests/unit/linux/sensors

tests_unit_linux_backends_SOURCES = tests/unit/linux/test_backends.c
tests_unit_linux_sensors_SOURCES = tests/unit/linux/test_sensors.c
