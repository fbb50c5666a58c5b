/*
 * The one test of a link, for every protocol. Silence alone never breaks a link: it starts a test,
 * in which the neighbor is asked in unicast frames, which Wi-Fi retries.
 *
 * A neighbor has at most one test at a time, and every strategy hears the verdict. When a sound
 * link would nearly always have answered, the link is in doubt, and routes may begin to move. When
 * the last question goes unanswered, it is broken, and the neighbor is blacklisted.
 *
 * The protocol that begins a test words the question. Its neighbors know that question whatever
 * release or implementation they run.
 */
#ifndef COMMON_LINK_TEST_H
#define COMMON_LINK_TEST_H

#include "common/lib/addr.h"
#include "common/lib/clock.h"

struct neighbor;
struct node;

/* One protocol's way to test. It lives as long as the node, and may change at any time. */
struct link_tester {
	struct node *node;
	/*
	 * Sends a question, after `asked` earlier ones in this test. `message` is link_verify()'s,
	 * or NULL. Returns false to end the test, for a neighbor that is known not to answer.
	 */
	bool (*ask)(struct link_tester *tester, const struct hop *hop, const void *message,
		    uint32_t asked);
	usec_t pause_least; /* of the neighbor's data, for link_watch() */
	usec_t doubt_wait;  /* for each answer until the link is in doubt */
	usec_t wait;	    /* for each answer from then on */
	uint32_t tries;	    /* a lossy link gets more, and Wi-Fi fewer */
	usec_t blacklist;
};

/* Tests whether the neighbor is still there. Any frame from it will do for an answer. */
void link_test(struct link_tester *tester, const struct hop *hop);
/*
 * Tests whether the neighbor hears this node. Unless `message` is NULL, a copy of it is the
 * question, and only link_test_answered() shows that it has arrived.
 */
void link_verify(struct link_tester *tester, const struct hop *hop, const void *message,
		 size_t size);
/*
 * Tests the link if the neighbor has been silent for `silence`. For the next second, it also tests
 * as soon as the neighbor's data stops.
 */
void link_watch(struct link_tester *tester, const struct hop *hop, usec_t silence);

/* The neighbor has answered a test's question. */
void link_test_answered(struct node *node, const struct hop *hop);
bool link_is_doubted(const struct node *node, const struct hop *hop);
/* Ends the neighbor's test and watch with no verdict. */
void link_test_forget(struct neighbor *neighbor);

#endif
