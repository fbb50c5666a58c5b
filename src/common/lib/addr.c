#include "common/lib/addr.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const uint8_t mapped[ADDR_IPV4_OFFSET] = {[10] = 0xff, [11] = 0xff};

struct addr addr_from_ipv4(uint32_t host_order)
{
	uint32_t bytes = htonl(host_order);

	return addr_from_bytes(FAMILY_IPV4, &bytes);
}

uint32_t addr_to_ipv4(const struct addr *addr)
{
	uint32_t bytes;

	memcpy(&bytes, addr->bytes + ADDR_IPV4_OFFSET, sizeof(bytes));
	return ntohl(bytes);
}

struct addr addr_from_bytes(enum family family, const void *bytes)
{
	struct addr addr;

	if (family == FAMILY_IPV6) {
		memcpy(addr.bytes, bytes, sizeof(addr.bytes));
	} else {
		memcpy(addr.bytes, mapped, sizeof(mapped));
		memcpy(addr.bytes + ADDR_IPV4_OFFSET, bytes, 4);
	}
	return addr;
}

const uint8_t *addr_bytes(const struct addr *addr)
{
	return addr->bytes + (addr_family(addr) == FAMILY_IPV4 ? ADDR_IPV4_OFFSET : 0);
}

size_t family_addr_size(enum family family)
{
	return family == FAMILY_IPV4 ? 4 : 16;
}

const char *family_name(enum family family)
{
	return family == FAMILY_IPV4 ? "IPv4" : "IPv6";
}

enum family addr_family(const struct addr *addr)
{
	return memcmp(addr->bytes, mapped, sizeof(mapped)) == 0 ? FAMILY_IPV4 : FAMILY_IPV6;
}

bool addr_equal(const struct addr *a, const struct addr *b)
{
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes)) == 0;
}

int addr_compare(const struct addr *a, const struct addr *b)
{
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes));
}

bool addr_is_set(const struct addr *addr)
{
	static const struct addr none;

	if (addr_family(addr) == FAMILY_IPV4)
		return addr_to_ipv4(addr) != 0;
	return !addr_equal(addr, &none);
}

bool addr_is_multicast(const struct addr *addr)
{
	if (addr_family(addr) == FAMILY_IPV4)
		return addr_to_ipv4(addr) >> 28 == 0xe;
	return addr->bytes[0] == 0xff;
}

bool addr_is_unicast(const struct addr *addr)
{
	static const struct addr loopback = {.bytes[15] = 1};

	if (!addr_is_set(addr) || addr_is_multicast(addr))
		return false;
	if (addr_family(addr) == FAMILY_IPV4)
		return addr_to_ipv4(addr) >> 24 != 127 && addr_to_ipv4(addr) != UINT32_MAX;
	return !addr_equal(addr, &loopback);
}

bool addr_is_link_scoped(const struct addr *addr)
{
	if (addr_family(addr) == FAMILY_IPV4)
		return addr_to_ipv4(addr) >> 8 == 0xe00000;
	if (addr->bytes[0] == 0xff)
		return (addr->bytes[1] & 0x0f) <= 2;
	return addr->bytes[0] == 0xfe && (addr->bytes[1] & 0xc0) == 0x80;
}

struct addr addr_all_hosts(enum family family)
{
	return family == FAMILY_IPV4 ? addr_from_ipv4(0xe0000001)
				     : (struct addr){{0xff, 0x02, [15] = 1}};
}

bool addr_parse(const char *text, struct addr *addr)
{
	uint8_t bytes[16];

	if (inet_pton(AF_INET, text, bytes) == 1)
		*addr = addr_from_bytes(FAMILY_IPV4, bytes);
	else if (inet_pton(AF_INET6, text, bytes) == 1)
		*addr = addr_from_bytes(FAMILY_IPV6, bytes);
	else
		return false;
	return true;
}

struct addr_text addr_text(const struct addr *addr)
{
	struct addr_text out = {{0}};

	inet_ntop(addr_family(addr) == FAMILY_IPV4 ? AF_INET : AF_INET6, addr_bytes(addr), out.text,
		  sizeof(out.text));
	return out;
}

static unsigned addr_bits(const struct addr *addr)
{
	return 8 * (unsigned)family_addr_size(addr_family(addr));
}

bool prefix_parse(const char *text, struct prefix *prefix)
{
	struct addr_text copy = {{0}};
	size_t length = strcspn(text, "/");
	const char *digits = text + length + 1;
	unsigned long bits;

	if (length >= sizeof(copy.text))
		return false;
	memcpy(copy.text, text, length);
	if (!addr_parse(copy.text, &prefix->addr))
		return false;
	prefix->length = (uint8_t)addr_bits(&prefix->addr);
	if (!text[length])
		return true;
	if (!*digits || strlen(digits) > 3 || digits[strspn(digits, "0123456789")])
		return false;
	bits = strtoul(digits, NULL, 10);
	if (bits > prefix->length)
		return false;
	prefix->length = (uint8_t)bits;
	return true;
}

struct addr_text prefix_text(const struct prefix *prefix)
{
	struct addr_text out = addr_text(&prefix->addr);
	size_t used = strlen(out.text);

	if (!prefix_is_host(prefix))
		snprintf(out.text + used, sizeof(out.text) - used, "/%u", prefix->length);
	return out;
}

static struct addr keep_bits(struct addr addr, unsigned bits)
{
	if (bits >= 128)
		return addr;
	addr.bytes[bits / 8] &= (uint8_t)(0xff00 >> bits % 8);
	memset(addr.bytes + bits / 8 + 1, 0, 15 - bits / 8);
	return addr;
}

static unsigned stored_bits(const struct prefix *prefix)
{
	return prefix->length + 128 - addr_bits(&prefix->addr);
}

struct prefix prefix_network(const struct prefix *prefix)
{
	return (struct prefix){keep_bits(prefix->addr, stored_bits(prefix)), prefix->length};
}

bool prefix_contains(const struct prefix *prefix, const struct addr *addr)
{
	struct addr network = keep_bits(prefix->addr, stored_bits(prefix));
	struct addr other = keep_bits(*addr, stored_bits(prefix));

	return addr_family(addr) == addr_family(&prefix->addr) && addr_equal(&network, &other);
}

bool prefix_is_host(const struct prefix *prefix)
{
	return prefix->length == addr_bits(&prefix->addr);
}

struct mac mac_for_group(const struct addr *group)
{
	const uint8_t *b = group->bytes;

	if (!addr_is_multicast(group))
		return (struct mac){{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
	if (addr_family(group) == FAMILY_IPV4)
		return (struct mac){{0x01, 0x00, 0x5e, b[13] & 0x7f, b[14], b[15]}};
	return (struct mac){{0x33, 0x33, b[12], b[13], b[14], b[15]}};
}

bool mac_is_group(const struct mac *mac)
{
	return mac->bytes[0] & 1;
}

bool mac_equal(const struct mac *a, const struct mac *b)
{
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes)) == 0;
}

struct addr_text mac_text(const struct mac *mac)
{
	struct addr_text out;
	const uint8_t *b = mac->bytes;

	snprintf(out.text, sizeof(out.text), "%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2],
		 b[3], b[4], b[5]);
	return out;
}

bool hop_equal(const struct hop *a, const struct hop *b)
{
	return a->iface == b->iface && addr_equal(&a->addr, &b->addr);
}
