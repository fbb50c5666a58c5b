# `make bench` installs into a folder of its own and measures that: see docs/performance.md.
EXTRA_PROGRAMS += tests/bench/blast tests/bench/signing
CLEANFILES += tests/bench/blast tests/bench/signing
tests_bench_blast_SOURCES = tests/bench/blast.c
tests_bench_blast_LDADD =
tests_bench_signing_SOURCES = tests/bench/signing.c
tests_bench_signing_LDADD = $(ENGINE_LIBS)
EXTRA_tests_bench_signing_DEPENDENCIES = libengine.a
EXTRA_DIST += tests/bench/bench.py tests/bench/lossy.py tests/bench/reactions.py tests/bench/small.py \
	tests/bench/speed.py

bench-programs: all tests/bench/blast tests/bench/signing
	$(MAKE) $(AM_MAKEFLAGS) --silent install-sbinPROGRAMS sbindir='$(abs_builddir)/bench-prefix/sbin'

bench: bench-programs
	PYTHONPATH='$(abs_srcdir)/src/lab' python3 -B $(srcdir)/tests/bench/bench.py . $(BENCH)

clean-local:
	rm -rf bench-prefix
