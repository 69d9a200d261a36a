/* Equal divisions of a span of time. */
#ifndef PT_BASE_GRID_H
#define PT_BASE_GRID_H

#include <float.h>
#include <math.h>
#include <stddef.h>

#include <paratime/status.h>

/* A part of an interval at which to test a function: no period divides it, and it is off centre. */
#define PT_GOLDEN_SECTION 0.381966011250105

/* PARATIME_ERR_ARGUMENT unless t0, t1 and their difference are finite. */
paratime_status pt_check_span(const char *caller, double t0, double t1);

/* PARATIME_ERR_ARGUMENT unless the argument `step` is finite and positive. */
paratime_status pt_check_step(const char *caller, double step);

/* PARATIME_ERR_ARGUMENT if the span holds more than PARATIME_MAX_STEPS of `step`, which `name`
 * names. A step of 0 stands for none. */
paratime_status pt_check_step_count(const char *caller, const char *name, double t0, double t1,
                                    double step);

/* How far rounding can have moved the length of [t0, t1], or a time inside it. */
static inline double pt_time_rounding(double t0, double t1)
{
    return 4 * DBL_EPSILON * (fabs(t0) > fabs(t1) ? fabs(t0) : fabs(t1));
}

/* The fewest equal steps no longer than `step`, up to the rounding of t0 and t1: at least 1. The
 * span has passed pt_check_step_count. */
static inline size_t pt_step_count(double t0, double t1, double step)
{
    const double length = fabs(t1 - t0);
    const double nearest = (double)(long long)(length / step + 0.5);
    const double excess = length - nearest * step;
    return (size_t)(long long)nearest + (nearest == 0 || excess > pt_time_rounding(t0, t1));
}

/* `t`, moved into the span if rounding took it outside. */
static inline double pt_clamp_time(double t, double t0, double t1)
{
    const double low = t0 < t1 ? t0 : t1;
    const double high = t0 < t1 ? t1 : t0;
    return t < low ? low : t > high ? high : t;
}

typedef struct pt_grid {
    double t0, t1;
    size_t cells;
    double width, width_error; /* their sum is (t1 - t0) / cells to twice the precision */
} pt_grid;

/* `cells` equal cells, or as many as have distinct ends: none for an empty span. */
pt_grid pt_grid_make(double t0, double t1, size_t cells);

/* The time of point 0..cells, exact at both ends and rounded once between them. Cells therefore
 * differ in length by the rounding of their own ends only, which pt_step_count allows for. */
double pt_grid_time(const pt_grid *grid, size_t point);

#endif
