UNIT_TESTS += \
	tests/unit/maodv/draft/foreign \
	tests/unit/maodv/draft/mixed \
	tests/unit/maodv/tree/cost \
	tests/unit/maodv/tree/storm \
	tests/unit/maodv/tree/tree \
	tests/unit/maodv/unicast/unicast

tests_unit_maodv_draft_foreign_SOURCES = tests/unit/maodv/draft/test_foreign.c
tests_unit_maodv_draft_mixed_SOURCES = tests/unit/maodv/draft/test_mixed.c
tests_unit_maodv_tree_cost_SOURCES = tests/unit/maodv/tree/test_cost.c
tests_unit_maodv_tree_storm_SOURCES = tests/unit/maodv/tree/test_storm.c
tests_unit_maodv_tree_tree_SOURCES = tests/unit/maodv/tree/test_tree.c
tests_unit_maodv_unicast_unicast_SOURCES = tests/unit/maodv/unicast/test_unicast.c

libtest_a_SOURCES += \
	tests/unit/maodv/draft/foreign.c tests/unit/maodv/draft/foreign.h \
	tests/unit/maodv/draft/foreign_private.h \
	tests/unit/maodv/draft/foreign_search.c \
	tests/unit/maodv/draft/foreign_tree.c \
	tests/unit/maodv/draft/foreign_wire.c \
	tests/unit/maodv/tree/check_tree.c tests/unit/maodv/tree/check_tree.h
