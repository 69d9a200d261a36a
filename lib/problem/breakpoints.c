#include "problem/breakpoints.h"

#include "base/grid.h"
#include "base/memory.h"
#include "base/vector.h"

paratime_status pt_breakpoints_copy(const pt_breakpoints *from, pt_breakpoints *to)
{
    if (from->count > 0) {
        PT_NEW(to->times, from->count, "breakpoints");
        pt_copy(from->count, from->times, to->times);
        to->count = from->count;
    }
    return PARATIME_OK;
}

static int compare_times(const void *a, const void *b)
{
    const double x = *(const double *)a;
    const double y = *(const double *)b;
    return (x > y) - (x < y);
}

/* Fills the zeroed `sorted` from at least one time. */
static paratime_status sort(const char *caller, size_t count, const double *times,
                            pt_breakpoints *sorted)
{
    PT_REQUIRE_IN(caller, count <= PT_MAX_BYTES / sizeof *times,
                  "count is %zu, which no array can hold", count);
    PT_TRY(pt_check_finite(caller, "times", count, times));
    PT_NEW(sorted->times, count, "breakpoints");
    for (size_t i = 0; i < count; i++) {
        /* The sum turns -0 into 0, so that equal sets have equal fingerprints. */
        sorted->times[i] = times[i] + 0.0;
    }
    qsort(sorted->times, count, sizeof *times, compare_times);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || sorted->times[i] != sorted->times[sorted->count - 1]) {
            sorted->times[sorted->count++] = sorted->times[i];
        }
    }
    return PARATIME_OK;
}

paratime_status pt_breakpoints_set(const char *caller, pt_breakpoints *breakpoints, size_t count,
                                   const double *times)
{
    pt_breakpoints sorted = {0};
    if (count > 0) {
        PT_TRY(sort(caller, count, times, &sorted));
    }
    free(breakpoints->times);
    *breakpoints = sorted;
    return PARATIME_OK;
}

/* The number of breakpoints before `t`, with one at `t` itself if `inclusive`. */
static size_t count_before(const pt_breakpoints *breakpoints, double t, bool inclusive)
{
    size_t low = 0;
    size_t high = breakpoints->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        const double time = breakpoints->times[middle];
        if (time < t || (inclusive && time == t)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* How far f is kept from a breakpoint. More than one double, since f may compute the time of its
 * jump with other roundings than the caller did: as floor(10 t), say, against k * 0.1. */
static double margin(double time)
{
    return pt_time_rounding(time, time) + DBL_MIN;
}

pt_piece pt_first_piece(const pt_breakpoints *breakpoints, double t0, double t1)
{
    const bool forwards = t1 > t0;
    const size_t above = count_before(breakpoints, t0, forwards);
    const bool has_lower = above > 0;
    const bool has_upper = above < breakpoints->count;
    const double lower = has_lower ? breakpoints->times[above - 1] : -INFINITY;
    const double upper = has_upper ? breakpoints->times[above] : INFINITY;
    pt_piece piece = {.t0 = t0, .t1 = pt_clamp_time(t1, lower, upper)};
    piece.earliest = pt_clamp_time(has_lower ? lower + margin(lower) : lower, t0, piece.t1);
    piece.latest = pt_clamp_time(has_upper ? upper - margin(upper) : upper, t0, piece.t1);
    if (piece.earliest > piece.latest) {
        piece.earliest = piece.latest = t0 + (piece.t1 - t0) / 2;
    }
    return piece;
}
