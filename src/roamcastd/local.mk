# The configuration's loader and the list of strategies, which the simulator and the tests share.
noinst_LIBRARIES += libconf.a
CONF_LIBS = libconf.a $(CONFIG_LIBS)
libconf_a_SOURCES = \
	src/roamcastd/conf.c src/roamcastd/conf.h \
	src/roamcastd/conf_keys.c \
	src/roamcastd/conf_lists.c \
	src/roamcastd/conf_loader.c src/roamcastd/conf_loader.h \
	src/roamcastd/conf_print.c \
	src/roamcastd/conf_sections.c src/roamcastd/conf_sections.h \
	src/roamcastd/conf_source.c src/roamcastd/conf_source.h \
	src/roamcastd/conf_value.c src/roamcastd/conf_value.h \
	src/roamcastd/strategies.c src/roamcastd/strategies.h \
	src/roamcastd/textfile.c src/roamcastd/textfile.h

sbin_PROGRAMS += roamcastd
roamcastd_LDADD = $(CONF_LIBS) $(LINUX_LIBS) $(ENGINE_LIBS)
EXTRA_roamcastd_DEPENDENCIES = libconf.a liblinux.a libengine.a
roamcastd_SOURCES = \
	src/roamcastd/commands.c src/roamcastd/commands.h \
	src/roamcastd/daemon.c src/roamcastd/daemon.h \
	src/roamcastd/devices.c \
	src/roamcastd/doctor.c src/roamcastd/doctor.h \
	src/roamcastd/inquiry.c src/roamcastd/inquiry.h \
	src/roamcastd/main.c \
	src/roamcastd/node_host.c \
	src/roamcastd/notify.c src/roamcastd/notify.h \
	src/roamcastd/server.c src/roamcastd/server.h \
	src/roamcastd/unicast_host.c src/roamcastd/unicast_host.h
