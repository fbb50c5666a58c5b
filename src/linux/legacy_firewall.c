#include "linux/legacy_firewall.h"

#include <netinet/in.h>

#include <fcntl.h>
#include <linux/netfilter_ipv4/ip_tables.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/lib/util.h"

#define JUMPS_MAX 16
#define STEPS_MAX 100000
/* A standard target's verdict is one of these, or else the offset of the rule to go on with. */
#define VERDICT_ACCEPT (-NF_ACCEPT - 1)
#define VERDICT_DROP (-NF_DROP - 1)

int legacy_firewall_open(void)
{
	return open("/proc/self/net/ip_tables_names", O_RDONLY | O_CLOEXEC);
}

/* To ask for a table that is not there would create it. */
static bool has_filter_table(int tables)
{
	char names[256] = "";

	return pread(tables, names, sizeof(names) - 1, 0) > 0 && strstr(names, "filter\n");
}

/* Returns the rules of the table, which the caller frees, or NULL. */
static struct ipt_get_entries *read_table(struct ipt_getinfo *info)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	socklen_t size = sizeof(*info);
	struct ipt_get_entries *table = NULL;

	if (fd < 0)
		return NULL;
	if (getsockopt(fd, IPPROTO_IP, IPT_SO_GET_INFO, info, &size) == 0) {
		size = (socklen_t)sizeof(*table) + info->size;
		table = mem_zalloc(size);
		memcpy(table->name, info->name, sizeof(table->name));
		table->size = info->size;
		if (getsockopt(fd, IPPROTO_IP, IPT_SO_GET_ENTRIES, table, &size) < 0) {
			free(table);
			table = NULL;
		}
	}
	close(fd);
	return table;
}

static bool fits(const char *device, const char *name, const unsigned char *mask, bool negated)
{
	size_t length = strlen(device);
	bool equal = true;

	for (size_t i = 0; i < IFNAMSIZ; i++)
		equal &= !(((i < length ? device[i] : 0) ^ name[i]) & mask[i]);
	return equal != negated;
}

/* Whether a test of an address holds for all of the subnet. */
static bool covers(struct in_addr address, struct in_addr mask, const struct prefix *subnet)
{
	uint32_t bits = ntohl(mask.s_addr);

	return !bits || (addr_is_set(&subnet->addr) && __builtin_popcount(bits) <= subnet->length &&
			 !((ntohl(address.s_addr) ^ addr_to_ipv4(&subnet->addr)) & bits));
}

/* Whether the rule has a test, beyond devices and the protocol, that only some packets may pass. */
static bool has_other_conditions(const struct ipt_entry *rule, const struct prefix *subnet)
{
	const struct xt_entry_match *match = (const void *)rule->elems;
	size_t size = rule->target_offset - sizeof(*rule);
	const struct ipt_ip *ip = &rule->ip;

	return !covers(ip->src, ip->smsk, subnet) || !covers(ip->dst, ip->dmsk, subnet) ||
	       ip->invflags & (IPT_INV_SRCIP | IPT_INV_DSTIP) || ip->flags & IPT_F_FRAG ||
	       (size &&
		(size != match->u.match_size || strcmp(match->u.user.name, "comment") != 0));
}

/* Returns the rule's verdict on the packets, or `next` if they pass it by. */
static int verdict_of(const struct ipt_entry *rule, const struct firewall_packets *packets,
		      int next)
{
	const char *device = packets->device;
	const struct ipt_ip *ip = &rule->ip;
	const struct xt_standard_target *target =
		(const void *)((const char *)rule + rule->target_offset);
	const char *name = target->target.u.user.name;
	int verdict = !strcmp(name, "REJECT") ? VERDICT_DROP : next;
	bool names_device = (*ip->iniface && !(ip->invflags & IPT_INV_VIA_IN)) ||
			    (*ip->outiface && !(ip->invflags & IPT_INV_VIA_OUT));

	if (!*name)
		verdict = target->verdict;
	if (!fits(device, ip->iniface, ip->iniface_mask, ip->invflags & IPT_INV_VIA_IN) ||
	    !fits(device, ip->outiface, ip->outiface_mask, ip->invflags & IPT_INV_VIA_OUT) ||
	    (ip->proto && (ip->proto == IPPROTO_UDP) == !!(ip->invflags & IPT_INV_PROTO)))
		return next;
	return !has_other_conditions(rule, &packets->subnet) ||
			       (names_device && verdict == VERDICT_ACCEPT)
		       ? verdict
		       : next;
}

static bool forward_drops(const struct ipt_getinfo *info, const char *rules,
			  const struct firewall_packets *packets)
{
	int at = (int)info->hook_entry[NF_INET_FORWARD], returns[JUMPS_MAX];
	size_t depth = 0;

	for (int step = 0; step < STEPS_MAX && at >= 0 && (unsigned)at < info->size; step++) {
		const struct ipt_entry *rule = (const void *)(rules + at);
		int next = at + rule->next_offset;

		at = verdict_of(rule, packets, next);
		if (at == XT_RETURN) {
			at = depth ? returns[--depth] : (int)info->underflow[NF_INET_FORWARD];
		} else if (at >= 0 && at != next && !(rule->ip.flags & IPT_F_GOTO)) {
			if (depth == JUMPS_MAX)
				return false;
			returns[depth++] = next;
		}
	}
	return at == VERDICT_DROP;
}

bool legacy_firewall_drops(int tables, const struct firewall_packets *packets)
{
	struct ipt_getinfo info = {.name = "filter"};
	struct ipt_get_entries *table = has_filter_table(tables) ? read_table(&info) : NULL;
	bool drops = table && forward_drops(&info, (const char *)table->entrytable, packets);

	free(table);
	return drops;
}
