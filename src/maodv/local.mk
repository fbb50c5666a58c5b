libengine_a_SOURCES += \
	src/maodv/activate.c \
	src/maodv/aodv.h \
	src/maodv/connectivity.c \
	src/maodv/flood.c \
	src/maodv/forward.c \
	src/maodv/group_hello.c \
	src/maodv/hello.c \
	src/maodv/maodv.h \
	src/maodv/merge.c \
	src/maodv/message.c src/maodv/message.h \
	src/maodv/peer.c \
	src/maodv/print.c \
	src/maodv/prune.c \
	src/maodv/repair.c \
	src/maodv/request.c \
	src/maodv/search.c \
	src/maodv/send.c \
	src/maodv/settings.c \
	src/maodv/state.c \
	src/maodv/strategy.c \
	src/maodv/tree.c src/maodv/tree.h \
	src/maodv/unicast.h \
	src/maodv/unicast_discovery.c \
	src/maodv/unicast_error.c \
	src/maodv/unicast_request.c \
	src/maodv/unicast_table.c \
	src/maodv/unrest.c \
	src/maodv/upstream.c
