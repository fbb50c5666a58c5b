#include <ftw.h>
#include <linux/genetlink.h>
#include <linux/nl80211.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "linux/netlink.h"
#include "linux/sensors.h"
#include "support/suite.h"

static void put(const char *folder, const char *supply, const char *name, const char *text)
{
	char path[256];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", folder, supply);
	mkdir(path, 0700);
	snprintf(path, sizeof(path), "%s/%s/%s", folder, supply, name);
	file = fopen(path, "w");
	ck_assert(file && fprintf(file, "%s\n", text) > 0 && fclose(file) == 0);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status, (void)kind, (void)walk;
	return remove(path);
}

START_TEST(battery_is_the_fullest_that_powers_the_host)
{
	char folder[] = "/tmp/roamcast-test-XXXXXX";

	ck_assert(mkdtemp(folder));
	put(folder, "AC", "type", "Mains");
	ck_assert_int_eq(sensors_battery_percent(folder), -1);
	put(folder, "BAT0", "type", "Battery");
	put(folder, "BAT0", "capacity", "20");
	put(folder, "BAT1", "type", "Battery");
	put(folder, "BAT1", "capacity", "45");
	put(folder, "mouse", "type", "Battery");
	put(folder, "mouse", "scope", "Device");
	put(folder, "mouse", "capacity", "99");
	ck_assert_int_eq(sensors_battery_percent(folder), 45);
	ck_assert_int_eq(nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
	ck_assert_int_eq(sensors_battery_percent(folder), -1);
}
END_TEST

START_TEST(what_is_no_radio_tells_nothing_and_nl80211_is_not_sought)
{
	const struct mac station = {{2}};
	struct radio_sensor sensor = {.index = 7, .wireless = true, .family = 30};

	ck_assert_int_eq(sensors_signal_dbm(&sensor, 1, &station), 0);
	ck_assert(!sensors_read_station(&sensor, 1, &station, &(struct station_reading){0}));
	ck_assert(!sensors_read_channel(&sensor, 1, &(struct channel_reading){0}));
	ck_assert(sensor.index == 1 && !sensor.wireless && !sensor.family);
}
END_TEST

#define ABSENT (-1)

static struct nlmsghdr *begin_answer(void)
{
	static struct netlink_request answer;

	return netlink_begin(&answer, 30, 0, &(struct genlmsghdr){0}, sizeof(struct genlmsghdr));
}

static void put_u32(struct nlmsghdr *message, uint16_t type, int64_t value)
{
	if (value != ABSENT)
		mnl_attr_put_u32(message, type, (uint32_t)value);
}

static const struct {
	int64_t rate16, rate32, packets, retries, failed;
	struct station_reading expected;
} stations[] = {
	{540, 540, 4000000000, 70, 3, {54000, 4000000000, 70, 3}},
	{55, ABSENT, 9, ABSENT, 2, {5500, 9, 0, 2}},
	{ABSENT, 96078, 9, 1, 0, {9607800, 9, 1, 0}},
	{10, 10, 0, 0, 0, {0}},
	{650, 650, 9, ABSENT, ABSENT, {65000, 0, 0, 0}},
	{650, 650, ABSENT, ABSENT, 4, {65000, 0, 0, 0}},
	{ABSENT, ABSENT, ABSENT, ABSENT, ABSENT, {0}},
};

START_TEST(station_has_what_its_driver_tells)
{
	struct nlmsghdr *message = begin_answer();
	struct nlattr *info = mnl_attr_nest_start(message, NL80211_ATTR_STA_INFO), *rate;
	struct station_reading reading = {0};

	rate = mnl_attr_nest_start(message, NL80211_STA_INFO_RX_BITRATE);
	put_u32(message, NL80211_RATE_INFO_BITRATE32, 20);
	mnl_attr_nest_end(message, rate);
	rate = mnl_attr_nest_start(message, NL80211_STA_INFO_TX_BITRATE);
	put_u32(message, NL80211_RATE_INFO_BITRATE32, stations[_i].rate32);
	if (stations[_i].rate16 != ABSENT)
		mnl_attr_put_u16(message, NL80211_RATE_INFO_BITRATE, (uint16_t)stations[_i].rate16);
	mnl_attr_nest_end(message, rate);
	put_u32(message, NL80211_STA_INFO_TX_PACKETS, stations[_i].packets);
	put_u32(message, NL80211_STA_INFO_TX_RETRIES, stations[_i].retries);
	put_u32(message, NL80211_STA_INFO_TX_FAILED, stations[_i].failed);
	mnl_attr_nest_end(message, info);
	sensors_parse_station(message, &reading);
	ck_assert_mem_eq(&reading, &stations[_i].expected, sizeof(reading));
}
END_TEST

static int survey(bool in_use, int64_t busy_ms, struct channel_reading *reading)
{
	struct nlmsghdr *message = begin_answer();
	struct nlattr *info = mnl_attr_nest_start(message, NL80211_ATTR_SURVEY_INFO);

	put_u32(message, NL80211_SURVEY_INFO_FREQUENCY, 2412);
	if (in_use)
		mnl_attr_put(message, NL80211_SURVEY_INFO_IN_USE, 0, "");
	mnl_attr_put_u64(message, NL80211_SURVEY_INFO_TIME, 5000000000);
	if (busy_ms != ABSENT)
		mnl_attr_put_u64(message, NL80211_SURVEY_INFO_TIME_BUSY, (uint64_t)busy_ms);
	mnl_attr_nest_end(message, info);
	return sensors_parse_survey(message, reading);
}

START_TEST(survey_counts_only_for_the_channel_in_use_and_with_busy_time)
{
	struct channel_reading reading = {0};

	ck_assert_int_eq(sensors_parse_survey(begin_answer(), &reading), MNL_CB_OK);
	ck_assert_int_eq(survey(false, 250, &reading), MNL_CB_OK);
	ck_assert_int_eq(survey(true, ABSENT, &reading), MNL_CB_STOP);
	ck_assert_int_eq(reading.active, 0);
	ck_assert_int_eq(survey(true, 250, &reading), MNL_CB_STOP);
	ck_assert_int_eq(reading.active, SEC(5000000));
	ck_assert_int_eq(reading.busy, MSEC(250));
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, battery_is_the_fullest_that_powers_the_host);
	tcase_add_test(tests, what_is_no_radio_tells_nothing_and_nl80211_is_not_sought);
	tcase_add_loop_test(tests, station_has_what_its_driver_tells, 0, ARRAY_SIZE(stations));
	tcase_add_test(tests, survey_counts_only_for_the_channel_in_use_and_with_busy_time);
}
