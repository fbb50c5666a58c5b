#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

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

START_TEST(signal_is_unknown_on_what_is_no_radio)
{
	ck_assert_int_eq(sensors_signal_dbm(1, &(struct mac){{2}}), 0);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, battery_is_the_fullest_that_powers_the_host);
	tcase_add_test(tests, signal_is_unknown_on_what_is_no_radio);
}
