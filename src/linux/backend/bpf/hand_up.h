/* How the BPF program hands packets and hints to the daemon, through a ring buffer. */
#ifndef LINUX_BACKEND_BPF_HAND_UP_H
#define LINUX_BACKEND_BPF_HAND_UP_H

#include "linux/backend/bpf/maps.h"

#define UPCALL_ROOM_MIN 128
#define UPCALL_ROOM_MAX (96 * 1024)

PATH_INLINE void *upcall_ring(void)
{
	return bpf_map_lookup_elem(&rc_upcalls, &(uint32_t){0});
}

/*
 * Some releases of Linux 6.1 refuse a program that their JIT cannot compile, as on 32-bit ARM,
 * unless it calls a function: then they interpret it. This is that function, where the JIT does not
 * mind.
 */
#ifdef JIT_REFUSES_CALLS
PATH_INLINE
#else
static __attribute__((noinline))
#endif
int allow_interpreter(int flags)
{
	HIDE_FROM_OPTIMIZER(flags);
	return flags;
}

/* Tells the daemon that some program may have joined or left a group. */
PATH_INLINE void send_membership_hint(void)
{
	void *ring = upcall_ring();

	if (ring)
		bpf_ringbuf_output(ring, &(struct upcall){0}, sizeof(struct upcall),
				   allow_interpreter(0));
}

/* Hands the packet to the daemon. */
PATH_INLINE void send_up(struct path *path, const struct packet *packet)
{
	uint64_t length = packet->length, room = UPCALL_ROOM_MIN;
	void *ring = upcall_ring();
	struct upcall *upcall;

	if (!ring)
		return;
	/* The verifier wants a reservation's size to be constant, so sizes go in steps of a
	 * quarter. */
	while (room < length && room < UPCALL_ROOM_MAX) {
		room += room / 4;
		HIDE_FROM_OPTIMIZER(room);
	}
	upcall = bpf_ringbuf_reserve(ring, sizeof(*upcall) + room, 0);
	if (!upcall) {
		path_count(path, PATH_QUEUE_FULL);
		return;
	}
	*upcall = (struct upcall){.segment_size = path->skb->gso_size,
				  .from = packet->from,
				  .iface = packet->iface,
				  .outgoing = packet->outgoing};
	if (is_within(&length, room) && read_skb(path, upcall + 1, length))
		upcall->length = length;
	bpf_ringbuf_submit(upcall, 0);
}

#endif
