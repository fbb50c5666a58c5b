/* How the BPF program copies a frame and takes its fingerprint. */
#ifndef LINUX_BACKEND_BPF_READ_H
#define LINUX_BACKEND_BPF_READ_H

#include "linux/backend/bpf/maps.h"

/* A first look, in place, which spares most other traffic the rest of the program. */
PATH_INLINE bool may_be_routed(const struct __sk_buff *skb, bool has_mac)
{
	const uint8_t *head = (const uint8_t *)(uintptr_t)skb->data + has_mac * ETH_HLEN;
	bool ipv6 = skb->protocol == bpf_htons(ETH_P_IPV6);

	if (skb->vlan_present || (!ipv6 && skb->protocol != bpf_htons(ETH_P_IP)))
		return false;
	if (head + 25 > (const uint8_t *)(uintptr_t)skb->data_end)
		return true;
	if (ipv6)
		return head[24] == 0xff;
	return head[16] >> 4 == 0xe || (head[9] == PACKET_UDP && state.has_broadcast_rules);
}

/* Copies the frame into the scratch memory. One call costs less than one for each header. */
PATH_INLINE bool copy_frame(struct path *path, bool has_mac)
{
	struct scratch *scratch = path->scratch;
	uint64_t length = path->skb->len, start = sizeof(scratch->link) - has_mac * ETH_HLEN;

	/* Linux 6.1's verifier learns the offset's range only from a mask. */
	HIDE_FROM_OPTIMIZER(start);
	scratch->network = has_mac * ETH_HLEN;
	if (length > HASHED_MAX + scratch->network)
		length = HASHED_MAX + scratch->network;
	scratch->copied = length - scratch->network;
	return is_within(&length, HASHED_MAX + ETH_HLEN) &&
	       bpf_skb_load_bytes(path->skb, 0, scratch->link + (start & 31), length) == 0;
}

/* Takes the sender's link address from the copy of an Ethernet header. */
PATH_INLINE void read_sender(struct path *path, struct packet *packet)
{
	const uint8_t *header = path->scratch->link + sizeof(path->scratch->link) - ETH_HLEN;

	__builtin_memcpy(__builtin_assume_aligned(&packet->from, 4),
			 __builtin_assume_aligned(header + ETH_ALEN, 4), ETH_ALEN);
}

/* Whether only the daemon can take the packet's fingerprint. */
PATH_INLINE bool is_too_long(struct path *path, const struct packet *packet)
{
	return path->skb->gso_size || packet->length > HASHED_MAX;
}

/* Makes the copy of the packet's body look as hash_body() would see it. */
PATH_INLINE void pad_body(struct path *path, const struct packet *packet)
{
	uint32_t *copy = path->scratch->copy;
	uint64_t last = packet->length / sizeof(*copy);
	uint64_t checksum = (packet->transport + UDP_CHECKSUM_OFFSET) / sizeof(*copy);

	if (is_within(&last, HASHED_MAX / sizeof(*copy))) {
		copy[last] &= little_endian((1U << packet->length % sizeof(*copy) * 8) - 1);
		__builtin_memset(copy + last + 1, 0, HASH_BLOCK_SIZE - sizeof(*copy));
	}
	if (body_checksum_at(packet) && is_within(&checksum, HASHED_MAX / sizeof(*copy)))
		copy[checksum] &= little_endian(0xffff);
}

PATH_INLINE uint64_t hash_padded_body(struct path *path, const struct packet *packet)
{
	const uint8_t *body = (const uint8_t *)path->scratch->copy + (body_start(packet) & 0x3c);
	uint64_t length = packet->length - body_start(packet), hash = 0;

	for (uint64_t at = 0; at < HASHED_MAX; at += HASH_BLOCK_SIZE) {
		HIDE_FROM_OPTIMIZER(at);
		if (at >= length)
			break;
		hash = hash_block(hash, (const uint32_t *)(body + at));
	}
	return hash;
}

/* Takes the packet's fingerprint, and has the processor fetch its bucket of the duplicate filter.
 */
PATH_INLINE void hash_packet(struct path *path, struct decision *d)
{
	const struct duplicate_bucket *bucket;

	pad_body(path, &d->packet);
	END_STAGE();
	d->body = hash_padded_body(path, &d->packet);
	END_STAGE();
	d->print = fingerprint(&d->packet, d->body);
	bucket = duplicate_bucket_of(path, d->print);
	if (bucket)
		shared_load(bucket->tags);
}

#endif
