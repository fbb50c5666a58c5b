noinst_LIBRARIES += liblinux.a
LINUX_LIBS = liblinux.a $(EVENT_LIBS) $(MNL_LIBS) $(BPF_LIBS) $(CAPNG_LIBS)
liblinux_a_SOURCES = \
	src/linux/bridges.c src/linux/bridges.h \
	src/linux/channels.c src/linux/channels.h \
	src/linux/classic.c src/linux/classic.h \
	src/linux/firewall.c src/linux/firewall.h \
	src/linux/joins.c src/linux/joins.h \
	src/linux/undo_log.c src/linux/undo_log.h \
	src/linux/legacy_firewall.c src/linux/legacy_firewall.h \
	src/linux/links.c src/linux/links.h \
	src/linux/logger.c src/linux/logger.h \
	src/linux/mcache.c src/linux/mcache.h \
	src/linux/netlink.c src/linux/netlink.h \
	src/linux/nft_rules.c src/linux/nft_rules.h \
	src/linux/packets.c src/linux/packets.h \
	src/linux/privileges.c src/linux/privileges.h \
	src/linux/route_use.c src/linux/route_use.h \
	src/linux/routes.c src/linux/routes.h \
	src/linux/sensors.c src/linux/sensors.h \
	src/linux/static_joins.c src/linux/static_joins.h \
	src/linux/stray.c src/linux/stray.h \
	src/linux/tc.c src/linux/tc.h \
	src/linux/tc_qdisc.c src/linux/tc_qdisc.h \
	src/linux/tc_sqm.c src/linux/tc_sqm.h \
	src/linux/tc_survey.c src/linux/tc_survey.h \
	src/linux/tun.c src/linux/tun.h \
	src/linux/udp_sockets.c src/linux/udp_sockets.h
