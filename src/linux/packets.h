/* Packet sockets, read and written in batches. */
#ifndef LINUX_PACKETS_H
#define LINUX_PACKETS_H

#include "common/forward/shared.h"
#include "common/lib/addr.h"
#include "common/lib/text.h"

struct inbox;
struct outbox;

struct arrival {
	uint8_t *data;
	size_t length;
	uint32_t index;
	uint8_t type; /* PACKET_HOST and the like */
	struct mac from;
	bool checksum_known;
};

/* Opens a packet socket, which receives nothing until it is bound. Returns -1 on failure. */
int packets_open(int type, struct error *error);
/* Binds the socket to a protocol on one device, or on every device if `index` is 0. */
bool packets_bind(int fd, uint16_t ether_type, uint32_t index);
/* Returns how many packets have found the socket full since the last call. */
uint32_t packets_lost(int fd);

struct inbox *inbox_new(void);
void inbox_free(struct inbox *inbox);
/* Reads one batch of packets, and calls `each` with every one. The next read reuses their bytes. */
void inbox_read(struct inbox *inbox, int fd, void (*each)(void *context, struct arrival *arrival),
		void *context);

/* Makes an outbox, which sends IP packets that carry the firewall mark `mark`. */
struct outbox *outbox_new(uint32_t mark, struct error *error);
void outbox_free(struct outbox *outbox);
/*
 * Until outbox_flush(), packets are gathered into batches and outbox_send() reports success. The
 * gathered packets that later fail are counted in `failures`.
 */
void outbox_gather(struct outbox *outbox, struct shared_count *failures);
void outbox_flush(struct outbox *outbox);
/* Sends what has been gathered, and goes on gathering. */
void outbox_push(struct outbox *outbox);
bool outbox_send(struct outbox *outbox, uint32_t index, const struct mac *to, const uint8_t *packet,
		 size_t length);

#endif
