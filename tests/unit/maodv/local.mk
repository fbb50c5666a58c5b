UNIT_TESTS += \
	tests/unit/maodv/storm \
	tests/unit/maodv/tree \
	tests/unit/maodv/unicast

tests_unit_maodv_storm_SOURCES = tests/unit/maodv/test_storm.c
tests_unit_maodv_tree_SOURCES = tests/unit/maodv/test_tree.c
tests_unit_maodv_unicast_SOURCES = tests/unit/maodv/test_unicast.c

libtest_a_SOURCES += \
	tests/unit/maodv/check_tree.c tests/unit/maodv/check_tree.h
