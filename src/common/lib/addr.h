/* One address type for IPv4 and IPv6, with prefixes, link addresses and next hops. */
#ifndef COMMON_LIB_ADDR_H
#define COMMON_LIB_ADDR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum family {
	FAMILY_IPV4,
	FAMILY_IPV6,
	FAMILY_COUNT
};

/* An IPv4 address is stored mapped, as ::ffff:a.b.c.d. All zeros means no address. */
struct addr {
	uint8_t bytes[16];
};

#define ADDR_IPV4_OFFSET 12

struct prefix {
	struct addr addr;
	uint8_t length; /* in the family's own bits: up to 32 for IPv4 */
};

/* All zeros on a link that has no addresses, such as a tun device. */
struct mac {
	uint8_t bytes[6];
};

/*
 * Names a neighbor. Strategies keep hops rather than pointers. A hop has no padding, so it can be a
 * hash key.
 */
struct hop {
	struct addr addr;
	uint8_t iface;
};

/* Returned by value, so that `addr_text(&a).text` can stand in an argument list. */
struct addr_text {
	char text[52];
};

struct addr addr_from_ipv4(uint32_t host_order);
uint32_t addr_to_ipv4(const struct addr *addr);
/* Makes an address from the 4 or 16 bytes that stand in a packet. */
struct addr addr_from_bytes(enum family family, const void *bytes);
/* Returns the 4 or 16 bytes that stand in a packet. They point into `addr`. */
const uint8_t *addr_bytes(const struct addr *addr);
size_t family_addr_size(enum family family);
const char *family_name(enum family family);

enum family addr_family(const struct addr *addr);
bool addr_equal(const struct addr *a, const struct addr *b);
int addr_compare(const struct addr *a, const struct addr *b);
/* Returns false for the all-zero address and for 0.0.0.0. */
bool addr_is_set(const struct addr *addr);
bool addr_is_multicast(const struct addr *addr);
/*
 * Whether a node could have the address: it is set, and neither multicast, loopback nor
 * 255.255.255.255.
 */
bool addr_is_unicast(const struct addr *addr);
/*
 * Whether the address is in 224.0.0.0/24 or fe80::/10, or is IPv6 multicast of at most link scope.
 */
bool addr_is_link_scoped(const struct addr *addr);

/* Returns 224.0.0.1 or ff02::1. */
struct addr addr_all_hosts(enum family family);

bool addr_parse(const char *text, struct addr *addr);
struct addr_text addr_text(const struct addr *addr);

/* Reads "ADDRESS" or "ADDRESS/LENGTH", and leaves host bits as they were written. */
bool prefix_parse(const char *text, struct prefix *prefix);
struct addr_text prefix_text(const struct prefix *prefix);
/* The prefix with its host bits cleared. */
struct prefix prefix_network(const struct prefix *prefix);
bool prefix_contains(const struct prefix *prefix, const struct addr *addr);
/* Whether the prefix holds exactly one address. */
bool prefix_is_host(const struct prefix *prefix);

/* Returns the link address for frames to a group, or broadcast if `group` is not multicast. */
struct mac mac_for_group(const struct addr *group);
/* Whether frames to the link address are group-addressed: multicast or broadcast. */
bool mac_is_group(const struct mac *mac);
bool mac_equal(const struct mac *a, const struct mac *b);
struct addr_text mac_text(const struct mac *mac);

bool hop_equal(const struct hop *a, const struct hop *b);

#endif
