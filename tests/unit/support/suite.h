/* The main() of every Check program, and what its suite may ask of the environment. */
#ifndef TESTS_SUITE_H
#define TESTS_SUITE_H

#include <check.h>
#include <stdbool.h>

/*
 * Check writes the place of every assertion that holds to a file, to say how far a test got if it
 * crashes. In a loop that takes far longer than the test, so each place is written only once.
 */
#define _mark_point(file, line)                                                                    \
	({                                                                                         \
		static bool is_marked;                                                             \
		if (!is_marked)                                                                    \
			(_mark_point)(file, line);                                                 \
		(void)(is_marked = true);                                                          \
	})

/* Each test program defines suite_fill(), which adds its tests to the given test case. */
void suite_fill(TCase *tests);

/*
 * Adds a seeded test, which reads its seed from `_i`, to the case "seeded". It runs seeds 1 to
 * `count`, but at most 24, unless ROAMCAST_SEEDS names others: "all" runs all `count`, "7" replays
 * one, and "1-10000" runs a range.
 */
void suite_add_seeded(TCase *tests, const TTest *test, int count);

/* Records a test that cannot run here. Call it from suite_fill(). */
void suite_skip(const char *name, const char *why);

#endif
