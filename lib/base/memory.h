/* Checked allocation. Everything that the library allocates comes from here, and goes to free(). */
#ifndef PT_BASE_MEMORY_H
#define PT_BASE_MEMORY_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "base/error.h"

enum {
    PT_CACHE_LINE = 64,
    PT_LINE_DOUBLES = PT_CACHE_LINE / sizeof(double),
};

/* No object is larger, which leaves room to add a few valid sizes without overflow. */
#define PT_MAX_BYTES (SIZE_MAX / 16)

/* Sizes saturate, so that pt_allocate sees an overflow anywhere in a chain of them. */
static inline size_t pt_size_product(size_t a, size_t b)
{
    size_t product = 0;
    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

static inline size_t pt_size_sum(size_t a, size_t b)
{
    return a > SIZE_MAX - b ? SIZE_MAX : a + b;
}

static inline size_t pt_size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t pt_size_max(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t pt_divide_up(size_t n, size_t divisor)
{
    return n / divisor + (n % divisor != 0);
}

static inline size_t pt_round_up(size_t n, size_t multiple)
{
    return pt_size_product(pt_divide_up(n, multiple), multiple);
}

/* How many iterations of a short loop it takes to fetch a cache line from another processor. */
enum {
    PT_CLAIM_AHEAD = 10
};

/* Prefetches, for writing, memory that another thread has touched. */
static inline void pt_claim(const void *memory, size_t bytes)
{
    for (size_t offset = 0; offset < bytes; offset += PT_CACHE_LINE) {
#if defined(__x86_64__)
        /* The built-in asks only to read, unless the library is built for a newer processor. */
        __asm__ volatile("prefetchw %0" : : "m"(((const char *)memory)[offset]));
#else
        __builtin_prefetch((const char *)memory + offset, 1);
#endif
    }
}

/* `count` zeroed objects on cache lines of their own, or NULL with the message set. `what` names
 * them in the message. */
void *pt_allocate(size_t count, size_t size, const char *what);

/* The same but not zeroed, so that pages which are never used are never touched. */
void *pt_allocate_untouched(size_t count, size_t size, const char *what);

/* The status of a failed pt_allocate: the sizes overflow, or memory is short. */
static inline paratime_status pt_allocation_failure(size_t count, size_t size)
{
    return pt_size_product(count, size) > PT_MAX_BYTES ? PARATIME_ERR_ARGUMENT
                                                       : PARATIME_ERR_MEMORY;
}

#define PT_NEW_BY(allocate, pointer, count, what)              \
    do {                                                       \
        const size_t pt_count = (count);                       \
        const size_t pt_size = sizeof(__typeof__(*(pointer))); \
        (pointer) = allocate(pt_count, pt_size, what);         \
        if ((pointer) == NULL) {                               \
            return pt_allocation_failure(pt_count, pt_size);   \
        }                                                      \
    } while (0)

/* Points `pointer` at `count` zeroed objects, or returns from the enclosing function. */
#define PT_NEW(pointer, count, what) PT_NEW_BY(pt_allocate, pointer, count, what)

/* The same for objects that are written before they are read. */
#define PT_NEW_UNTOUCHED(pointer, count, what) \
    PT_NEW_BY(pt_allocate_untouched, pointer, count, what)

/* PARATIME_ERR_ARGUMENT unless a state of `dim` values can exist. */
paratime_status pt_check_dim(const char *caller, size_t dim);

#endif
