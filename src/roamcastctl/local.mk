sbin_PROGRAMS += roamcastctl
roamcastctl_LDADD = libconf.a $(ENGINE_LIBS) $(PCAP_LIBS) $(HTTP_LIBS)
EXTRA_roamcastctl_DEPENDENCIES = libconf.a libengine.a
roamcastctl_SOURCES = \
	src/roamcastctl/connection.c \
	src/roamcastctl/ctl.h \
	src/roamcastctl/diagnosis.c \
	src/roamcastctl/findings.c \
	src/roamcastctl/json_output.c src/roamcastctl/json_output.h \
	src/roamcastctl/main.c \
	src/roamcastctl/metrics.c src/roamcastctl/metrics.h src/roamcastctl/metrics_help.c \
	src/roamcastctl/monitor.c \
	src/roamcastctl/ping.c \
	src/roamcastctl/render.c \
	src/roamcastctl/show.c \
	src/roamcastctl/table.c src/roamcastctl/table.h \
	src/roamcastctl/survey.c src/roamcastctl/survey.h \
	src/roamcastctl/trace.c \
	src/roamcastctl/topology.c

roamcastctl_SOURCES += \
	src/roamcastctl/web/clients.c src/roamcastctl/web/clients.h \
	src/roamcastctl/web/questions.c src/roamcastctl/web/questions.h \
	src/roamcastctl/web/reply.c src/roamcastctl/web/reply.h \
	src/roamcastctl/web/server.c

# The map's files are compiled in, without their indentation.
WEB_FILES = src/roamcastctl/web/layout.js src/roamcastctl/web/map.js src/roamcastctl/web/page.css \
	src/roamcastctl/web/page.html src/roamcastctl/web/page.js
EXTRA_DIST += $(WEB_FILES)
WEB_BYTES = $(WEB_FILES:=.bytes)
BUILT_SOURCES += $(WEB_BYTES)
CLEANFILES += $(WEB_BYTES)
$(WEB_BYTES): %.bytes: %
	@$(MKDIR_P) src/roamcastctl/web
	$(AM_V_GEN)$(SED) 's/^ *//' $< | od -An -v -tu1 | $(BYTES_TO_C) >$@

if HAVE_PCAP
roamcastctl_SOURCES += src/roamcastctl/decode.c src/roamcastctl/link_layer.c src/roamcastctl/link_layer.h
else
roamcastctl_SOURCES += src/roamcastctl/decode_absent.c
endif

if HAVE_SIGNING
roamcastctl_SOURCES += src/roamcastctl/keygen.c
else
roamcastctl_SOURCES += src/roamcastctl/keygen_absent.c
endif
