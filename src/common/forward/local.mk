liblinux_a_SOURCES += \
	src/common/forward/backend.c src/common/forward/backend.h \
	src/common/forward/mroute.c \
	src/common/forward/offload.c src/common/forward/offload.h \
	src/common/forward/relay.h \
	src/common/forward/user.c

EXTRA_DIST += src/common/forward/relay.bpf.c

if HAVE_BPF
liblinux_a_SOURCES += src/common/forward/bpf_loader.c
BUILT_SOURCES += src/common/forward/relay.bytes
CLEANFILES += src/common/forward/relay.bytes src/common/forward/relay.bpf.o

# -g makes the type information that describes the maps and the functions.
src/common/forward/relay.bpf.o: src/common/forward/relay.bpf.c src/common/forward/relay.h \
		src/common/forward/decide.h src/common/forward/duplicate.h \
		src/common/forward/packet.h src/common/forward/tables.h \
		src/common/addr.h src/common/clock.h src/common/setting.h
	@$(MKDIR_P) src/common/forward
	$(AM_V_CC)$(CLANG) -target $(BPF_TARGET) -mcpu=v3 -O2 -g -fdebug-compilation-dir=. \
		-ffreestanding -Wall -Wextra $(WERROR_CFLAGS) -I$(srcdir)/src $(BPF_CFLAGS) \
		-idirafter /usr/include/$(MULTIARCH) -c $(srcdir)/src/common/forward/relay.bpf.c -o $@

src/common/forward/relay.bytes: src/common/forward/relay.bpf.o
	$(AM_V_GEN)od -An -v -tu1 src/common/forward/relay.bpf.o | $(BYTES_TO_C) >$@
else
liblinux_a_SOURCES += src/common/forward/bpf_absent.c
endif
