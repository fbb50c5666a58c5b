#include "linux/backend/upcalls.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "linux/backend/offload.h"
#include "linux/backend/relay.h"
#include "linux/logger.h"
#include "linux/packets.h"

#define UPCALLS_AT_ONCE 64
#define PACKET_ROOM (65536 + 64)
#define RECORD_OVERHEAD 16 /* at most: the kernel's header, and padding */
#define RENEW_AFTER_BYTES (1U << 30)
#define RENEW_RETRY_BYTES (1U << 26)

struct ring {
	int fd;
	struct ring_buffer *reader;
	struct event *event;
};

struct upcalls {
	struct backend *backend;
	int holder;
	struct ring ring;
	int taken;	 /* records, in this turn of the loop */
	uint32_t passed; /* bytes, through this ring */
	uint8_t packet[PACKET_ROOM];
};

static int take_upcall(void *context, void *record, size_t size)
{
	struct upcalls *upcalls = context;
	const struct backend_env *env = &upcalls->backend->env;
	const struct upcall *upcall = record;
	struct frame frame = {.data = upcalls->packet,
			      .length = MIN(upcall->length, size - sizeof(*upcall)),
			      .iface = upcall->iface,
			      .from = upcall->from,
			      .outgoing = upcall->outgoing,
			      .counted = true};

	upcalls->passed += (uint32_t)size + RECORD_OVERHEAD;
	if (frame.length) {
		memcpy(frame.data, upcall + 1, frame.length);
		offload_finish(&frame, upcall->segment_size, env->data, env->context);
	} else {
		env->membership_hint(env->context);
	}
	/* An error ends the turn, so that a torrent cannot hold up timers and clients. */
	return ++upcalls->taken < UPCALLS_AT_ONCE ? 0 : -EAGAIN;
}

/* Takes a turn's worth of records. Returns whether more may be waiting. */
static bool ring_read(struct upcalls *upcalls, const struct ring *ring)
{
	struct backend *backend = upcalls->backend;
	int result;

	upcalls->taken = 0;
	outbox_gather(backend->env.outbox, &backend->tables->state->counters[PATH_SEND_FAILED]);
	result = ring_buffer__consume(ring->reader);
	outbox_flush(backend->env.outbox);
	return result == -EAGAIN;
}

static void ring_close(const struct ring *ring)
{
	int cause = errno;

	if (ring->event)
		event_free(ring->event);
	ring_buffer__free(ring->reader);
	if (ring->fd >= 0)
		close(ring->fd);
	errno = cause;
}

static void readable(evutil_socket_t fd, short what, void *context);

/* Makes a ring, and has the program use it instead of any other. */
static bool ring_open(struct upcalls *upcalls)
{
	struct ring ring = {.fd = bpf_map_create(BPF_MAP_TYPE_RINGBUF, "rc_ring", 0, 0,
						 UPCALL_RING_BYTES, NULL)};

	if (ring.fd >= 0)
		ring.reader = ring_buffer__new(ring.fd, take_upcall, upcalls, NULL);
	if (!ring.reader ||
	    bpf_map_update_elem(upcalls->holder, &(uint32_t){0}, &ring.fd, BPF_ANY) < 0) {
		ring_close(&ring);
		return false;
	}
	ring.event = event_new(upcalls->backend->env.base, ring.fd, EV_READ | EV_PERSIST, readable,
			       upcalls);
	event_add(ring.event, NULL);
	upcalls->ring = ring;
	return true;
}

static void ring_renew(struct upcalls *upcalls)
{
	struct ring old = upcalls->ring;

	if (!ring_open(upcalls)) {
		say(LEVEL_WARNING, "cannot renew the BPF ring buffer: %s", strerror(errno));
		upcalls->passed -= RENEW_RETRY_BYTES;
		return;
	}
	/* The kernel has waited for the programs that were running, so the old ring gets no more.
	 */
	while (ring_read(upcalls, &old))
		continue;
	ring_close(&old);
	upcalls->passed = 0;
}

static void readable(evutil_socket_t fd, short what, void *context)
{
	struct upcalls *upcalls = context;

	(void)fd;
	(void)what;
	ring_read(upcalls, &upcalls->ring);
	if (UPCALLS_RENEW_RING && upcalls->passed >= RENEW_AFTER_BYTES)
		ring_renew(upcalls);
}

struct upcalls *upcalls_open(struct backend *backend, int holder)
{
	struct upcalls *upcalls = mem_zalloc(sizeof(*upcalls));

	upcalls->backend = backend;
	upcalls->holder = holder;
	if (ring_open(upcalls))
		return upcalls;
	free(upcalls);
	return NULL;
}

void upcalls_close(struct upcalls *upcalls)
{
	if (upcalls)
		ring_close(&upcalls->ring);
	free(upcalls);
}
