libengine_a_SOURCES += \
	src/flood/dsr_flood.c \
	src/flood/dsr_header.c src/flood/dsr_header.h \
	src/flood/flood.h \
	src/flood/nhdp.c src/flood/nhdp.h \
	src/flood/nhdp_hello.c \
	src/flood/nhdp_quality.c \
	src/flood/relay_set.c \
	src/flood/smf.c
