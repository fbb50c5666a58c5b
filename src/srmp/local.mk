libengine_a_SOURCES += \
	src/srmp/cache.c \
	src/srmp/discovery.c \
	src/srmp/forward.c \
	src/srmp/maintenance.c \
	src/srmp/mesh.c src/srmp/mesh.h \
	src/srmp/message.c src/srmp/message.h \
	src/srmp/srmp.h \
	src/srmp/stability.c \
	src/srmp/strategy.c
