AC_PREREQ([2.69])
AC_INIT([Roamcast], [0.1.0], [], [roamcast])
AC_CONFIG_SRCDIR([LICENSE])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_CXX
AM_PROG_AR
AC_PROG_RANLIB
AC_PROG_SED
PKG_PROG_PKG_CONFIG

# Given a sysroot, pkg-config must look there too, unless it has been told where to look.
sysroot=`echo "$CC $CPPFLAGS $CFLAGS" | $SED -n 's/.*--sysroot[[= ]]*\([[^ ]]*\).*/\1/p'`
AS_IF([test -n "$sysroot" && test -z "$PKG_CONFIG_LIBDIR$PKG_CONFIG_SYSROOT_DIR"], [
	for folder in lib/`$CC -print-multiarch 2>/dev/null` lib64 lib share; do
		PKG_CONFIG_LIBDIR=$PKG_CONFIG_LIBDIR${PKG_CONFIG_LIBDIR:+:}$sysroot/usr/$folder/pkgconfig
	done
	PKG_CONFIG_SYSROOT_DIR=$sysroot
	export PKG_CONFIG_LIBDIR PKG_CONFIG_SYSROOT_DIR
	# A wrapper that is named after the host would put its own folders in their place.
	PKG_CONFIG=`command -v pkg-config || echo "$PKG_CONFIG"`
])

AC_CHECK_HEADER([uthash.h], [], [AC_MSG_ERROR([uthash.h is missing (Debian: uthash-dev)])])
PKG_CHECK_MODULES([JSON], [json-c])
PKG_CHECK_MODULES([CONFIG], [libconfig])
PKG_CHECK_MODULES([EVENT], [libevent_core])
PKG_CHECK_MODULES([HTTP], [libevent_extra >= 2.1.12 libevent_core])
PKG_CHECK_MODULES([MNL], [libmnl])
PKG_CHECK_MODULES([CAPNG], [libcap-ng])
PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

AC_ARG_ENABLE([signing],
	[AS_HELP_STRING([--disable-signing], [build without signed messages and OpenSSL])],
	[], [enable_signing=yes])
AS_IF([test "$enable_signing" = yes], [PKG_CHECK_MODULES([CRYPTO], [libcrypto >= 3.0], [],
	[AC_MSG_ERROR([signing needs OpenSSL 3; install it or use --disable-signing])])])
AM_CONDITIONAL([HAVE_SIGNING], [test "$enable_signing" = yes])

AC_ARG_WITH([libpcap],
	[AS_HELP_STRING([--without-libpcap], [build without `roamcastctl decode' even if libpcap is found])])
have_pcap=no
AS_IF([test "$with_libpcap" != no], [PKG_CHECK_MODULES([PCAP], [libpcap], [have_pcap=yes],
	[AC_MSG_WARN([without libpcap, roamcastctl cannot decode captures])])])
AS_IF([test "$with_libpcap $have_pcap" = "yes no"],
	[AC_MSG_ERROR([libpcap is missing (Debian: libpcap-dev)])])
AM_CONDITIONAL([HAVE_PCAP], [test "$have_pcap" = yes])

AC_ARG_ENABLE([bpf],
	[AS_HELP_STRING([--disable-bpf], [build without the BPF data path, clang and libbpf])],
	[], [enable_bpf=yes])
AC_ARG_VAR([CLANG], [the compiler for the BPF data path])
AC_ARG_VAR([LLVM_STRIP], [the strip program for the BPF data path])
AS_IF([test "$enable_bpf" = yes], [
	AC_CHECK_PROGS([CLANG], [clang])
	AS_IF([test -z "$CLANG"],
		[AC_MSG_ERROR([the BPF data path needs clang; install it or use --disable-bpf])])
	PKG_CHECK_MODULES([BPF], [libbpf >= 1.0])
	AC_CHECK_PROGS([LLVM_STRIP], [llvm-strip])
	AS_IF([test -z "$LLVM_STRIP"], [LLVM_STRIP=`$CLANG -print-prog-name=llvm-strip`])
	AS_IF([$LLVM_STRIP --version >/dev/null 2>&1], [],
		[AC_MSG_ERROR([the BPF data path needs llvm-strip; install llvm or use --disable-bpf])])
	# The BPF program reads the headers of the kernel and of libbpf that CC reads, and no others.
	AC_SUBST([TARGET_INCLUDES], ["-nostdlibinc `LC_ALL=C $CC $CPPFLAGS $CFLAGS -E -v -xc /dev/null 2>&1 |
		$SED -n '/^#include </,/^End of/s/^ /-idirafter /p' | tr '\n' ' '`"])
	AC_C_BIGENDIAN([BPF_TARGET=bpfeb], [BPF_TARGET=bpfel])
	AC_SUBST([BPF_TARGET])
	AC_CHECK_DECL([__mips__], [AC_SUBST([BPF_DEFINES], [-DJIT_REFUSES_CALLS])])
])
AM_CONDITIONAL([HAVE_BPF], [test "$enable_bpf" = yes])

# Debian's pkg-config files for ns-3 are malformed, so its libraries are named in src/sim/local.mk.
AC_ARG_ENABLE([sim],
	[AS_HELP_STRING([--disable-sim], [build without roamcast-sim even if ns-3 is found])])
have_ns3=no
# Across processors it must be asked for, since CXX is often still the native compiler.
AS_IF([test "$enable_sim" = yes || test "${enable_sim-unset} $cross_compiling" = "unset no"], [
	AC_LANG_PUSH([C++])
	AC_CHECK_HEADER([ns3/wifi-phy-band.h], [have_ns3=yes], [], [#include <ostream>])
	AC_LANG_POP([C++])
	AC_CHECK_HEADER([zlib.h], [:], [have_ns3=no])
])
AS_IF([test "$enable_sim $have_ns3" = "yes no"],
	[AC_MSG_ERROR([roamcast-sim needs ns-3 and zlib (Debian: libns3-dev, zlib1g-dev)])])
AM_CONDITIONAL([HAVE_NS3], [test "$have_ns3" = yes])

# The programs export nothing, and keep no function that they never call. On MIPS the assembler
# would also add a record for each function, which only old debuggers read.
SIZE_CFLAGS="-fvisibility=hidden -ffunction-sections -fdata-sections"
AC_CHECK_DECL([__mips__], [SIZE_CFLAGS="$SIZE_CFLAGS -Wa,-mno-pdr"])
AC_SUBST([SIZE_CFLAGS])
AC_SUBST([SIZE_LDFLAGS], [-Wl,--gc-sections])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WERROR_CFLAGS=-Werror])
AC_SUBST([WERROR_CFLAGS])

AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
	[SANITIZER_CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all"])
AC_SUBST([SANITIZER_CFLAGS])

AC_ARG_ENABLE([fuzzers], [AS_HELP_STRING([--enable-fuzzers], [build tests/fuzz; needs CC=clang])])
AS_IF([test "$enable_fuzzers" = yes], [SANITIZER_CFLAGS="$SANITIZER_CFLAGS -fsanitize=fuzzer-no-link"])
AM_CONDITIONAL([FUZZERS], [test "$enable_fuzzers" = yes])

AC_ARG_WITH([systemdsystemunitdir],
	[AS_HELP_STRING([--with-systemdsystemunitdir=DIR], [for the unit [PREFIX/lib/systemd/system]])],
	[], [with_systemdsystemunitdir='${prefix}/lib/systemd/system'])
AC_SUBST([systemdsystemunitdir], [$with_systemdsystemunitdir])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
