#include "linux/tun.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include <linux/if_tun.h>

#include "linux/netlink.h"

int tun_reserve(struct error *error)
{
	int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0)
		error_set(error, "cannot open /dev/net/tun: %s%s", strerror(errno),
			  errno == ENOENT || errno == ENODEV
				  ? "; it needs the module tun (OpenWrt: kmod-tun)"
				  : "");
	return fd;
}

/* With IPv6 the device would offer programs one more route for multicast. */
static void disable_ipv6(const char *name)
{
	char path[64];
	FILE *file;

	snprintf(path, sizeof(path), "/proc/sys/net/ipv6/conf/%s/disable_ipv6", name);
	file = fopen(path, "we");
	if (file) {
		fputs("1\n", file);
		fclose(file);
	}
}

static int bring_up(uint32_t index, uint32_t mtu)
{
	struct netlink_request request;
	struct ifinfomsg header = {.ifi_index = (int)index,
				   .ifi_flags = IFF_UP | IFF_NOARP,
				   .ifi_change = IFF_UP | IFF_NOARP | IFF_MULTICAST};
	struct nlmsghdr *message = netlink_begin(&request, RTM_NEWLINK, 0, &header, sizeof(header));

	mnl_attr_put_u32(message, IFLA_MTU, mtu);
	return netlink_send(message, NULL, NULL);
}

/*
 * Has a tap take only frames to the address of all zeros. A socket filter would say it better, but
 * a 64-bit kernel cannot take TUNATTACHFILTER from a 32-bit program.
 */
static bool drop_everything(int fd)
{
	union {
		struct tun_filter head;
		uint8_t bytes[sizeof(struct tun_filter) + ETH_ALEN];
	} filter = {.bytes = {0}};

	filter.head.count = 1;
	return ioctl(fd, TUNSETTXFILTER, &filter) >= 0;
}

uint32_t tun_keep(int fd, bool tap, uint32_t mtu, struct error *error)
{
	struct ifreq device = {.ifr_name = "roamcast%d",
			       .ifr_flags = (short)((tap ? IFF_TAP : IFF_TUN) | IFF_NO_PI)};
	bool exists = ioctl(fd, TUNGETIFF, &device) == 0;
	uint32_t index = 0;
	int cause;

	if (!exists && (ioctl(fd, TUNSETIFF, &device) < 0 || (tap && !drop_everything(fd)))) {
		cause = errno;
	} else {
		index = if_nametoindex(device.ifr_name);
		if (!exists)
			disable_ipv6(device.ifr_name);
		cause = bring_up(index, mtu);
	}
	if (cause)
		error_set(error, "cannot make a %s device: %s", tap ? "tap" : "tun",
			  strerror(cause));
	return cause ? 0 : index;
}
