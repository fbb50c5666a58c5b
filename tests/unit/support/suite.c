#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

/* A test's limit is on its own CPU time, so a busy machine fails none. The other ends a hang. */
#define CPU_LIMIT_S 120
#define TIMEOUT_S 1200

/*
 * Tests choose their case by the seed, and none has more cases than this. Later seeds only search,
 * which scripts/seeds does several times as fast.
 */
#define DEFAULT_SEEDS_MAX 24

/* Holds the seeded tests, so that CK_RUN_CASE=seeded runs no others. */
static TCase *seeded;

void suite_add_seeded(TCase *tests, const TTest *test, int count)
{
	const char *seeds = getenv("ROAMCAST_SEEDS");
	long first = 1;
	long last = count;

	(void)tests;
	if (!seeds) {
		last = count < DEFAULT_SEEDS_MAX ? count : DEFAULT_SEEDS_MAX;
	} else if (strcmp(seeds, "all") != 0) {
		char *end;

		first = strtol(seeds, &end, 10);
		last = *end == '-' ? strtol(end + 1, NULL, 10) : first;
	}
	tcase_add_loop_test(seeded, test, (int)first, (int)last + 1);
}

void suite_skip(const char *name, const char *why)
{
	printf("SKIPPED %s: %s\n", name, why);
	fflush(stdout);
}

static void limit_cpu_time(void)
{
	setrlimit(RLIMIT_CPU, &(struct rlimit){CPU_LIMIT_S, CPU_LIMIT_S + 1});
}

static TCase *add_case(Suite *suite, SRunner *runner, const char *name)
{
	TCase *tests = tcase_create(name);

	tcase_set_timeout(tests, TIMEOUT_S);
	if (srunner_fork_status(runner) == CK_FORK)
		tcase_add_checked_fixture(tests, limit_cpu_time, NULL);
	suite_add_tcase(suite, tests);
	return tests;
}

int main(int argc, char **argv)
{
	Suite *suite = suite_create(argc > 0 ? argv[0] : "suite");
	SRunner *runner = srunner_create(suite);
	TCase *tests = add_case(suite, runner, "tests");
	int failed;

	seeded = add_case(suite, runner, "seeded");
	suite_fill(tests);
	srunner_run_all(runner, CK_ENV);
	failed = srunner_ntests_failed(runner);
	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
