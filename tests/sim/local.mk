if HAVE_NS3
check_PROGRAMS += tests/sim/interop
TESTS += tests/sim/interop
tests_sim_interop_SOURCES = tests/sim/interop.c tests/sim/foreign.cc tests/sim/foreign.h
tests_sim_interop_LDADD = libsim.a $(LDADD) -lns3-aodv -lns3-internet $(NS3_LIBS) $(SANITIZER_CFLAGS)
EXTRA_tests_sim_interop_DEPENDENCIES = libtest.a libengine.a

check_PROGRAMS += tests/sim/model
TESTS += tests/sim/model
tests_sim_model_SOURCES = tests/sim/model.c
nodist_EXTRA_tests_sim_model_SOURCES = none.cc
tests_sim_model_LDADD = libsim.a $(LDADD) $(NS3_LIBS) $(SANITIZER_CFLAGS)
EXTRA_tests_sim_model_DEPENDENCIES = libtest.a libengine.a
endif
