/* The duplicate filter against a plain list, and the shared words that it and its counters rest on.
 */
#include <pthread.h>

#include "common/lib/util.h"
#include "plain_path.h"
#include "support/prng.h"
#include "support/suite.h"

#define HOLD SEC(5)
#define RACE_PRINTS 20000

struct filter {
	struct forward_state state;
	struct forward_tables tables;
	struct path path;
};

static void filter_open(struct filter *filter, uint32_t buckets, uint32_t seed)
{
	*filter = (struct filter){
		.state = {.duplicate_hold = HOLD,
			  .duplicate_seed = seed,
			  .duplicate_buckets = buckets},
		.tables = {.state = &filter->state,
			   .duplicates = mem_zalloc(buckets * sizeof(struct duplicate_bucket))},
		.path = {.tables = &filter->tables},
	};
}

static uint64_t random_print(struct prng *prng)
{
	uint64_t high = prng_next(prng);

	return high << 32 | prng_next(prng);
}

/* What one bucket should be: the last packets that were new, of which the oldest goes first. */
struct model {
	struct memory {
		uint64_t print;
		usec_t at;
		enum sighting best;
	} last[DUPLICATE_WAYS];
	size_t count, evicted;
};

static bool is_within(usec_t then, usec_t now, uint32_t memory)
{
	return then && (now >> TICK_SHIFT) - (then >> TICK_SHIFT) < memory >> TICK_SHIFT;
}

static enum sighting model_check(struct model *model, const struct duplicate_query *query)
{
	struct memory *oldest = &model->last[model->count % DUPLICATE_WAYS];

	for (struct memory *each = model->last; each < model->last + DUPLICATE_WAYS; each++) {
		enum sighting before = each->best;

		if (each->print != query->print || !is_within(each->at, query->now, query->memory))
			continue;
		each->best = MAX(each->best, (enum sighting)query->note);
		each->at = query->note && query->renew ? query->now : each->at;
		return before;
	}
	if (query->note) {
		model->evicted += is_within(oldest->at, query->now, HOLD);
		*oldest = (struct memory){query->print, query->now, query->note};
		model->count++;
	}
	return SIGHTING_NEW;
}

START_TEST(bucket_behaves_as_a_list_of_the_last_packets)
{
	struct prng prng = {_i};
	struct model model = {0};
	struct filter filter;
	uint64_t prints[20];
	uint32_t kinds = 2 + prng_below(&prng, ARRAY_SIZE(prints) - 1);
	/* Half of the runs cross the moment at which a stamp's time wraps. */
	usec_t now = _i % 2 ? 1 : (1LL << (18 + TICK_SHIFT)) - SEC(prng_below(&prng, 60));

	filter_open(&filter, 1, prng_next(&prng));
	/* Pairs of prints differ in one of the 39 bits that an entry keeps. */
	for (size_t i = 0; i < ARRAY_SIZE(prints); i++) {
		uint32_t bit = prng_below(&prng, 39);

		prints[i] = i % 2 ? prints[i - 1] ^ 1ULL << (bit < 12 ? 20 + bit : 25 + bit)
				  : random_print(&prng);
	}
	for (int step = 0; step < 2000; step++) {
		struct duplicate_query query = {.print = prints[prng_below(&prng, kinds)]};

		now += prng_below(&prng, prng_chance(&prng, 0.03) ? 2 * HOLD : MSEC(300));
		query.now = now;
		query.memory = prng_chance(&prng, 0.8) ? HOLD : 2 * HOLD;
		query.note = prng_chance(&prng, 0.8) ? 1 + prng_below(&prng, SIGHTING_AMPLE) : 0;
		query.renew = prng_chance(&prng, 0.2);
		if (duplicate_check(&filter.path, &query) != model_check(&model, &query))
			ck_abort_msg("step %d differs from the model", step);
	}
	ck_assert_uint_eq(shared_count_read(&filter.state.counters[PATH_EVICTED]), model.evicted);
	free(filter.tables.duplicates);
}
END_TEST

START_TEST(full_table_takes_no_new_packet_for_a_duplicate_and_keeps_the_recent)
{
	struct duplicate_query query = {.now = SEC(1), .memory = HOLD};
	struct prng leading = {_i}, trailing = {_i};
	struct filter filter;
	size_t mistaken = 0, forgotten = 0;

	filter_open(&filter, 4096, _i);
	for (int i = 0; i < 200000; i++) {
		query.print = random_print(&leading);
		query.note = SIGHTING_SEEN;
		mistaken += duplicate_check(&filter.path, &query) != SIGHTING_NEW;
		if (i < 1000)
			continue;
		query.print = random_print(&trailing);
		query.note = SIGHTING_NEW;
		forgotten += duplicate_check(&filter.path, &query) == SIGHTING_NEW;
	}
	ck_assert_uint_eq(mistaken, 0);
	ck_assert_uint_eq(forgotten, 0);
	free(filter.tables.duplicates);
}
END_TEST

