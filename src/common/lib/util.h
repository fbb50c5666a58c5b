/* Small things that every module wants. */
#ifndef COMMON_LIB_UTIL_H
#define COMMON_LIB_UTIL_H

#include <stddef.h>
#include <stdlib.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, field) ((type *)((char *)(pointer)-offsetof(type, field)))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif

/* HASH_DEL, with the invariant that clang's analyzer needs to follow it. */
#define HASH_REMOVE(table, item)                                                                   \
	do {                                                                                       \
		if (((table) == (item)) != !(item)->hh.prev)                                       \
			abort();                                                                   \
		HASH_DEL(table, item);                                                             \
	} while (0)

/* Empties a uthash table whose items hold nothing else. */
#define HASH_FREE_ALL(table)                                                                       \
	do {                                                                                       \
		void *item_ = (table);                                                             \
		ptrdiff_t handle_ = item_ ? (table)->hh.tbl->hho : 0;                              \
		HASH_CLEAR(hh, table);                                                             \
		while (item_) {                                                                    \
			void *next_ = ((UT_hash_handle *)((char *)item_ + handle_))->next;         \
			free(item_);                                                               \
			item_ = next_;                                                             \
		}                                                                                  \
	} while (0)

/*
 * Allocators whose result is for free(); mem_zalloc() zeroes it. Every table is bounded, so running
 * out of memory means that the machine is lost, and both abort.
 */
void *mem_zalloc(size_t size) __attribute__((returns_nonnull));
void *mem_copy(const void *data, size_t size) __attribute__((returns_nonnull));

#endif
