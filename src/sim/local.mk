EXTRA_DIST += src/sim/player.html src/sim/roamcast-sweep.in

if HAVE_NS3
noinst_LIBRARIES += libsim.a
libsim_a_SOURCES = \
	src/sim/driver.cc src/sim/driver.h \
	src/sim/radio.cc src/sim/radio.h \
	src/sim/shadowing.c src/sim/shadowing.h \
	src/sim/station.c src/sim/station.h
NS3_LIBS = -lns3-wifi -lns3-propagation -lns3-mobility -lns3-network -lns3-core
AM_CXXFLAGS = -std=c++17 -Wall -Wextra $(WERROR_CFLAGS)

bin_PROGRAMS += roamcast-sim
roamcast_sim_SOURCES = \
	src/sim/main.c \
	src/sim/measures.c src/sim/measures.h \
	src/sim/movement.c src/sim/movement.h src/sim/movement_parse.c \
	src/sim/page.c src/sim/page.h \
	src/sim/scenario.c src/sim/scenario.h \
	src/sim/stream.c src/sim/stream.h \
	src/sim/unicast_load.c src/sim/unicast_load.h \
	src/sim/world.c src/sim/world.h
# This has it linked as C++.
nodist_EXTRA_roamcast_sim_SOURCES = none.cc
roamcast_sim_LDADD = libsim.a $(CONF_LIBS) $(ENGINE_LIBS) $(NS3_LIBS) -lz -lm $(SANITIZER_CFLAGS)
EXTRA_roamcast_sim_DEPENDENCIES = libconf.a libengine.a

bin_SCRIPTS += roamcast-sweep
CLEANFILES += roamcast-sweep
roamcast-sweep: src/sim/roamcast-sweep.in Makefile
	$(AM_V_GEN)$(SUBSTITUTE) $(srcdir)/src/sim/roamcast-sweep.in >$@ && chmod +x $@

sweeps: all
	$(srcdir)/scripts/sweeps ./roamcast-sweep --output=evaluation $(SWEEP)

BUILT_SOURCES += src/sim/player.bytes
CLEANFILES += src/sim/player.bytes
src/sim/player.bytes: src/sim/player.html
	@$(MKDIR_P) src/sim
	$(AM_V_GEN)od -An -v -tu1 $(srcdir)/src/sim/player.html | $(BYTES_TO_C) >$@
endif
