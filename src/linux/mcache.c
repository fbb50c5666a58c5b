#include "linux/mcache.h"

#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#include <linux/mroute.h>
#include <linux/mroute6.h>

#include "common/node/iface.h"

_Static_assert(IFACES_MAX <= MAXVIFS, "a virtual interface for each slot");
_Static_assert(IFACES_MAX <= MAXMIFS, "and one for IPv6");

/* Both families number their options alike. */
static int set_option(const struct mcache *cache, int option, const void *value, size_t size)
{
	int level = cache->family == FAMILY_IPV4 ? IPPROTO_IP : IPPROTO_IPV6;

	return setsockopt(cache->fd, level, option, value, (socklen_t)size) < 0 ? errno : 0;
}

int mcache_open(struct mcache *cache, enum family family, uint32_t table)
{
	bool ipv4 = family == FAMILY_IPV4;
	struct icmp6_filter no_icmp;
	int cause = 0, on = 1;

	cache->family = family;
	cache->fd = socket(ipv4 ? AF_INET : AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
			   ipv4 ? IPPROTO_IGMP : IPPROTO_ICMPV6);
	if (cache->fd < 0)
		return errno;
	ICMP6_FILTER_SETBLOCKALL(&no_icmp);
	if (!ipv4)
		setsockopt(cache->fd, IPPROTO_ICMPV6, ICMP6_FILTER, &no_icmp, sizeof(no_icmp));
	if (table)
		cause = set_option(cache, MRT_TABLE, &table, sizeof(table));
	if (!cause)
		cause = set_option(cache, MRT_INIT, &on, sizeof(on));
	/* MRT_ASSERT alone reports a wrong interface only if it is one of the entry's outputs. */
	if (!cause && set_option(cache, MRT_PIM, &on, sizeof(on)))
		cause = set_option(cache, MRT_ASSERT, &on, sizeof(on));
	if (cause)
		mcache_close(cache);
	return cause;
}

void mcache_close(struct mcache *cache)
{
	if (cache->fd >= 0)
		close(cache->fd);
	cache->fd = -1;
}

static int change_iface(const struct mcache *cache, int option, uint8_t slot, uint32_t index)
{
	struct vifctl vif = {.vifc_vifi = slot,
			     .vifc_flags = VIFF_USE_IFINDEX,
			     .vifc_threshold = 1,
			     .vifc_lcl_ifindex = (int)index};
	struct mif6ctl mif = {
		.mif6c_mifi = slot, .vifc_threshold = 1, .mif6c_pifi = (uint16_t)index};

	if (cache->family == FAMILY_IPV4)
		return set_option(cache, option, &vif, sizeof(vif));
	return index > UINT16_MAX ? ERANGE : set_option(cache, option, &mif, sizeof(mif));
}

int mcache_add_iface(const struct mcache *cache, uint8_t slot, uint32_t index)
{
	return change_iface(cache, MRT_ADD_VIF, slot, index);
}

void mcache_remove_iface(const struct mcache *cache, uint8_t slot)
{
	change_iface(cache, MRT_DEL_VIF, slot, 0);
}

static int change_entry(const struct mcache *cache, int option, const struct flow_key *key,
			uint8_t input, uint32_t outputs)
{
	struct mfcctl entry = {.mfcc_parent = input};
	struct mf6cctl entry6 = {.mf6cc_parent = input, .mf6cc_ifset.ifs_bits = {outputs}};

	if (cache->family == FAMILY_IPV6) {
		memcpy(&entry6.mf6cc_origin.sin6_addr, &key->source, sizeof(key->source));
		memcpy(&entry6.mf6cc_mcastgrp.sin6_addr, &key->group, sizeof(key->group));
		return set_option(cache, option, &entry6, sizeof(entry6));
	}
	entry.mfcc_origin.s_addr = htonl(addr_to_ipv4(&key->source));
	entry.mfcc_mcastgrp.s_addr = htonl(addr_to_ipv4(&key->group));
	FOR_EACH_IFACE(slot, outputs)
		entry.mfcc_ttls[slot] = 1;
	return set_option(cache, option, &entry, sizeof(entry));
}

int mcache_set(const struct mcache *cache, const struct flow_key *key, uint8_t input,
	       uint32_t outputs)
{
	return change_entry(cache, MRT_ADD_MFC, key, input, outputs);
}

void mcache_remove(const struct mcache *cache, const struct flow_key *key)
{
	change_entry(cache, MRT_DEL_MFC, key, 0, 0);
}

bool mcache_read(const struct mcache *cache, struct mcache_upcall *upcall)
{
	union {
		struct igmpmsg ipv4;
		struct mrt6msg ipv6;
	} message = {0};

	if (recv(cache->fd, &message, sizeof(message), 0) < 0)
		return false;
	upcall->slot = IFACES_MAX;
	if (cache->family == FAMILY_IPV4 && !message.ipv4.im_mbz)
		*upcall =
			(struct mcache_upcall){{addr_from_bytes(FAMILY_IPV4, &message.ipv4.im_dst),
						addr_from_bytes(FAMILY_IPV4, &message.ipv4.im_src)},
					       message.ipv4.im_vif};
	if (cache->family == FAMILY_IPV6 && !message.ipv6.im6_mbz)
		*upcall = (struct mcache_upcall){
			{addr_from_bytes(FAMILY_IPV6, &message.ipv6.im6_dst),
			 addr_from_bytes(FAMILY_IPV6, &message.ipv6.im6_src)},
			(uint8_t)message.ipv6.im6_mif};
	return true;
}
