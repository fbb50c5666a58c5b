/* Classic socket filters, which need no bpf() call. A program is a list of tests with verdicts. */
#ifndef LINUX_CLASSIC_H
#define LINUX_CLASSIC_H

#include <linux/filter.h>

#include "common/lib/addr.h"

#define CLASSIC_ALL UINT32_MAX /* the verdict that keeps a whole packet */
#define CLASSIC_TESTS_MAX 4

/* A program starts zeroed. `full` is set if a test did not fit. */
struct classic {
	struct sock_filter steps[BPF_MAXINSNS];
	uint16_t length;
	bool full;
};

/*
 * Tests that a field has a value. `offset` counts from the IP header, or with TEST_FACT is one of
 * the SKF_AD_ constants.
 */
struct classic_test {
	enum {
		TEST_END,
		TEST_BYTE,
		TEST_HALF,
		TEST_WORD,
		TEST_HALF_AFTER_IPV4, /* counts from the end of the IPv4 header */
		TEST_FACT
	} kind;
	uint32_t offset;
	uint32_t value;
	uint32_t ignored; /* the bits of the field that are not compared */
};

/* Adds a step that returns the verdict if all its tests hold. */
void classic_when(struct classic *program, const struct classic_test tests[CLASSIC_TESTS_MAX],
		  uint32_t verdict);
#define CLASSIC_WHEN(program, verdict, ...)                                                        \
	classic_when(program, (struct classic_test[CLASSIC_TESTS_MAX]){__VA_ARGS__}, verdict)
/*
 * Adds a step that returns the verdict if the address at `offset` in the IP header is in `prefix`.
 */
void classic_when_within(struct classic *program, uint32_t offset, const struct prefix *prefix,
			 uint32_t verdict);
/* Ends the program with the verdict for packets that no step has matched. */
void classic_finish(struct classic *program, uint32_t verdict);
bool classic_attach(const struct classic *program, int fd);
/* Makes a socket receive nothing. */
bool classic_silence(int fd);

#endif
