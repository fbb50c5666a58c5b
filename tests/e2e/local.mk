# These run against an installation, as root: see scripts/test.
EXTRA_DIST += tests/e2e/mroute.txt tests/e2e/pytest.ini

dist-hook: dist-e2e
dist-e2e:
	$(MKDIR_P) '$(distdir)/tests/e2e' && cp -p $(srcdir)/tests/e2e/*.py '$(distdir)/tests/e2e'
