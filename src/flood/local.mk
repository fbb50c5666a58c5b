libengine_a_SOURCES += \
	src/flood/dsr_flood.c \
	src/flood/dsr_header.c src/flood/dsr_header.h \
	src/flood/flood.h
