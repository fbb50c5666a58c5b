labdir = $(pkgdatadir)/roamcast_lab
dist_lab_DATA = \
	src/lab/roamcast_lab/__init__.py \
	src/lab/roamcast_lab/air.py \
	src/lab/roamcast_lab/capture.py \
	src/lab/roamcast_lab/cli.py \
	src/lab/roamcast_lab/daemon.py \
	src/lab/roamcast_lab/demo.py \
	src/lab/roamcast_lab/lab.py \
	src/lab/roamcast_lab/shapes.py \
	src/lab/roamcast_lab/system.py \
	src/lab/roamcast_lab/topology.py \
	src/lab/roamcast_lab/topology_file.py \
	src/lab/roamcast_lab/traffic.py

bin_SCRIPTS += src/lab/roamcast-lab
CLEANFILES += src/lab/roamcast-lab
EXTRA_DIST += src/lab/roamcast-lab.in

from_bindir = realpath --canonicalize-missing --no-symlinks --relative-to='$(bindir)'

src/lab/roamcast-lab: src/lab/roamcast-lab.in Makefile
	$(AM_V_GEN)$(MKDIR_P) src/lab && $(SED) \
		-e "s|[@]relative_pkgdatadir@|$$($(from_bindir) '$(pkgdatadir)')|" \
		-e "s|[@]relative_sbindir@|$$($(from_bindir) '$(sbindir)')|" \
		-e 's|[@]VERSION@|$(VERSION)|' $(srcdir)/src/lab/roamcast-lab.in >$@ && chmod +x $@
