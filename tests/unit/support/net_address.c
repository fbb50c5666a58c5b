/* The nodes' addresses. */
#include <check.h>

#include "support/net_private.h"

#define FIRST_ADDRESS 0x0a4d0001U

struct addr net_addr(const char *text)
{
	struct addr addr;

	if (!addr_parse(text, &addr))
		ck_abort_msg("%s is no address", text);
	return addr;
}

struct addr net_address_of(size_t index, enum family family)
{
	if (family == FAMILY_IPV4)
		return addr_from_ipv4(FIRST_ADDRESS + (uint32_t)index);
	return (struct addr){{0xfd, 0x77, [15] = (uint8_t)(index + 1)}};
}

int net_index_of_addr(const struct addr *addr)
{
	return addr_is_unicast(addr) && addr->bytes[15] <= NET_NODES_MAX ? addr->bytes[15] - 1 : -1;
}

int net_index_of(const char *address)
{
	struct addr addr;

	return addr_parse(address, &addr) ? net_index_of_addr(&addr) : -1;
}

struct mac net_mac_of(size_t index, uint8_t radio)
{
	return (struct mac){{2, 0, 0, 0, radio, (uint8_t)(index + 1)}};
}
