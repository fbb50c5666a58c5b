UNIT_TESTS += \
	tests/unit/maodv/draft/foreign \
	tests/unit/maodv/draft/mishaps \
	tests/unit/maodv/draft/mixed \
	tests/unit/maodv/draft/storm \
	tests/unit/maodv/tree/cost \
	tests/unit/maodv/tree/doubt \
	tests/unit/maodv/tree/flows \
	tests/unit/maodv/tree/storm \
	tests/unit/maodv/tree/tree \
	tests/unit/maodv/tree/turnover \
	tests/unit/maodv/unicast/unicast

tests_unit_maodv_draft_foreign_SOURCES = tests/unit/maodv/draft/test_foreign.c
tests_unit_maodv_draft_mishaps_SOURCES = tests/unit/maodv/draft/test_mishaps.c
tests_unit_maodv_draft_mixed_SOURCES = tests/unit/maodv/draft/test_mixed.c
tests_unit_maodv_draft_storm_SOURCES = tests/unit/maodv/draft/test_storm.c
tests_unit_maodv_tree_cost_SOURCES = tests/unit/maodv/tree/test_cost.c
tests_unit_maodv_tree_doubt_SOURCES = tests/unit/maodv/tree/test_doubt.c
tests_unit_maodv_tree_flows_SOURCES = tests/unit/maodv/tree/test_flows.c
tests_unit_maodv_tree_storm_SOURCES = tests/unit/maodv/tree/test_storm.c
tests_unit_maodv_tree_tree_SOURCES = tests/unit/maodv/tree/test_tree.c
tests_unit_maodv_tree_turnover_SOURCES = tests/unit/maodv/tree/test_turnover.c
tests_unit_maodv_unicast_unicast_SOURCES = tests/unit/maodv/unicast/test_unicast.c

FOREIGN_NODE = \
	tests/unit/maodv/draft/foreign.c tests/unit/maodv/draft/foreign.h \
	tests/unit/maodv/draft/foreign_private.h \
	tests/unit/maodv/draft/foreign_search.c \
	tests/unit/maodv/draft/foreign_tree.c \
	tests/unit/maodv/draft/foreign_wire.c
libtest_a_SOURCES += $(FOREIGN_NODE) \
	tests/unit/maodv/draft/mixed_net.c tests/unit/maodv/draft/mixed_net.h \
	tests/unit/maodv/tree/check_tree.c tests/unit/maodv/tree/check_tree.h

# The end-to-end tests run this program from the build's folder.
check_PROGRAMS += tests/foreign-node
tests_foreign_node_SOURCES = $(FOREIGN_NODE) tests/unit/maodv/draft/linux_host.c \
	tests/unit/support/net_address.c tests/unit/support/prng.c
tests_foreign_node_LDADD = $(ENGINE_LIBS) $(CHECK_LIBS)
