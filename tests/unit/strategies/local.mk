UNIT_TESTS += \
	tests/unit/strategies/breaks \
	tests/unit/strategies/calm \
	tests/unit/strategies/changes \
	tests/unit/strategies/day \
	tests/unit/strategies/maintenance \
	tests/unit/strategies/paths \
	tests/unit/strategies/scope \
	tests/unit/strategies/storm \
	tests/unit/strategies/weeks

tests_unit_strategies_breaks_SOURCES = tests/unit/strategies/test_breaks.c
tests_unit_strategies_calm_SOURCES = tests/unit/strategies/test_calm.c
tests_unit_strategies_changes_SOURCES = tests/unit/strategies/test_changes.c
tests_unit_strategies_day_SOURCES = tests/unit/strategies/test_day.c
tests_unit_strategies_maintenance_SOURCES = tests/unit/strategies/test_maintenance.c
tests_unit_strategies_paths_SOURCES = tests/unit/strategies/test_paths.c
tests_unit_strategies_scope_SOURCES = tests/unit/strategies/test_scope.c
tests_unit_strategies_storm_SOURCES = tests/unit/strategies/test_storm.c
tests_unit_strategies_weeks_SOURCES = tests/unit/strategies/test_weeks.c
