liblinux_a_SOURCES += \
	src/linux/backend/backend.c src/linux/backend/backend.h \
	src/linux/backend/mroute.c \
	src/linux/backend/offload.c src/linux/backend/offload.h \
	src/linux/backend/relay.h \
	src/linux/backend/user.c

RELAY_FILES = src/linux/backend/bpf/relay.bpf.c src/linux/backend/bpf/hand_up.h \
	src/linux/backend/bpf/kernel_types.h src/linux/backend/bpf/maps.h \
	src/linux/backend/bpf/read.h src/linux/backend/bpf/send.h
EXTRA_DIST += $(RELAY_FILES)

if HAVE_BPF
liblinux_a_SOURCES += \
	src/linux/backend/bpf_loader.c \
	src/linux/backend/upcalls.c src/linux/backend/upcalls.h
BUILT_SOURCES += src/linux/backend/relay.bytes
CLEANFILES += src/linux/backend/relay.bytes src/linux/backend/relay.bpf.o src/linux/backend/relay.small.o

# -g makes the type information that describes the maps; with the sources under another name, it
# does not quote their lines. Blocks keep their order, because the
# verifier of Linux 6.1 refuses a loop whose end falls through into its beginning.
src/linux/backend/relay.bpf.o: $(RELAY_FILES) src/linux/backend/relay.h \
		src/common/forward/decide.h src/common/forward/duplicate.h \
		src/common/forward/fingerprint.h src/common/forward/packet.h \
		src/common/forward/path.h src/common/forward/shared.h src/common/forward/tables.h \
		src/common/lib/addr.h src/common/lib/clock.h src/common/config/setting.h
	@$(MKDIR_P) src/linux/backend
	$(AM_V_CC)$(CLANG) -target $(BPF_TARGET) -mcpu=v3 -O2 -fno-unroll-loops \
		-mllvm -disable-block-placement -g -fdebug-compilation-dir=. \
		-fdebug-prefix-map=$(srcdir)/=roamcast/ -ffreestanding -Wall -Wextra $(WERROR_CFLAGS) \
		-iquote $(srcdir)/src $(BPF_DEFINES) $(BPF_CFLAGS) $(TARGET_INCLUDES) \
		-c $(srcdir)/src/linux/backend/bpf/relay.bpf.c -o $@

# The daemon holds the program without its debugging information, line numbers and labels.
src/linux/backend/relay.bytes: src/linux/backend/relay.bpf.o
	$(AM_V_at)$(LLVM_STRIP) --strip-debug --wildcard --strip-symbol='LBB*' -R .BTF.ext -R .rel.BTF.ext \
		-o src/linux/backend/relay.small.o src/linux/backend/relay.bpf.o
	$(AM_V_GEN)od -An -v -tu1 src/linux/backend/relay.small.o | $(BYTES_TO_C) >$@
else
liblinux_a_SOURCES += src/linux/backend/bpf_absent.c
endif
