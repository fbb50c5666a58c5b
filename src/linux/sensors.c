#include "linux/sensors.h"

#include <glob.h>
#include <limits.h>
#include <linux/genetlink.h>
#include <linux/nl80211.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/lib/util.h"
#include "linux/netlink.h"

static int read_family(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *id =
		netlink_attribute(message, sizeof(struct genlmsghdr), CTRL_ATTR_FAMILY_ID);

	if (id)
		*(uint16_t *)context = mnl_attr_get_u16(id);
	return MNL_CB_OK;
}

static uint16_t find_nl80211(void)
{
	struct netlink_request request;
	struct genlmsghdr header = {.cmd = CTRL_CMD_GETFAMILY, .version = 1};
	struct nlmsghdr *message =
		netlink_begin(&request, GENL_ID_CTRL, 0, &header, sizeof(header));
	uint16_t family = 0;

	mnl_attr_put_strz(message, CTRL_ATTR_FAMILY_NAME, NL80211_GENL_NAME);
	netlink_send_on(NETLINK_GENERIC, message, read_family, &family);
	return family;
}

static int read_signal(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *info =
		netlink_attribute(message, sizeof(struct genlmsghdr), NL80211_ATTR_STA_INFO);
	const struct nlattr *signal = netlink_nested(info, NL80211_STA_INFO_SIGNAL_AVG);

	if (!signal)
		signal = netlink_nested(info, NL80211_STA_INFO_SIGNAL);
	if (signal && mnl_attr_get_u8(signal) > INT8_MAX)
		*(int *)context = mnl_attr_get_u8(signal) - 256;
	return MNL_CB_OK;
}

static bool is_wireless(uint32_t index)
{
	char name[IF_NAMESIZE], path[64];

	return if_indextoname(index, name) &&
	       snprintf(path, sizeof(path), "/sys/class/net/%s/phy80211", name) > 0 &&
	       access(path, F_OK) == 0;
}

/* Asking for nl80211 where there is none would have the kernel look for a module each time. */
int sensors_signal_dbm(uint32_t index, const struct mac *station)
{
	struct netlink_request request;
	struct genlmsghdr header = {.cmd = NL80211_CMD_GET_STATION};
	uint16_t family = is_wireless(index) ? find_nl80211() : 0;
	struct nlmsghdr *message = netlink_begin(&request, family, 0, &header, sizeof(header));
	int dbm = 0;

	mnl_attr_put_u32(message, NL80211_ATTR_IFINDEX, index);
	mnl_attr_put(message, NL80211_ATTR_MAC, sizeof(*station), station);
	if (family)
		netlink_send_on(NETLINK_GENERIC, message, read_signal, &dbm);
	return dbm;
}

static const char *read_word(const char *supply, const char *name, char word[16])
{
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", supply, name);
	file = fopen(path, "re");
	if (!file || !fgets(word, 16, file))
		*word = '\0';
	if (file)
		fclose(file);
	word[strcspn(word, "\n")] = '\0';
	return word;
}

/* One with the scope "Device" is in a mouse or the like. */
int sensors_battery_percent(const char *folder)
{
	char pattern[PATH_MAX], word[16];
	glob_t supplies;
	int best = -1;

	snprintf(pattern, sizeof(pattern), "%s/*", folder);
	if (glob(pattern, 0, NULL, &supplies) != 0)
		return -1;
	for (char **each = supplies.gl_pathv; *each; each++)
		if (!strcmp(read_word(*each, "type", word), "Battery") &&
		    strcmp(read_word(*each, "scope", word), "Device") != 0 &&
		    *read_word(*each, "capacity", word))
			best = MAX(best, (int)MIN(strtol(word, NULL, 10), 100));
	globfree(&supplies);
	return best;
}
