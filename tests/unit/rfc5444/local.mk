UNIT_TESTS += \
	tests/unit/rfc5444/reader \
	tests/unit/rfc5444/writer

tests_unit_rfc5444_reader_SOURCES = tests/unit/rfc5444/test_reader.c
tests_unit_rfc5444_writer_SOURCES = tests/unit/rfc5444/test_writer.c
