#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>

#define TIMEOUT_S 120

void suite_add_seeded(TCase *tests, const TTest *test, int count)
{
	const char *seeds = getenv("ROAMCAST_SEEDS");
	long first = 1;
	long last = count;

	if (seeds) {
		char *end;

		first = strtol(seeds, &end, 10);
		last = *end == '-' ? strtol(end + 1, NULL, 10) : first;
	}
	tcase_add_loop_test(tests, test, (int)first, (int)last + 1);
}

void suite_skip(const char *name, const char *why)
{
	printf("SKIPPED %s: %s\n", name, why);
	fflush(stdout);
}

int main(int argc, char **argv)
{
	Suite *suite = suite_create(argc > 0 ? argv[0] : "suite");
	TCase *tests = tcase_create("tests");
	SRunner *runner;
	int failed;

	tcase_set_timeout(tests, TIMEOUT_S);
	suite_fill(tests);
	suite_add_tcase(suite, tests);
	runner = srunner_create(suite);
	srunner_run_all(runner, CK_ENV);
	failed = srunner_ntests_failed(runner);
	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
