noinst_LIBRARIES += liblinux.a
LINUX_LIBS = liblinux.a $(EVENT_LIBS) $(MNL_LIBS) $(BPF_LIBS) $(CAPNG_LIBS)
liblinux_a_SOURCES = \
	src/common/linux/channels.c src/common/linux/channels.h \
	src/common/linux/classic.c src/common/linux/classic.h \
	src/common/linux/firewall.c src/common/linux/firewall.h \
	src/common/linux/joins.c src/common/linux/joins.h \
	src/common/linux/ledger.c src/common/linux/ledger.h \
	src/common/linux/links.c src/common/linux/links.h \
	src/common/linux/logger.c src/common/linux/logger.h \
	src/common/linux/mcache.c src/common/linux/mcache.h \
	src/common/linux/netlink.c src/common/linux/netlink.h \
	src/common/linux/packets.c src/common/linux/packets.h \
	src/common/linux/privileges.c src/common/linux/privileges.h \
	src/common/linux/route_use.c src/common/linux/route_use.h \
	src/common/linux/routes.c src/common/linux/routes.h \
	src/common/linux/sensors.c src/common/linux/sensors.h \
	src/common/linux/static_joins.c src/common/linux/static_joins.h \
	src/common/linux/tc.c src/common/linux/tc.h \
	src/common/linux/tun.c src/common/linux/tun.h
