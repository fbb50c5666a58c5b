sbin_PROGRAMS += roamcastd
roamcastd_LDADD = $(CONF_LIBS) $(LINUX_LIBS) $(ENGINE_LIBS)
EXTRA_roamcastd_DEPENDENCIES = libconf.a liblinux.a libengine.a
roamcastd_SOURCES = \
	src/roamcastd/battery.c src/roamcastd/battery.h \
	src/roamcastd/commands.c src/roamcastd/commands.h \
	src/roamcastd/daemon.c src/roamcastd/daemon.h \
	src/roamcastd/delivery.c \
	src/roamcastd/devices.c \
	src/roamcastd/doctor.c src/roamcastd/doctor.h \
	src/roamcastd/doctor_firewall.c src/roamcastd/doctor_firewall.h \
	src/roamcastd/doctor_host.c src/roamcastd/doctor_host.h \
	src/roamcastd/host_settings.c src/roamcastd/host_settings.h \
	src/roamcastd/inquiry.c src/roamcastd/inquiry.h \
	src/roamcastd/main.c \
	src/roamcastd/node_host.c \
	src/roamcastd/notify.c src/roamcastd/notify.h \
	src/roamcastd/server.c src/roamcastd/server.h \
	src/roamcastd/unicast_host.c src/roamcastd/unicast_host.h
