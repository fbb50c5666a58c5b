/*
 * Numbers in memory that the kernel's data path and the daemon change at the same time.
 *
 * A 32-bit processor loads, stores and swaps only 32 bits at once, and a library's locks would not
 * bind the kernel. So every shared word has 32 bits, and a time or a long count is two words that
 * overlap, from which a reader can tell that it came between a writer's two steps.
 */
#ifndef COMMON_FORWARD_SHARED_H
#define COMMON_FORWARD_SHARED_H

#include "common/lib/clock.h"

/*
 * PATH_INLINE marks a function that is also compiled to BPF, where all work is in one function.
 * END_STAGE() makes the compiler forget what memory holds. No register then carries a result into
 * the next stage, so all paths that lead there look alike to the verifier, and it follows only one.
 */
#ifdef __bpf__
#define PATH_INLINE static inline __attribute__((always_inline))
#define END_STAGE() __asm__ volatile("" : : : "memory")
#else
#define PATH_INLINE static inline
#define END_STAGE() ((void)0)
#endif

PATH_INLINE uint32_t shared_load(const uint32_t *word)
{
	return *(const volatile uint32_t *)word;
}

PATH_INLINE void shared_store(uint32_t *word, uint32_t value)
{
	*(volatile uint32_t *)word = value;
}

/* Returns the word's value before the addition. */
PATH_INLINE uint32_t shared_add(uint32_t *word, uint32_t amount)
{
	return __sync_fetch_and_add(word, amount);
}

#define SHARED_TIME_SHIFT 18

struct shared_time {
	uint32_t low;	 /* the time's low 32 bits */
	uint32_t coarse; /* the time without its low SHARED_TIME_SHIFT bits: enough for 35 years */
};

PATH_INLINE void shared_time_write(struct shared_time *shared, usec_t time)
{
	shared_store(&shared->low, (uint32_t)time);
	shared_store(&shared->coarse, (uint32_t)(time >> SHARED_TIME_SHIFT));
}

/* In the middle of a write, returns the old or the new time to within 0.3 s. */
PATH_INLINE usec_t shared_time_read(const struct shared_time *shared)
{
	usec_t base = (usec_t)shared_load(&shared->coarse) << SHARED_TIME_SHIFT;
	uint32_t rest = shared_load(&shared->low) - (uint32_t)base;

	return rest >> SHARED_TIME_SHIFT ? base : base + rest;
}

struct shared_count {
	uint32_t low;	/* the count's low 32 bits */
	uint32_t flips; /* how often the top bit of `low` has changed */
};

/* `amount` must be below 2^31. */
PATH_INLINE void shared_count_add(struct shared_count *count, uint32_t amount)
{
	uint32_t before = shared_add(&count->low, amount);

	if ((before ^ (before + amount)) >> 31)
		shared_add(&count->flips, 1);
}

/* Exact even in the middle of an addition. For the engine only. */
static inline uint64_t shared_count_read(const struct shared_count *count)
{
	uint32_t flips = __atomic_load_n(&count->flips, __ATOMIC_ACQUIRE);
	uint32_t low = shared_load(&count->low);

	/* If the two words disagree, a writer has yet to count the last flip. */
	flips += (flips ^ low >> 31) & 1;
	return (uint64_t)(flips / 2) << 32 | low;
}

#endif
