libengine_a_SOURCES += \
	src/odmrp/message.c src/odmrp/message.h \
	src/odmrp/odmrp.h \
	src/odmrp/query.c \
	src/odmrp/reply.c \
	src/odmrp/session.c src/odmrp/session.h \
	src/odmrp/strategy.c
