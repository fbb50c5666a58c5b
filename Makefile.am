# One non-recursive make. Each folder adds itself through its local.mk.

# With -I, src/linux would hide the system's <linux/...>.
AM_CPPFLAGS = -D_GNU_SOURCE -iquote $(top_srcdir)/src -iquote $(top_builddir)/src \
	$(PATH_CPPFLAGS) \
	$(JSON_CFLAGS) $(CONFIG_CFLAGS) $(EVENT_CFLAGS) $(MNL_CFLAGS) $(PCAP_CFLAGS) \
	$(BPF_CFLAGS) $(CAPNG_CFLAGS) $(CRYPTO_CFLAGS) $(CHECK_CFLAGS)
AM_CFLAGS = -std=c11 -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes \
	$(WERROR_CFLAGS) $(SANITIZER_CFLAGS) $(SIZE_CFLAGS)
AM_LDFLAGS = $(SIZE_LDFLAGS)

# Only the file that needs a path is given it, so a compiler cache serves builds with any prefix.
SYSCONFDIR_CPPFLAGS = -DSYSCONFDIR='"$(sysconfdir)"'
%/roamcastd/main.$(OBJEXT): PATH_CPPFLAGS = $(SYSCONFDIR_CPPFLAGS)

ARFLAGS = cr
# Turns od's numbers into the inside of an array.
BYTES_TO_C = $(SED) 's/[0-9][0-9]*/&,/g'

SUBSTITUTE = $(SED) -e 's|[@]VERSION@|$(VERSION)|g' -e 's|[@]sysconfdir@|$(sysconfdir)|g' \
	-e 's|[@]sbindir@|$(sbindir)|g' -e 's|[@]pkgdatadir@|$(pkgdatadir)|g'

.PHONY: bench bench-programs dist-e2e fuzzers sweeps

bin_PROGRAMS =
sbin_PROGRAMS =
EXTRA_PROGRAMS =
bin_SCRIPTS =
check_PROGRAMS =
check_LIBRARIES =
TESTS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = CONTRIBUTING.md LICENSE README.md debian docs openwrt

# libengine.a is the core, the strategies and their codecs: all that makes no system call.
noinst_LIBRARIES = libengine.a
libengine_a_SOURCES =
ENGINE_LIBS = libengine.a $(JSON_LIBS) $(CRYPTO_LIBS)

include src/rfc5444/local.mk
include src/common/local.mk
include src/linux/local.mk
include src/linux/backend/local.mk
include src/maodv/local.mk
include src/odmrp/local.mk
include src/flood/local.mk
include src/admr/local.mk
include src/srmp/local.mk
include src/conf/local.mk
include src/roamcastd/local.mk
include src/roamcastctl/local.mk
include src/lab/local.mk
include src/sim/local.mk
include etc/local.mk
include man/local.mk
include scripts/local.mk
include tests/e2e/local.mk
include tests/bench/local.mk
include tests/cross/local.mk

if HAVE_CHECK
include tests/unit/support/local.mk
include tests/unit/rfc5444/local.mk
include tests/unit/common/local.mk
include tests/unit/strategies/local.mk
include tests/unit/maodv/local.mk
include tests/unit/odmrp/local.mk
include tests/unit/flood/local.mk
include tests/unit/linux/local.mk
include tests/fuzz/local.mk
include tests/sim/local.mk
endif
