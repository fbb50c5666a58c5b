libengine_a_SOURCES += \
	src/maodv/aodv.h \
	src/maodv/flood.c \
	src/maodv/hello.c \
	src/maodv/maodv.h \
	src/maodv/message.c src/maodv/message.h \
	src/maodv/print.c \
	src/maodv/send.c \
	src/maodv/settings.c \
	src/maodv/strategy.c \
	src/maodv/tuning.h \
	src/maodv/tree/activate.c \
	src/maodv/tree/advert.c \
	src/maodv/tree/candidate.c \
	src/maodv/tree/connectivity.c \
	src/maodv/tree/cost.c \
	src/maodv/tree/draft.c \
	src/maodv/tree/forward.c \
	src/maodv/tree/group_hello.c \
	src/maodv/tree/improve.c \
	src/maodv/tree/merge.c \
	src/maodv/tree/prune.c \
	src/maodv/tree/mend.c \
	src/maodv/tree/request.c \
	src/maodv/tree/search.c \
	src/maodv/tree/state.c \
	src/maodv/tree/tree.c src/maodv/tree/tree.h \
	src/maodv/unicast/discovery.c \
	src/maodv/unicast/error.c \
	src/maodv/unicast/request.c \
	src/maodv/unicast/table.c \
	src/maodv/unicast/unicast.h
