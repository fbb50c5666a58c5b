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

#define RATE_UNIT_KBPS 100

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

static bool is_wireless(uint32_t index)
{
	char name[IF_NAMESIZE], path[64];

	return if_indextoname(index, name) &&
	       snprintf(path, sizeof(path), "/sys/class/net/%s/phy80211", name) > 0 &&
	       access(path, F_OK) == 0;
}

bool sensors_is_wireless(struct radio_sensor *sensor, uint32_t index)
{
	if (sensor->index != index)
		*sensor = (struct radio_sensor){.index = index, .wireless = is_wireless(index)};
	return sensor->wireless;
}

/*
 * Asks nl80211 about a station, or with none for a dump. False if the device is no radio, or if
 * the kernel refused. Looking for nl80211 on a host without a radio would have the kernel try to
 * load it. Its id cannot change while a radio exists, and a new device has a new index.
 */
static bool ask(struct radio_sensor *sensor, uint32_t index, uint8_t command,
		const struct mac *station, mnl_cb_t each, void *context)
{
	struct genlmsghdr header = {.cmd = command};
	struct netlink_request request;
	struct nlmsghdr *message;

	if (sensors_is_wireless(sensor, index) && !sensor->family)
		sensor->family = find_nl80211();
	if (!sensor->family)
		return false;
	message = netlink_begin(&request, sensor->family, station ? 0 : NLM_F_DUMP, &header,
				sizeof(header));
	mnl_attr_put_u32(message, NL80211_ATTR_IFINDEX, index);
	if (station)
		mnl_attr_put(message, NL80211_ATTR_MAC, sizeof(*station), station);
	return netlink_send_on(NETLINK_GENERIC, message, each, context) == 0;
}

/* An unsigned attribute of any width within `nest`, or 0 if there is none. */
static uint64_t number_in(const struct nlattr *nest, uint16_t type)
{
	const struct nlattr *number = netlink_nested(nest, type);

	switch (number ? mnl_attr_get_payload_len(number) : 0) {
	case sizeof(uint8_t):
		return mnl_attr_get_u8(number);
	case sizeof(uint16_t):
		return mnl_attr_get_u16(number);
	case sizeof(uint32_t):
		return mnl_attr_get_u32(number);
	case sizeof(uint64_t):
		return mnl_attr_get_u64(number);
	default:
		return 0;
	}
}

static const struct nlattr *station_info(const struct nlmsghdr *message)
{
	return netlink_attribute(message, sizeof(struct genlmsghdr), NL80211_ATTR_STA_INFO);
}

static int parse_signal(const struct nlmsghdr *message, void *dbm)
{
	uint64_t signal = number_in(station_info(message), NL80211_STA_INFO_SIGNAL_AVG);

	if (!signal)
		signal = number_in(station_info(message), NL80211_STA_INFO_SIGNAL);
	if (signal > INT8_MAX)
		*(int *)dbm = (int)(uint8_t)signal - 256;
	return MNL_CB_OK;
}

int sensors_signal_dbm(struct radio_sensor *sensor, uint32_t index, const struct mac *station)
{
	int dbm = 0;

	ask(sensor, index, NL80211_CMD_GET_STATION, station, parse_signal, &dbm);
	return dbm;
}

/*
 * Before the first frame, mac80211 names its lowest rate, which says nothing of the link. Frames
 * count only beside failures, as they would otherwise all seem to have arrived.
 */
int sensors_parse_station(const struct nlmsghdr *message, void *reading)
{
	const struct nlattr *info = station_info(message);
	const struct nlattr *rate = netlink_nested(info, NL80211_STA_INFO_TX_BITRATE);
	uint32_t frames = (uint32_t)number_in(info, NL80211_STA_INFO_TX_PACKETS);
	uint64_t units = MAX(number_in(rate, NL80211_RATE_INFO_BITRATE32),
			     number_in(rate, NL80211_RATE_INFO_BITRATE));

	if (!frames && netlink_nested(info, NL80211_STA_INFO_TX_PACKETS))
		return MNL_CB_OK;
	*(struct station_reading *)reading = (struct station_reading){
		.kbps = (uint32_t)(units * RATE_UNIT_KBPS),
		.frames = netlink_nested(info, NL80211_STA_INFO_TX_FAILED) ? frames : 0,
		.retries = (uint32_t)number_in(info, NL80211_STA_INFO_TX_RETRIES),
		.failures = frames ? (uint32_t)number_in(info, NL80211_STA_INFO_TX_FAILED) : 0};
	return MNL_CB_OK;
}

bool sensors_read_station(struct radio_sensor *sensor, uint32_t index, const struct mac *station,
			  struct station_reading *reading)
{
	struct station_reading told = {0};

	if (!ask(sensor, index, NL80211_CMD_GET_STATION, station, sensors_parse_station, &told) ||
	    (!told.kbps && !told.frames))
		return false;
	*reading = told;
	return true;
}

/* A survey has a message for each channel. The times of those not in use date from scans. */
int sensors_parse_survey(const struct nlmsghdr *message, void *reading)
{
	const struct nlattr *info =
		netlink_attribute(message, sizeof(struct genlmsghdr), NL80211_ATTR_SURVEY_INFO);

	if (!netlink_nested(info, NL80211_SURVEY_INFO_IN_USE))
		return MNL_CB_OK;
	if (netlink_nested(info, NL80211_SURVEY_INFO_TIME_BUSY))
		*(struct channel_reading *)reading = (struct channel_reading){
			.active = (usec_t)(number_in(info, NL80211_SURVEY_INFO_TIME) * 1000),
			.busy = (usec_t)(number_in(info, NL80211_SURVEY_INFO_TIME_BUSY) * 1000)};
	return MNL_CB_STOP;
}

bool sensors_read_channel(struct radio_sensor *sensor, uint32_t index,
			  struct channel_reading *reading)
{
	struct channel_reading told = {0};

	if (!ask(sensor, index, NL80211_CMD_GET_SURVEY, NULL, sensors_parse_survey, &told) ||
	    told.active <= 0)
		return false;
	*reading = told;
	return true;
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
