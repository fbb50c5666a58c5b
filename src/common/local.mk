libengine_a_SOURCES += \
	src/common/config/config.c src/common/config/config.h \
	src/common/config/policy.c src/common/config/policy.h \
	src/common/config/setting.c src/common/config/setting.h \
	src/common/config/tuning.h \
	src/common/control/control.c src/common/control/control.h \
	src/common/control/flood_cache.c src/common/control/flood_cache.h \
	src/common/control/flood_queue.c src/common/control/flood_queue.h \
	src/common/control/neighbor_message.c \
	src/common/control/private.h \
	src/common/control/rfc5444_mux.c src/common/control/rfc5444_mux.h \
	src/common/control/sharing.c \
	src/common/encap/carrier.c src/common/encap/carrier.h \
	src/common/encap/encap.c src/common/encap/encap.h \
	src/common/encap/ids.c src/common/encap/ids.h \
	src/common/encap/narrow.c src/common/encap/narrow.h \
	src/common/encap/options.c src/common/encap/options.h \
	src/common/encap/reassembly.c src/common/encap/reassembly.h \
	src/common/forward/data.c src/common/forward/data.h \
	src/common/forward/data_tables.c src/common/forward/data_tables.h \
	src/common/forward/decide.h \
	src/common/forward/duplicate.h \
	src/common/forward/fingerprint.h \
	src/common/forward/flow.c src/common/forward/flow.h \
	src/common/forward/frames.c \
	src/common/forward/hold.c \
	src/common/forward/meter.c \
	src/common/forward/packet.h \
	src/common/forward/packet_cache.c src/common/forward/packet_cache.h \
	src/common/forward/path.h \
	src/common/forward/private.h \
	src/common/forward/route.c \
	src/common/forward/shared.h \
	src/common/forward/stream.c src/common/forward/stream.h \
	src/common/forward/tables.h \
	src/common/gateway/router_discovery.c \
	src/common/gateway/election.c \
	src/common/gateway/gateway.c \
	src/common/gateway/igmp.c src/common/gateway/igmp.h \
	src/common/gateway/lan.h \
	src/common/gateway/lan_group.c \
	src/common/gateway/private.h \
	src/common/gateway/querier.c \
	src/common/lib/addr.c src/common/lib/addr.h \
	src/common/lib/clock.h \
	src/common/lib/frame.h \
	src/common/lib/ip.c src/common/lib/ip.h \
	src/common/lib/rate.h \
	src/common/lib/share.h \
	src/common/lib/text.c src/common/lib/text.h \
	src/common/lib/timer.c src/common/lib/timer.h \
	src/common/lib/util.c src/common/lib/util.h \
	src/common/lib/wire.c src/common/lib/wire.h \
	src/common/link/estimate.c src/common/link/estimate.h \
	src/common/link/exchange.c \
	src/common/link/link.h \
	src/common/link/private.h \
	src/common/link/quality.c \
	src/common/link/radio.c \
	src/common/link/report.c \
	src/common/link/table.c \
	src/common/link/test.c src/common/link/test.h \
	src/common/load/load.c src/common/load/load.h \
	src/common/load/private.h \
	src/common/node/conflict.c src/common/node/conflict.h \
	src/common/node/counter.h \
	src/common/node/events.c src/common/node/events.h \
	src/common/node/group.c src/common/node/group.h \
	src/common/node/host.h \
	src/common/node/iface.c src/common/node/iface.h \
	src/common/node/log.c src/common/node/log.h \
	src/common/node/membership.c src/common/node/membership.h \
	src/common/node/neighbor.c src/common/node/neighbor.h \
	src/common/node/node.c src/common/node/node.h \
	src/common/node/private.h \
	src/common/node/show.c src/common/node/show.h \
	src/common/node/services.c src/common/node/services.h \
	src/common/node/strategy.h \
	src/common/node/view.c \
	src/common/probe/announce.c \
	src/common/probe/private.h \
	src/common/probe/survey.c src/common/probe/survey.h \
	src/common/probe/survey_codec.c src/common/probe/survey_codec.h \
	src/common/probe/survey_account.c \
	src/common/probe/probe.c src/common/probe/probe.h \
	src/common/probe/probe_message.c src/common/probe/probe_message.h \
	src/common/repair/budget.c \
	src/common/repair/kept.c \
	src/common/repair/poll.c \
	src/common/repair/private.h \
	src/common/repair/repair.c src/common/repair/repair.h \
	src/common/repair/request.c \
	src/common/repair/resend.c \
	src/common/repair/summary.c \
	src/common/security/freshness.c \
	src/common/security/keyring.h \
	src/common/security/private.h \
	src/common/security/proof.c src/common/security/proof.h \
	src/common/security/seal.c src/common/security/seal.h \
	src/common/security/security.c src/common/security/security.h

if HAVE_SIGNING
libengine_a_SOURCES += src/common/security/keyring.c
else
libengine_a_SOURCES += src/common/security/keyring_absent.c
endif
