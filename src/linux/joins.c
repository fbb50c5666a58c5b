/*
 * igmp and igmp6 list each device's groups. mcfilter and mcfilter6 list sources, with how many
 * sockets include and exclude each. No file tells a group's filter mode, but `Users` counts its
 * sockets: if there are more of them than included sources can explain, one wants every source.
 * Where that is uncertain, all sources are asked for, and the host's stack filters again.
 */
#include "linux/joins.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uthash.h>

#include "common/lib/util.h"

#define FIELDS_MAX 6

struct join {
	struct hop key; /* the group and the slot */
	unsigned long sockets;
	unsigned long most_including; /* the sockets that include its most wanted source */
	bool excludes;
	size_t source_count;
	struct addr *sources;
	UT_hash_handle hh;
};

struct scan {
	const uint32_t *indexes;
	struct join *joins;
	size_t source_count;
	int slot; /* of the device that igmp named last */
};

static int slot_of(const struct scan *scan, const char *index_text)
{
	unsigned long index = strtoul(index_text, NULL, 10);

	for (int slot = 0; index && slot < IFACES_MAX; slot++)
		if (scan->indexes[slot] == index)
			return slot;
	return -1;
}

/* Reads an IPv6 address of 32 hexadecimal digits, or an IPv4 address as a hexadecimal number. */
static struct addr parse_hex(const char *text)
{
	struct addr addr = {{0}};

	if (strlen(text) != 2 * sizeof(addr.bytes))
		return addr_from_ipv4((uint32_t)strtoul(text, NULL, 16));
	for (size_t i = 0; i < sizeof(addr.bytes); i++)
		addr.bytes[i] =
			(uint8_t)strtoul((char[]){text[2 * i], text[2 * i + 1], 0}, NULL, 16);
	return addr;
}

static struct join *find(const struct scan *scan, const struct addr *group, int slot)
{
	struct hop key = {*group, (uint8_t)slot};
	struct join *join;

	HASH_FIND(hh, scan->joins, &key, sizeof(key), join);
	return join;
}

static void add_group(struct scan *scan, const struct addr *group, int slot, const char *users)
{
	struct join *join;

	if (slot < 0 || !addr_is_multicast(group) || find(scan, group, slot))
		return;
	join = mem_zalloc(sizeof(*join));
	join->key = (struct hop){*group, (uint8_t)slot};
	join->sockets = strtoul(users, NULL, 10);
	HASH_ADD(hh, scan->joins, key, sizeof(join->key), join);
}

/*
 * Reads a line that names a device, or an indented one with a group's address as it lies in memory.
 */
static void read_igmp(struct scan *scan, char **fields, size_t count, bool indented)
{
	uint32_t in_memory = (uint32_t)strtoul(fields[0], NULL, 16);
	struct addr group = addr_from_bytes(FAMILY_IPV4, &in_memory);

	if (!indented)
		scan->slot = slot_of(scan, fields[0]);
	else if (count >= 2)
		add_group(scan, &group, scan->slot, fields[1]);
}

static void read_igmp6(struct scan *scan, char **fields, size_t count, bool indented)
{
	(void)indented;
	if (count >= 4) {
		struct addr group = parse_hex(fields[2]);

		add_group(scan, &group, slot_of(scan, fields[0]), fields[3]);
	}
}

static void read_filter(struct scan *scan, char **fields, size_t count, bool indented)
{
	struct addr group = parse_hex(count == FIELDS_MAX ? fields[2] : "");
	struct join *join = find(scan, &group, slot_of(scan, fields[0]));
	unsigned long including;
	struct addr *sources;

	(void)indented;
	if (!join || count != FIELDS_MAX)
		return;
	including = strtoul(fields[4], NULL, 10);
	join->excludes |= strtoul(fields[5], NULL, 10) > 0;
	join->most_including = MAX(join->most_including, including);
	sources = including ? realloc(join->sources, (join->source_count + 1) * sizeof(*sources))
			    : NULL;
	if (!sources)
		return;
	join->sources = sources;
	sources[join->source_count++] = parse_hex(fields[3]);
	scan->source_count++;
}

static bool read_file(struct scan *scan, const char *folder, const char *name,
		      void (*read_line)(struct scan *, char **, size_t, bool))
{
	char path[PATH_MAX], line[256];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, "re");
	if (!file)
		return false;
	while (fgets(line, sizeof(line), file)) {
		char *fields[FIELDS_MAX], *rest = line;
		bool indented = line[0] == '\t';
		size_t count = 0;

		while (count < FIELDS_MAX &&
		       (fields[count] = strtok_r(count ? NULL : line, " \t\n", &rest)))
			count++;
		if (count)
			read_line(scan, fields, count, indented);
	}
	fclose(file);
	return true;
}

static void collect(struct scan *scan, struct joins *joins)
{
	struct join *join = scan->joins;
	size_t used = 0;

	joins->interests = mem_zalloc(HASH_COUNT(scan->joins) * sizeof(*joins->interests));
	joins->sources = mem_zalloc(scan->source_count * sizeof(*joins->sources));
	HASH_CLEAR(hh, scan->joins);
	while (join) {
		struct interest *interest = &joins->interests[joins->count++];
		struct join *next = join->hh.next;

		*interest = (struct interest){
			.group = join->key.addr,
			.kind = LISTENER_PROGRAM,
			.iface = join->key.iface,
			.exclude = join->excludes || !join->source_count ||
				   join->sockets > join->most_including,
			.sources = joins->sources + used,
		};
		for (size_t i = 0; !interest->exclude && i < join->source_count; i++)
			joins->sources[used + interest->source_count++] = join->sources[i];
		used += interest->source_count;
		free(join->sources);
		free(join);
		join = next;
	}
}

bool joins_read(struct joins *joins, const char *folder, const uint32_t indexes[IFACES_MAX])
{
	struct scan scan = {.indexes = indexes, .slot = -1};
	bool readable = read_file(&scan, folder, "igmp", read_igmp);

	read_file(&scan, folder, "igmp6", read_igmp6);
	read_file(&scan, folder, "mcfilter", read_filter);
	read_file(&scan, folder, "mcfilter6", read_filter);
	*joins = (struct joins){0};
	collect(&scan, joins);
	return readable;
}

void joins_free(struct joins *joins)
{
	free(joins->interests);
	free(joins->sources);
}
