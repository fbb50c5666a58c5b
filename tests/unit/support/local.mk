check_LIBRARIES += libtest.a
libtest_a_SOURCES = \
	tests/unit/support/hex.c tests/unit/support/hex.h \
	tests/unit/support/net.c tests/unit/support/net.h \
	tests/unit/support/net_address.c \
	tests/unit/support/net_host.c \
	tests/unit/support/net_medium.c \
	tests/unit/support/net_private.h \
	tests/unit/support/net_radio.c \
	tests/unit/support/net_shape.c \
	tests/unit/support/net_state.c \
	tests/unit/support/net_story.c \
	tests/unit/support/net_traffic.c \
	tests/unit/support/prng.c tests/unit/support/prng.h \
	tests/unit/support/suite.c tests/unit/support/suite.h

AM_CPPFLAGS += -I$(top_srcdir)/tests/unit
UNIT_TESTS =
check_PROGRAMS += $(UNIT_TESTS)
TESTS += $(UNIT_TESTS)
# What a program links unless it names its own libraries, as all but the tests do.
LDADD = libtest.a libconf.a liblinux.a libengine.a $(CONF_LIBS) $(LINUX_LIBS) $(ENGINE_LIBS) \
	$(CHECK_LIBS) -lm
AM_TESTS_ENVIRONMENT = \
	export ROAMCAST_DATA="$${ROAMCAST_DATA:-$(abs_top_srcdir)/../shared/data}"; \
	export ROAMCAST_SOURCE="$(abs_top_srcdir)";
