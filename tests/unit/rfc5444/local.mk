check_PROGRAMS += tests/unit/rfc5444/reader tests/unit/rfc5444/writer
TESTS += tests/unit/rfc5444/reader tests/unit/rfc5444/writer

tests_unit_rfc5444_reader_SOURCES = tests/unit/rfc5444/test_reader.c
tests_unit_rfc5444_reader_LDADD = $(TEST_LIBS)
tests_unit_rfc5444_writer_SOURCES = tests/unit/rfc5444/test_writer.c
tests_unit_rfc5444_writer_LDADD = $(TEST_LIBS)

libtest_a_SOURCES += tests/unit/rfc5444/hex.c tests/unit/rfc5444/hex.h
