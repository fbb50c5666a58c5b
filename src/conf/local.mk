# The configuration's loader and the list of strategies, which the simulator and the tests share.
noinst_LIBRARIES += libconf.a
CONF_LIBS = libconf.a $(CONFIG_LIBS)
libconf_a_SOURCES = \
	src/conf/conf.c src/conf/conf.h \
	src/conf/lists.c \
	src/conf/loader.c src/conf/loader.h \
	src/conf/print.c \
	src/conf/program.h \
	src/conf/sections.c src/conf/sections.h \
	src/conf/source.c src/conf/source.h \
	src/conf/value.c src/conf/value.h \
	src/conf/strategies.c src/conf/strategies.h \
	src/conf/textfile.c src/conf/textfile.h

if HAVE_SIGNING
libconf_a_SOURCES += src/conf/keys.c
else
libconf_a_SOURCES += src/conf/keys_absent.c
endif
