pkgsysconfdir = $(sysconfdir)/roamcast
bashcompletiondir = $(datadir)/bash-completion/completions

dist_pkgdata_DATA = etc/roamcast.lua
dist_bashcompletion_DATA = etc/completion/roamcastctl
systemdsystemunit_DATA = etc/roamcast.service
CLEANFILES += etc/roamcast.service
EXTRA_DIST += etc/roamcast.conf etc/roamcast.service.in etc/roamcast.spec

etc/roamcast.service: etc/roamcast.service.in Makefile
	$(AM_V_GEN)$(MKDIR_P) etc && $(SUBSTITUTE) $(srcdir)/etc/roamcast.service.in >$@

# A configuration that is there already is neither replaced nor, once edited, removed.
install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(pkgsysconfdir)/roamcast.conf.d' '$(DESTDIR)$(bashcompletiondir)'
	test -e '$(DESTDIR)$(pkgsysconfdir)/roamcast.conf' || \
		$(INSTALL_DATA) $(srcdir)/etc/roamcast.conf '$(DESTDIR)$(pkgsysconfdir)'
	ln -sf roamcastctl '$(DESTDIR)$(bashcompletiondir)/roamcastd'

uninstall-local:
	rm -f '$(DESTDIR)$(bashcompletiondir)/roamcastd'
	! cmp -s $(srcdir)/etc/roamcast.conf '$(DESTDIR)$(pkgsysconfdir)/roamcast.conf' || \
		rm '$(DESTDIR)$(pkgsysconfdir)/roamcast.conf'
