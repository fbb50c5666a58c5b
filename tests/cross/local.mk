# What the emulated routers run. scripts/cross-build makes it for each processor.
EXTRA_PROGRAMS += tests/cross/stream
CLEANFILES += tests/cross/stream
tests_cross_stream_SOURCES = tests/cross/stream.c
tests_cross_stream_LDADD =
EXTRA_DIST += tests/cross/glibc_names.c tests/cross/init tests/cross/routers.py \
	tests/cross/test_builds.py tests/cross/test_routers.py
