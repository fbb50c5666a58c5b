libengine_a_SOURCES += \
	src/admr/admr.h \
	src/admr/branch.c src/admr/branch.h \
	src/admr/forward.c \
	src/admr/join.c \
	src/admr/message.c src/admr/message.h \
	src/admr/mend.c \
	src/admr/send.c \
	src/admr/source.c \
	src/admr/strategy.c
