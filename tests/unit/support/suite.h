/* The main() of every Check program, and what its suite may ask of the environment. */
#ifndef TESTS_SUITE_H
#define TESTS_SUITE_H

#include <check.h>

/* Each test program defines suite_fill(), which adds its tests to the one test case. */
void suite_fill(TCase *tests);

/*
 * Adds a seeded test, which reads its seed from `_i`. It runs seeds 1 to `count`, unless
 * ROAMCAST_SEEDS names others: "7" replays one, and "1-10000" runs a range.
 */
void suite_add_seeded(TCase *tests, const TTest *test, int count);

/* Records a test that cannot run here. Call it from suite_fill(). */
void suite_skip(const char *name, const char *why);

#endif
