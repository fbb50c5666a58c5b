libengine_a_SOURCES += \
	src/rfc5444/rfc5444.h src/rfc5444/wire.h src/rfc5444/error.c \
	src/rfc5444/reader.c src/rfc5444/reader.h \
	src/rfc5444/writer.c src/rfc5444/writer.h \
	src/rfc5444/timecode.c src/rfc5444/timecode.h \
	src/rfc5444/printer.c src/rfc5444/printer.h
