UNIT_TESTS += \
	tests/unit/flood/relays

tests_unit_flood_relays_SOURCES = tests/unit/flood/test_relays.c
