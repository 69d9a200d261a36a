#include "base/grid.h"

#include <stdbool.h>

#include <paratime/propagator.h>

#include "base/error.h"

_Static_assert(sizeof(size_t) >= 8, "steps are counted in size_t, and may be more than 2^32");

paratime_status pt_check_span(const char *caller, double t0, double t1)
{
    PT_REQUIRE_IN(caller, isfinite(t0), "t0 is %g; it must be finite", t0);
    PT_REQUIRE_IN(caller, isfinite(t1), "t1 is %g; it must be finite", t1);
    PT_REQUIRE_IN(caller, isfinite(t1 - t0), "the span from t0 = %g to t1 = %g overflows", t0, t1);
    return PARATIME_OK;
}

paratime_status pt_check_step(const char *caller, double step)
{
    PT_REQUIRE_IN(caller, isfinite(step), "step is %g; it must be finite", step);
    PT_REQUIRE_IN(caller, step > 0,
                  "step is %g; it must be positive (time runs from t0 towards t1)", step);
    return PARATIME_OK;
}

paratime_status pt_check_step_count(const char *caller, const char *name, double t0, double t1,
                                    double step)
{
    PT_REQUIRE_IN(caller, step == 0 || fabs(t1 - t0) / step <= (double)PARATIME_MAX_STEPS,
                  "%s is %g, which takes %.3g steps from t0 = %g to t1 = %g; the limit is %g", name,
                  step, fabs(t1 - t0) / step, t0, t1, (double)PARATIME_MAX_STEPS);
    return PARATIME_OK;
}

/* What a + b loses when it is rounded to `sum`. */
static double sum_error(double a, double b, double sum)
{
    const double b_part = sum - a;
    return (a - (sum - b_part)) + (b - b_part);
}

/* The most equal cells whose ends stay apart when they are rounded. */
static double distinct_cells(double t0, double t1)
{
    const double largest = fmax(fabs(t0), fabs(t1));
    const double spacing = fmax(largest - nextafter(largest, 0), DBL_MIN);
    /* Points exactly one spacing apart but halfway between doubles would round together. */
    const bool aligned = fmod(t0, spacing) == 0 && fmod(t1, spacing) == 0;
    return fmax(1, floor(fabs(t1 - t0) / spacing) - !aligned);
}

pt_grid pt_grid_make(double t0, double t1, size_t cells)
{
    pt_grid grid = {.t0 = t0, .t1 = t1};
    if (t0 == t1) {
        return grid;
    }
    const double span = t1 - t0;
    const double distinct = distinct_cells(t0, t1);
    grid.cells = distinct < (double)cells ? (size_t)distinct : cells;

    const double n = (double)grid.cells;
    grid.width = span / n;
    grid.width_error = (fma(-n, grid.width, span) + sum_error(t1, -t0, span)) / n;
    return grid;
}

double pt_grid_time(const pt_grid *grid, size_t point)
{
    if (point >= grid->cells) {
        return grid->t1;
    }
    const double n = (double)point;
    const double offset = n * grid->width;
    const double t = grid->t0 + offset;
    const double error =
        sum_error(grid->t0, offset, t) + (fma(n, grid->width, -offset) + n * grid->width_error);
    return pt_clamp_time(t + error, grid->t0, grid->t1);
}
