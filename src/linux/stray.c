#include "linux/stray.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/lib/wire.h"
#include "linux/background.h"
#include "linux/joins.h"

#define IPV4_DESTINATION_AT 16
#define IPV6_DESTINATION_AT 24
#define TESTS_MAX (IFACES_MAX + 6)

static bool is_among(uint32_t index, const uint32_t ours[IFACES_MAX])
{
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		if (ours[slot] == index)
			return true;
	return false;
}

uint32_t stray_find_join(const struct addr *group, const uint32_t ours[IFACES_MAX])
{
	struct if_nameindex *devices = if_nameindex();
	uint32_t others[IFACES_MAX] = {0}, found = 0;
	struct joins joins;
	size_t count = 0;

	if (!devices)
		return 0;
	for (const struct if_nameindex *each = devices; each->if_name && count < IFACES_MAX; each++)
		if (!is_among(each->if_index, ours))
			others[count++] = each->if_index;
	if_freenameindex(devices);
	joins_read(&joins, "/proc/self/net", others);
	for (size_t i = 0; i < joins.count; i++)
		if (addr_equal(&joins.interests[i].group, group))
			found = others[joins.interests[i].iface];
	joins_free(&joins);
	return found;
}

/* Adds instructions that refuse a packet unless the word at `at` is, or is not, `value`. */
static void require(struct sock_fprog *program, int32_t at, bool equal, uint32_t value)
{
	struct sock_filter *next = program->filter + program->len;

	next[0] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)at);
	next[1] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, equal, !equal);
	next[2] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0);
	program->len += 3;
}

int stray_watch(const struct addr *group, const uint32_t ours[IFACES_MAX])
{
	bool ipv4 = addr_family(group) == FAMILY_IPV4;
	struct reader words = reader_of(addr_bytes(group), family_addr_size(addr_family(group)));
	struct sockaddr_ll all = {.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL)};
	struct sock_filter code[3 * TESTS_MAX + 1];
	struct sock_fprog program = {0, code};
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd < 0)
		return -1;
	require(&program, SKF_AD_OFF + SKF_AD_PKTTYPE, true, PACKET_OUTGOING);
	require(&program, SKF_AD_OFF + SKF_AD_PROTOCOL, true, ipv4 ? ETH_P_IP : ETH_P_IPV6);
	for (int32_t at = ipv4 ? IPV4_DESTINATION_AT : IPV6_DESTINATION_AT; words.left; at += 4)
		require(&program, SKF_NET_OFF + at, true, read_u32(&words));
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		if (ours[slot])
			require(&program, SKF_AD_OFF + SKF_AD_IFINDEX, false, ours[slot]);
	code[program.len++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 1);
	if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) == 0 &&
	    bind(fd, (struct sockaddr *)&all, sizeof(all)) == 0)
		return fd;
	close(fd);
	return -1;
}

uint32_t stray_end_watch(int fd)
{
	struct sockaddr_ll from = {0};
	socklen_t size = sizeof(from);
	char byte;

	if (fd < 0)
		return 0;
	recvfrom(fd, &byte, 1, 0, (struct sockaddr *)&from, &size);
	/* Closing a packet socket waits for a grace period of RCU, which can take tens of ms. */
	background_close(fd);
	return (uint32_t)from.sll_ifindex;
}
