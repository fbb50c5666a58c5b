PAGES = man/roamcast-lab.1 man/roamcast.conf.5 man/roamcast.7 man/roamcastctl.8 man/roamcastd.8
SIM_PAGES = man/roamcast-sim.1 man/roamcast-sweep.1

man_MANS = $(PAGES)
if HAVE_NS3
man_MANS += $(SIM_PAGES)
endif
CLEANFILES += $(PAGES) $(SIM_PAGES)
EXTRA_DIST += $(PAGES:=.in) $(SIM_PAGES:=.in)

$(PAGES) $(SIM_PAGES): %: %.in Makefile
	$(AM_V_GEN)$(MKDIR_P) man && $(SUBSTITUTE) $< >$@
