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
	void (*begin)(void *context); /* called before each batch of packets */
	void (*each)(void *context, struct arrival *arrival);
	void (*end)(void *context, uint32_t lost);
};

struct channel_sockets *channel_sockets_new(struct event_base *base,
					    const struct channel_reader *reader,
					    struct error *error);
void channel_sockets_free(struct channel_sockets *sockets);
/* Listens for the list of channels on the devices in `indexes`, where 0 marks an empty slot. */
void channel_sockets_update(struct channel_sockets *sockets, const struct channel *channels,
			    const uint32_t indexes[IFACES_MAX]);

#endif
