libengine_a_SOURCES += \
	src/common/addr.c src/common/addr.h \
	src/common/carrier.c src/common/carrier.h \
	src/common/clock.h \
	src/common/config.c src/common/config.h \
	src/common/control.c src/common/control.h \
	src/common/counter.h \
	src/common/data.c src/common/data.h \
	src/common/data_tables.c \
	src/common/encap.c src/common/encap.h \
	src/common/encap_ids.c src/common/encap_ids.h \
	src/common/encap_reassembly.c src/common/encap_reassembly.h \
	src/common/flow.c src/common/flow.h \
	src/common/forward/decide.h \
	src/common/forward/duplicate.h \
	src/common/forward/packet.h \
	src/common/forward/tables.h \
	src/common/gateway/election.c \
	src/common/gateway/gateway.c src/common/gateway/gateway.h \
	src/common/gateway/igmp.c src/common/gateway/igmp.h \
	src/common/gateway/lan.h \
	src/common/gateway/lan_group.c \
	src/common/gateway/querier.c \
	src/common/group.c src/common/group.h \
	src/common/hold.c src/common/hold.h \
	src/common/host.h \
	src/common/iface.c src/common/iface.h \
	src/common/ip.c src/common/ip.h \
	src/common/log.c src/common/log.h \
	src/common/manet.c src/common/manet.h \
	src/common/membership.c src/common/membership.h \
	src/common/neighbor.c src/common/neighbor.h \
	src/common/node.c src/common/node.h \
	src/common/options.c src/common/options.h \
	src/common/policy.c src/common/policy.h \
	src/common/probe/probe.c src/common/probe/probe.h \
	src/common/probe/probe_message.c src/common/probe/probe_message.h \
	src/common/program.h \
	src/common/rate.h \
	src/common/report.c src/common/report.h \
	src/common/route.c \
	src/common/security/freshness.c \
	src/common/security/keyring.c src/common/security/keyring.h \
	src/common/security/proof.c src/common/security/proof.h \
	src/common/security/seal.c src/common/security/seal.h \
	src/common/security/security.c src/common/security/security.h \
	src/common/setting.c src/common/setting.h \
	src/common/strategy.h \
	src/common/text.c src/common/text.h \
	src/common/timer.c src/common/timer.h \
	src/common/trace.c src/common/trace.h \
	src/common/util.c src/common/util.h \
	src/common/wire.c src/common/wire.h
