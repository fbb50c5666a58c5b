#include "linux/packets.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define BATCH 32
#define FRAME_MAX (65536 + 64)
#define GATHERED_MAX 1600 /* a longer packet goes by itself */
#define SOCKET_BYTES (2 * 1024 * 1024)

/* Pages that no packet has touched take no memory. */
struct inbox {
	struct mmsghdr messages[BATCH];
	struct iovec parts[BATCH];
	struct sockaddr_ll origins[BATCH];
	_Alignas(struct cmsghdr) char notes[BATCH][CMSG_SPACE(sizeof(struct tpacket_auxdata))];
	uint8_t frames[BATCH][FRAME_MAX];
};

struct outbox {
	int fd;
	struct shared_count *failures; /* not NULL while gathering */
	unsigned count;
	struct mmsghdr messages[BATCH];
	struct iovec parts[BATCH];
	struct sockaddr_ll targets[BATCH];
	uint8_t packets[BATCH][GATHERED_MAX];
};

static void enlarge(int fd, int forced, int plain)
{
	int bytes = SOCKET_BYTES;

	if (setsockopt(fd, SOL_SOCKET, forced, &bytes, sizeof(bytes)) < 0)
		setsockopt(fd, SOL_SOCKET, plain, &bytes, sizeof(bytes));
}

int packets_open(int type, struct error *error)
{
	int fd = socket(AF_PACKET, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1;

	if (fd < 0) {
		error_set(error, "cannot open a packet socket: %s%s", strerror(errno),
			  errno == EPERM ? " (it needs CAP_NET_RAW)" : "");
		return -1;
	}
	enlarge(fd, SO_RCVBUFFORCE, SO_RCVBUF);
	enlarge(fd, SO_SNDBUFFORCE, SO_SNDBUF);
	setsockopt(fd, SOL_PACKET, PACKET_AUXDATA, &on, sizeof(on));
	return fd;
}

bool packets_bind(int fd, uint16_t ether_type, uint32_t index)
{
	struct sockaddr_ll where = {.sll_family = AF_PACKET,
				    .sll_protocol = htons(ether_type),
				    .sll_ifindex = (int)index};

	return bind(fd, (struct sockaddr *)&where, sizeof(where)) == 0;
}

uint32_t packets_lost(int fd)
{
	struct tpacket_stats stats = {0};
	socklen_t size = sizeof(stats);

	getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size);
	return stats.tp_drops;
}

struct inbox *inbox_new(void)
{
	return mem_zalloc(sizeof(struct inbox));
}

void inbox_free(struct inbox *inbox)
{
	free(inbox);
}

static bool checksum_known(struct msghdr *message)
{
	const struct cmsghdr *note = CMSG_FIRSTHDR(message);
	struct tpacket_auxdata facts = {0};

	if (note && note->cmsg_type == PACKET_AUXDATA)
		memcpy(&facts, CMSG_DATA(note), sizeof(facts));
	return facts.tp_status & (TP_STATUS_CSUMNOTREADY | TP_STATUS_CSUM_VALID);
}

void inbox_read(struct inbox *inbox, int fd, void (*each)(void *context, struct arrival *arrival),
		void *context)
{
	int count;

	for (int i = 0; i < BATCH; i++) {
		inbox->parts[i] = (struct iovec){inbox->frames[i], FRAME_MAX};
		inbox->messages[i].msg_hdr = (struct msghdr){
			.msg_name = &inbox->origins[i],
			.msg_namelen = sizeof(inbox->origins[i]),
			.msg_iov = &inbox->parts[i],
			.msg_iovlen = 1,
			.msg_control = inbox->notes[i],
			.msg_controllen = sizeof(inbox->notes[i]),
		};
	}
	count = recvmmsg(fd, inbox->messages, BATCH, MSG_DONTWAIT, NULL);
	for (int i = 0; i < count; i++) {
		const struct sockaddr_ll *origin = &inbox->origins[i];
		struct arrival arrival = {
			.data = inbox->frames[i],
			.length = inbox->messages[i].msg_len,
			.index = (uint32_t)origin->sll_ifindex,
			.type = origin->sll_pkttype,
			.checksum_known = checksum_known(&inbox->messages[i].msg_hdr),
		};

		if (origin->sll_halen == sizeof(arrival.from))
			memcpy(&arrival.from, origin->sll_addr, sizeof(arrival.from));
		each(context, &arrival);
	}
}

struct outbox *outbox_new(uint32_t mark, struct error *error)
{
	int fd = packets_open(SOCK_DGRAM, error);
	struct outbox *outbox;

	if (fd < 0)
		return NULL;
	if (setsockopt(fd, SOL_SOCKET, SO_MARK, &mark, sizeof(mark)) < 0) {
		error_set(error, "cannot mark packets: %s (it needs CAP_NET_ADMIN)",
			  strerror(errno));
		close(fd);
		return NULL;
	}
	outbox = mem_zalloc(sizeof(*outbox));
	outbox->fd = fd;
	return outbox;
}

void outbox_free(struct outbox *outbox)
{
	if (outbox)
		close(outbox->fd);
	free(outbox);
}

void outbox_gather(struct outbox *outbox, struct shared_count *failures)
{
	outbox->failures = failures;
}

void outbox_push(struct outbox *outbox)
{
	for (unsigned done = 0; done < outbox->count;) {
		int sent = sendmmsg(outbox->fd, outbox->messages + done, outbox->count - done, 0);

		if (sent < 0)
			shared_count_add(outbox->failures, 1);
		done += (unsigned)MAX(sent, 1);
	}
	outbox->count = 0;
}

void outbox_flush(struct outbox *outbox)
{
	outbox_push(outbox);
	outbox->failures = NULL;
}

bool outbox_send(struct outbox *outbox, uint32_t index, const struct mac *to, const uint8_t *packet,
		 size_t length)
{
	struct sockaddr_ll target = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(packet[0] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP),
		.sll_ifindex = (int)index,
		.sll_halen = sizeof(*to),
	};
	unsigned i;

	memcpy(target.sll_addr, to, sizeof(*to));
	if (outbox->count == BATCH || length > GATHERED_MAX)
		outbox_push(outbox);
	if (!outbox->failures || length > GATHERED_MAX)
		return sendto(outbox->fd, packet, length, 0, (struct sockaddr *)&target,
			      sizeof(target)) >= 0;
	i = outbox->count++;
	outbox->targets[i] = target;
	outbox->parts[i] = (struct iovec){memcpy(outbox->packets[i], packet, length), length};
	outbox->messages[i].msg_hdr = (struct msghdr){.msg_name = &outbox->targets[i],
						      .msg_namelen = sizeof(target),
						      .msg_iov = &outbox->parts[i],
						      .msg_iovlen = 1};
	return true;
}
