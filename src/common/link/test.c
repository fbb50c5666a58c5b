#include "common/link/test.h"

#include <stdlib.h>

#include "common/link/private.h"
#include "common/node/events.h"
#include "common/node/neighbor.h"
#include "common/node/private.h"

struct link_test {
	struct hop hop;

	struct link_tester *tester;
	struct timer question; /* runs during a test */
	usec_t began_at;       /* of the last test */
	usec_t asked_at;       /* of its last question; 0 once that is answered */
	uint32_t asked;
	bool needs_answer; /* other frames from the neighbor do not end the test */
	bool doubted;
	void *message;

	struct link_tester *watcher;
	struct timer watch;
	usec_t watched_until;
};

static struct link_test *find(const struct node *node, const struct hop *hop)
{
	const struct neighbor *neighbor = neighbor_find(node, hop);

	return neighbor ? neighbor->test : NULL;
}

static void end(struct link_test *test)
{
	timer_stop(&test->question);
	test->doubted = false;
	free(test->message);
	test->message = NULL;
}

static void ask(struct link_test *test)
{
	struct link_tester *tester = test->tester;
	struct node *node = tester->node;
	usec_t wait = test->doubted ? tester->wait : tester->doubt_wait;

	if (!tester->ask(tester, &test->hop, test->message, test->asked++)) {
		end(test);
		return;
	}
	test->asked_at = node->now;
	timer_start_at(&test->question, node->now + link_patience(node, &test->hop, wait));
}

static void fail(struct link_test *test)
{
	struct node *node = test->tester->node;

	end(test);
	/* An answer that comes after all tells how slow the neighbor is. */
	test->asked_at = test->began_at;
	link_blacklist(node, &test->hop, test->tester->blacklist);
	log_event(node, "link_broken", NULL, "%s on %s does not answer",
		  addr_text(&test->hop.addr).text, node->ifaces[test->hop.iface].name);
	node_link_broken(node, &test->hop);
}

static void question_unanswered(struct timer *timer)
{
	struct link_test *test = CONTAINER_OF(timer, struct link_test, question);
	struct node *node = test->tester->node;
	bool was_doubted = test->doubted;

	if (!test->needs_answer && neighbor_heard_at(node, &test->hop) > test->began_at) {
		end(test);
	} else if (test->asked >= link_tries(node, &test->hop, test->tester->tries)) {
		fail(test);
	} else {
		test->doubted |= 2 * test->asked >= link_tries(node, &test->hop, 1);
		ask(test);
		if (test->doubted && !was_doubted)
			node_link_doubted(node, &test->hop);
	}
}

static void begin(struct link_test *test, struct link_tester *tester, bool needs_answer)
{
	if (test->question.running)
		return;
	test->tester = tester;
	test->began_at = tester->node->now;
	test->asked = 0;
	test->needs_answer = needs_answer;
	ask(test);
}

/* Each pause in the data is worth one test, which a source that has merely stopped passes. */
static void watch_due(struct timer *timer)
{
	struct link_test *test = CONTAINER_OF(timer, struct link_test, watch);
	struct node *node = test->watcher->node;
	usec_t interval = link_of(node, &test->hop)->data_interval;
	usec_t pause = link_patience(node, &test->hop,
				     MAX(DATAGRAMS_MISSED * interval, test->watcher->pause_least));
	usec_t due = neighbor_heard_at(node, &test->hop) + pause;

	if (!interval || node->now >= test->watched_until)
		return;
	if (node->now >= due && neighbor_data_at(node, &test->hop) > test->began_at)
		begin(test, test->watcher, false);
	timer_start_at(timer, due > node->now ? due : node->now + pause);
}

/* Returns NULL if the hop is no neighbor. */
static struct link_test *obtain(struct node *node, const struct hop *hop)
{
	struct neighbor *neighbor = neighbor_find(node, hop);

	if (neighbor && !neighbor->test) {
		neighbor->test = mem_zalloc(sizeof(*neighbor->test));
		neighbor->test->hop = *hop;
		timer_init(&neighbor->test->question, &node->timers, question_unanswered);
		timer_init(&neighbor->test->watch, &node->timers, watch_due);
	}
	return neighbor ? neighbor->test : NULL;
}

void link_test(struct link_tester *tester, const struct hop *hop)
{
	struct link_test *test = obtain(tester->node, hop);

	if (test)
		begin(test, tester, false);
}

void link_verify(struct link_tester *tester, const struct hop *hop, const void *message,
		 size_t size)
{
	struct link_test *test = obtain(tester->node, hop);

	/* The message must leave now, whatever is under way. */
	if (message && (!test || test->question.running))
		tester->ask(tester, hop, message, 0);
	if (!test)
		return;
	if (message) {
		free(test->message);
		test->message = mem_copy(message, size);
		test->tester = tester;
	}
	test->needs_answer = true;
	begin(test, tester, true);
}

void link_watch(struct link_tester *tester, const struct hop *hop, usec_t silence)
{
	struct node *node = tester->node;
	struct link_test *test = obtain(node, hop);

	if (!test)
		return;
	if (node->now - neighbor_heard_at(node, hop) >= silence)
		begin(test, tester, false);
	test->watcher = tester;
	test->watched_until = node->now + SEC(1);
	if (!test->watch.running && link_of(node, hop)->data_interval)
		timer_start_at(&test->watch, node->now + tester->pause_least);
}

void link_note_answer(struct node *node, const struct hop *hop, usec_t asked_at)
{
	struct link_test *test = find(node, hop);

	link_time_answer(node, hop, asked_at);
	if (test && !test->message)
		end(test);
}

void link_test_answered(struct node *node, const struct hop *hop)
{
	struct link_test *test = find(node, hop);

	link_time_answer(node, hop, test ? test->asked_at : 0);
	if (!test)
		return;
	test->asked_at = 0;
	end(test);
}

bool link_is_doubted(const struct node *node, const struct hop *hop)
{
	const struct link_test *test = find(node, hop);

	return test && test->doubted;
}

void link_test_forget(struct neighbor *neighbor)
{
	if (!neighbor->test)
		return;
	end(neighbor->test);
	timer_stop(&neighbor->test->watch);
	free(neighbor->test);
	neighbor->test = NULL;
}
