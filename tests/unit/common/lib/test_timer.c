/* The timer heap against a model: an array of deadlines that is searched from end to end. */
#include "common/lib/timer.h"
#include "support/prng.h"
#include "support/suite.h"

#define TIMERS 48
#define STEPS 2000
/* Few distinct deadlines, so that many timers are due at the same instant. */
#define HORIZON 40

static struct timer_queue queue;
static struct timer timers[TIMERS];
static struct {
	usec_t due;	  /* TIME_NEVER while stopped */
	unsigned started; /* of two that are due together, the one started first expires first */
} model[TIMERS];
static struct prng prng;
static unsigned starts, expiries;
static usec_t now;

static size_t model_first(void)
{
	size_t first = 0;

	for (size_t i = 1; i < TIMERS; i++)
		if (model[i].due < model[first].due ||
		    (model[i].due == model[first].due && model[i].started < model[first].started))
			first = i;
	return first;
}

static void model_start(size_t i, usec_t due)
{
	model[i].due = due;
	model[i].started = starts++;
}

static void change_at_random(size_t i)
{
	usec_t due = now - 2 + prng_below(&prng, HORIZON);

	switch (prng_below(&prng, 4)) {
	case 0:
		timer_stop(&timers[i]);
		model[i].due = TIME_NEVER;
		break;
	case 1:
		timer_start_by(&timers[i], due);
		if (due < model[i].due)
			model_start(i, due);
		break;
	default:
		timer_start_at(&timers[i], due);
		model_start(i, due);
	}
}

static void expire(struct timer *timer)
{
	size_t i = (size_t)(timer - timers);

	if (i != model_first() || model[i].due > now || timer->running)
		ck_abort_msg("timer %zu expired out of turn", i);
	model[i].due = TIME_NEVER;
	expiries++;
	if (prng_chance(&prng, 0.3))
		change_at_random(i);
	if (prng_chance(&prng, 0.3))
		change_at_random(prng_below(&prng, TIMERS));
}

static bool agrees_with_model(void)
{
	for (size_t i = 0; i < TIMERS; i++)
		if (timers[i].running != (model[i].due != TIME_NEVER))
			return false;
	return timer_queue_next(&queue) == model[model_first()].due;
}

START_TEST(timers_expire_by_deadline_and_then_by_start)
{
	prng = (struct prng){(uint64_t)_i};
	queue = (struct timer_queue){0};
	now = SEC(1);
	expiries = 0;
	for (size_t i = 0; i < TIMERS; i++) {
		timer_init(&timers[i], &queue, expire);
		model[i].due = TIME_NEVER;
	}
	for (int step = 0; step < STEPS; step++) {
		if (prng_chance(&prng, 0.1)) {
			now += prng_below(&prng, prng_chance(&prng, 0.05) ? 2 * HORIZON : 4);
			timer_queue_run(&queue, now);
			ck_assert_int_gt(model[model_first()].due, now);
		} else {
			change_at_random(prng_below(&prng, TIMERS));
		}
		if (!agrees_with_model())
			ck_abort_msg("the heap and the model differ after step %d", step);
	}
	ck_assert_uint_gt(expiries, TIMERS);
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, timers_expire_by_deadline_and_then_by_start, 20);
}
