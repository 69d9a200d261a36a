#include "base/memory.h"

#include <string.h>
#include <sys/mman.h>

enum {
    HUGE_PAGE = 1 << 21, /* bytes, on x86-64 and on most of ARM64 */
    /* Enough for the vectors of 10^6 unknowns, on which GMRES then ran a tenth faster. */
    LEAST_HUGE_PAGES = 2,
};

/* Where Linux gives huge pages only on request, asks for those that lie within a large block. A
 * refusal does no harm. */
static void ask_for_huge_pages(char *memory, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    const size_t skipped = -(uintptr_t)memory % HUGE_PAGE;
    if (bytes >= skipped + (size_t)LEAST_HUGE_PAGES * HUGE_PAGE) {
        madvise(memory + skipped, (bytes - skipped) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    }
#else
    (void)memory, (void)bytes;
#endif
}

void *pt_allocate_untouched(size_t count, size_t size, const char *what)
{
    const size_t wanted = pt_size_product(count, size);
    if (wanted > PT_MAX_BYTES) {
        pt_set_message("the size of %s overflows; the dimension or a count is too large", what);
        return NULL;
    }
    const size_t bytes = pt_round_up(pt_size_max(wanted, 1), PT_CACHE_LINE);
    void *memory = aligned_alloc(PT_CACHE_LINE, bytes);
    if (memory == NULL) {
        pt_set_message("out of memory: cannot allocate %zu bytes for %s", bytes, what);
        return NULL;
    }
    ask_for_huge_pages(memory, bytes);
    return memory;
}

void *pt_allocate(size_t count, size_t size, const char *what)
{
    void *memory = pt_allocate_untouched(count, size, what);
    return memory != NULL
               ? memset(memory, 0, pt_round_up(pt_size_max(count * size, 1), PT_CACHE_LINE))
               : NULL;
}

paratime_status pt_check_dim(const char *caller, size_t dim)
{
    PT_REQUIRE_IN(caller, dim > 0, "dim is 0; the dimension must be at least 1");
    PT_REQUIRE_IN(caller, dim <= PT_MAX_BYTES / sizeof(double),
                  "dim is %zu; the size of a state of that dimension overflows", dim);
    return PARATIME_OK;
}
