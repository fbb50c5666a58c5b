sbin_PROGRAMS += roamcastctl
roamcastctl_LDADD = $(ENGINE_LIBS) $(PCAP_LIBS)
EXTRA_roamcastctl_DEPENDENCIES = libengine.a
roamcastctl_SOURCES = \
	src/roamcastctl/connection.c \
	src/roamcastctl/ctl.h \
	src/roamcastctl/main.c \
	src/roamcastctl/metrics.c \
	src/roamcastctl/monitor.c \
	src/roamcastctl/render.c
