check_LIBRARIES += libtest.a
libtest_a_SOURCES = \
	tests/unit/support/prng.c tests/unit/support/prng.h \
	tests/unit/support/suite.c tests/unit/support/suite.h

AM_CPPFLAGS += -I$(top_srcdir)/tests/unit
TEST_LIBS = libtest.a $(ENGINE_LIBS) $(CHECK_LIBS) -lm
AM_TESTS_ENVIRONMENT = \
	export ROAMCAST_DATA="$${ROAMCAST_DATA:-$(abs_top_srcdir)/../shared/data}"; \
	export ROAMCAST_SOURCE="$(abs_top_srcdir)";
