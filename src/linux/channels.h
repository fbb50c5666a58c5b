/* The sockets through which the engine's channels receive. */
#ifndef LINUX_CHANNELS_H
#define LINUX_CHANNELS_H

#include "common/control/control.h"
#include "common/forward/tables.h"
#include "linux/packets.h"

struct channel_sockets;
struct event_base;

struct channel_reader {
	void *context;
	void (*begin)(void *context); /* a batch */
	void (*each)(void *context, struct arrival *arrival);
	void (*end)(void *context, uint32_t lost);
};

struct channel_sockets *channel_sockets_new(struct event_base *base,
					    const struct channel_reader *reader,
					    struct error *error);
void channel_sockets_free(struct channel_sockets *sockets);
/* Listens for these channels on these devices, of which one with index 0 is absent. */
void channel_sockets_update(struct channel_sockets *sockets, const struct channel *channels,
			    const uint32_t indexes[IFACES_MAX]);

#endif