START_TEST(entry_counts_before_its_stamp_is_written)
{
	struct duplicate_query query = {
		.print = 0x123456789abcdef0, .now = SEC(9), .memory = HOLD, .note = SIGHTING_SEEN};
	struct filter filter;

	filter_open(&filter, 1, 0);
	ck_assert_int_eq(duplicate_check(&filter.path, &query), SIGHTING_NEW);
	filter.tables.duplicates->stamps[0] = 0;
	ck_assert_int_eq(duplicate_check(&filter.path, &query), SIGHTING_SEEN);
	free(filter.tables.duplicates);
}
END_TEST

struct racer {
	struct filter *filter;
	uint64_t seed;
	pthread_barrier_t *start;
	bool was_first[RACE_PRINTS];
};

static void *race(void *context)
{
	struct racer *racer = context;
	struct duplicate_query query = {.now = SEC(1), .memory = HOLD, .note = SIGHTING_SEEN};
	struct prng prng = {racer->seed};

	pthread_barrier_wait(racer->start);
	for (size_t i = 0; i < RACE_PRINTS; i++) {
		query.print = random_print(&prng);
		racer->was_first[i] = duplicate_check(&racer->filter->path, &query) == SIGHTING_NEW;
	}
	return NULL;
}

/* The racer behind has less to do, so it catches up, and the two then meet at every packet. */
START_TEST(two_processors_agree_on_which_copy_was_first)
{
	struct filter filter;
	pthread_barrier_t start;
	struct racer racers[2] = {{&filter, _i, &start, {0}}, {&filter, _i, &start, {0}}};
	pthread_t other;
	size_t disputed = 0;

	filter_open(&filter, 65536, 0);
	pthread_barrier_init(&start, NULL, 2);
	ck_assert_int_eq(pthread_create(&other, NULL, race, &racers[1]), 0);
	race(&racers[0]);
	pthread_join(other, NULL);
	for (size_t i = 0; i < RACE_PRINTS; i++)
		disputed += racers[0].was_first[i] == racers[1].was_first[i];
	ck_assert_uint_eq(disputed, 0);
	free(filter.tables.duplicates);
}
END_TEST

START_TEST(shared_count_is_exact_in_the_middle_of_an_addition)
{
	struct prng prng = {_i};
	struct shared_count count = {0};
	uint64_t sum = 0;

	for (int step = 0; step < 100; step++) {
		uint32_t amount = prng_next(&prng) / 2, flips = count.flips;

		shared_count_add(&count, amount);
		sum += amount;
		ck_assert_uint_eq(shared_count_read(&count), sum);
		ck_assert_uint_eq(shared_count_read(&(struct shared_count){count.low, flips}), sum);
	}
}
END_TEST

static bool is_near(usec_t read, usec_t written)
{
	return llabs(read - written) < MSEC(300);
}

START_TEST(shared_time_is_old_or_new_in_the_middle_of_a_write)
{
	struct prng prng = {_i};
	struct shared_time shared = {0};
	usec_t now = 0;

	for (int step = 0; step < 100; step++) {
		struct shared_time old = shared;
		usec_t then = now;

		now += (usec_t)(random_print(&prng) >> (22 + prng_below(&prng, 40)));
		shared_time_write(&shared, now);
		ck_assert_int_eq(shared_time_read(&shared), now);
		ck_assert(is_near(shared_time_read(&(struct shared_time){shared.low, old.coarse}),
				  then));
		ck_assert(is_near(shared_time_read(&(struct shared_time){old.low, shared.coarse}),
				  now));
	}
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, bucket_behaves_as_a_list_of_the_last_packets, 100);
	suite_add_seeded(tests, full_table_takes_no_new_packet_for_a_duplicate_and_keeps_the_recent,
			 2);
	tcase_add_test(tests, entry_counts_before_its_stamp_is_written);
	suite_add_seeded(tests, two_processors_agree_on_which_copy_was_first, 20);
	suite_add_seeded(tests, shared_count_is_exact_in_the_middle_of_an_addition, 5);
	suite_add_seeded(tests, shared_time_is_old_or_new_in_the_middle_of_a_write, 5);
}
