UNIT_TESTS += \
	tests/unit/strategies/day \
	tests/unit/strategies/maintenance \
	tests/unit/strategies/storm

tests_unit_strategies_day_SOURCES = tests/unit/strategies/test_day.c
tests_unit_strategies_maintenance_SOURCES = tests/unit/strategies/test_maintenance.c
tests_unit_strategies_storm_SOURCES = tests/unit/strategies/test_storm.c
