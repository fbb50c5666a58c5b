# libFuzzer's harnesses, and the program that writes their first inputs. See scripts/fuzz.
if FUZZERS
FUZZ_TARGETS = \
	tests/fuzz/data_path \
	tests/fuzz/messages \
	tests/fuzz/movement \
	tests/fuzz/neighbor \
	tests/fuzz/node \
	tests/fuzz/rfc5444 \
	tests/fuzz/text \
	tests/fuzz/write_seeds
EXTRA_PROGRAMS += $(FUZZ_TARGETS)
CLEANFILES += $(FUZZ_TARGETS)
check_LIBRARIES += libfuzzhost.a

fuzzers: $(BUILT_SOURCES) $(FUZZ_TARGETS)

libfuzzhost_a_SOURCES = tests/fuzz/host.c tests/fuzz/host.h
WITH_FUZZ_HOST = libfuzzhost.a $(LDADD)
WITH_LIBFUZZER = -fsanitize=fuzzer

tests_fuzz_data_path_SOURCES = tests/fuzz/data_path.c
tests_fuzz_data_path_LDADD = $(WITH_FUZZ_HOST)
tests_fuzz_data_path_LDFLAGS = $(WITH_LIBFUZZER)
tests_fuzz_messages_SOURCES = tests/fuzz/messages.c src/roamcastctl/link_layer.c
tests_fuzz_messages_LDFLAGS = $(WITH_LIBFUZZER)
tests_fuzz_movement_SOURCES = tests/fuzz/movement.c src/sim/movement_parse.c
tests_fuzz_movement_LDFLAGS = $(WITH_LIBFUZZER)
tests_fuzz_neighbor_SOURCES = tests/fuzz/neighbor.c
tests_fuzz_neighbor_LDADD = $(WITH_FUZZ_HOST)
tests_fuzz_neighbor_LDFLAGS = $(WITH_LIBFUZZER)
tests_fuzz_node_SOURCES = tests/fuzz/node.c
tests_fuzz_node_LDADD = $(WITH_FUZZ_HOST)
tests_fuzz_node_LDFLAGS = $(WITH_LIBFUZZER)
tests_fuzz_rfc5444_SOURCES = tests/fuzz/rfc5444.c
tests_fuzz_rfc5444_LDFLAGS = $(WITH_LIBFUZZER)
tests_fuzz_text_SOURCES = tests/fuzz/text.c
tests_fuzz_text_LDFLAGS = $(WITH_LIBFUZZER)
tests_fuzz_write_seeds_SOURCES = tests/fuzz/write_seeds.c
tests_fuzz_write_seeds_LDADD = $(WITH_FUZZ_HOST)
endif
