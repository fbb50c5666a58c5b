/* The input as a configuration, as each kind of key file, and as the kernel's lists of joins. */
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "conf/conf.h"
#include "conf/strategies.h"
#include "host.h"
#include "linux/joins.h"

static char folder[] = "/tmp/roamcast-fuzz-XXXXXX";

static const char *path_of(const char *name)
{
	static char path[128];

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	return path;
}

static void put(const char *name, const void *data, size_t size)
{
	FILE *file = fopen(path_of(name), "w");

	if (!file || fwrite(data, 1, size, file) != size || fchmod(fileno(file), 0600) ||
	    fclose(file))
		abort();
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status, (void)kind, (void)walk;
	return remove(path);
}

static void remove_folder(void)
{
	nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void prepare(void)
{
	static const char shared[] = "security = { key_file = \"input\"; };";
	static const char own[] =
		"security = { node_key_file = \"input\"; trusted_keys = \".\"; };";
	static const char *const aliases[] = {"input.pem", "igmp", "igmp6", "mcfilter",
					      "mcfilter6"};

	if (!mkdtemp(folder) || atexit(remove_folder))
		abort();
	put("shared", shared, strlen(shared));
	put("own", own, strlen(own));
	for (size_t i = 0; i < ARRAY_SIZE(aliases); i++)
		if (symlink("input", path_of(aliases[i])))
			abort();
}

static void load(const char *name)
{
	struct error error;

	config_free(conf_load(roamcast_strategies, &(struct conf_origin){.path = path_of(name)},
			      &error));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct joins joins = {0};

	if (strstr(folder, "XXXXXX"))
		prepare();
	/* An include or the name of a key should not lead out of the folder. */
	if (!memmem(data, size, "\"/", 2) && !memmem(data, size, "..", 2)) {
		put("input", data, size);
		load("input");
		load("shared");
		load("own");
		joins_read(&joins, folder, (uint32_t[IFACES_MAX]){1, 2});
		joins_free(&joins);
	}
	return 0;
}
