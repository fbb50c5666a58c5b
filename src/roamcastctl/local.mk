sbin_PROGRAMS += roamcastctl
roamcastctl_LDADD = libconf.a $(ENGINE_LIBS) $(PCAP_LIBS)
EXTRA_roamcastctl_DEPENDENCIES = libconf.a libengine.a
roamcastctl_SOURCES = \
	src/roamcastctl/connection.c \
	src/roamcastctl/ctl.h \
	src/roamcastctl/diagnosis.c \
	src/roamcastctl/findings.c \
	src/roamcastctl/json_output.c src/roamcastctl/json_output.h \
	src/roamcastctl/main.c \
	src/roamcastctl/metrics.c \
	src/roamcastctl/monitor.c \
	src/roamcastctl/ping.c \
	src/roamcastctl/render.c \
	src/roamcastctl/show.c \
	src/roamcastctl/table.c src/roamcastctl/table.h \
	src/roamcastctl/survey.c src/roamcastctl/survey.h \
	src/roamcastctl/trace.c \
	src/roamcastctl/topology.c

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
