#include "method/pfasst/alone.h"

#include <float.h>

#include "base/vector.h"

enum {
    /* The gain of the first sweep or two is often not that of the later ones. */
    MEASURED_SWEEPS = 4,
};

/* f is compared with its chord at this part of the way: the golden section, since a function that
 * is odd about the middle, as that of a bistable problem is, meets its chord there. */
static const double test_point = PT_GOLDEN_SECTION;

/* f is nearly linear if h f is off its chord by less than this part of the distance. Between two
 * roots of a quadratic it is off by a quarter, times the slope of the equations at a root. That
 * slope is 1 for a short step, and this allows for a sixteenth of it. */
static const double max_deviation = 1. / 64;

/* A step that changes by fewer digits than these shows nothing of the sweeps' gain. */
static const double min_measured_digits = 2;

static size_t node_values(const pt_sweeper *sweeper)
{
    return sweeper->settings.scheme.nodes.count * sweeper->dim;
}

paratime_status pt_alone_open(pt_alone *alone, pt_sdc_level *fine, pt_comm *space)
{
    const pt_sweeper *sweeper = fine->sweeper;
    const size_t kept = (1 + sweeper->parts) * node_values(sweeper);
    *alone = (pt_alone){.fine = fine, .space = space};
    PT_NEW_UNTOUCHED(alone->kept, kept + 2 * sweeper->dim, "a step of PFASST");
    alone->slopes = alone->kept + kept;
    return PARATIME_OK;
}

void pt_alone_close(pt_alone *alone)
{
    free(alone->kept);
}

static void keep(const pt_alone *alone)
{
    const pt_sweeper *sweeper = alone->fine->sweeper;
    const size_t size = node_values(sweeper);
    pt_copy(size, sweeper->values, alone->kept);
    for (size_t part = 0; part < sweeper->parts; part++) {
        pt_copy(size, sweeper->slopes[part], alone->kept + (1 + part) * size);
    }
}

static void restore(const pt_alone *alone)
{
    const pt_sweeper *sweeper = alone->fine->sweeper;
    const size_t size = node_values(sweeper);
    pt_copy(size, alone->kept, sweeper->values);
    for (size_t part = 0; part < sweeper->parts; part++) {
        pt_copy(size, alone->kept + (1 + part) * size, sweeper->slopes[part]);
    }
}

static double over_all_parts(const pt_alone *alone, double largest)
{
    pt_comm_maximum(alone->space, &largest, 1);
    return largest;
}

double pt_alone_residual(const pt_alone *alone)
{
    return over_all_parts(alone, pt_sweeper_residual(alone->fine->sweeper));
}

/* Newton's method would keep to the root whose matrices it has. */
static void forget_matrices(const pt_alone *alone)
{
    pt_sdc_level_begin(alone->fine, alone->fine->sweeper->t0, alone->fine->sweeper->t1);
}

pt_outcome pt_alone_solve(const pt_alone *alone)
{
    forget_matrices(alone);
    return pt_sweeper_solve(alone->fine->sweeper);
}

/* ---- The root. ---- */

/* The way from the step's values to other ones. */
typedef struct chord {
    const double *other; /* at the first node */
    size_t stride;       /* from there to the next node; 0 if all have the same */
    double length;       /* its largest component, in units of the scales */
} chord;

/* Whether `inner` is near the line from `slope` to `other_slope`, at node m. Each component may be
 * off by a part of the chord's length, unless the component itself is smaller than that. */
static bool is_near_line(const pt_sweeper *sweeper, const chord *way, size_t m, const double *slope,
                         const double *other_slope, const double *inner)
{
    const double *value = sweeper->values + m * sweeper->dim;
    const double *other = way->other + m * way->stride;
    bool near = true;
    for (size_t i = 0; i < sweeper->dim; i++) {
        const double scale = pt_system_scale(sweeper->system, i);
        const double size = fabs(value[i]) + fabs(other[i]);
        const double length = size < way->length * scale ? size : way->length * scale;
        const double line = slope[i] + test_point * (other_slope[i] - slope[i]);
        near &=
            fabs(inner[i] - line) <= max_deviation * length + sweeper->settings.tolerance * scale;
    }
    return near;
}

/* Fails unless that part of f has values along the chord at node m, and is nearly linear there. */
static pt_outcome test_node(const pt_alone *alone, const chord *way, size_t m, size_t part)
{
    pt_sweeper *sweeper = alone->fine->sweeper;
    const size_t dim = sweeper->dim;
    const double *value = sweeper->values + m * dim;
    const double *other = way->other + m * way->stride;
    double *other_slope = alone->slopes;
    double *inner_slope = alone->slopes + dim;
    for (size_t i = 0; i < dim; i++) {
        sweeper->scratch[i] = value[i] + test_point * (other[i] - value[i]);
    }
    pt_outcome outcome = pt_sweeper_slope(sweeper, m, part, other, other_slope);
    if (pt_succeeded(outcome)) {
        outcome = pt_sweeper_slope(sweeper, m, part, sweeper->scratch, inner_slope);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    const bool near =
        is_near_line(sweeper, way, m, sweeper->slopes[part] + m * dim, other_slope, inner_slope);
    return pt_stepper_agree(&sweeper->base,
                            near ? PT_SUCCESS : pt_fault_at(PT_FAULT_SWEEPS, sweeper->t0));
}

/* The largest scaled distance from the values to `other`, which has `stride` from node to node. */
static double distance_to(const pt_alone *alone, const double *other, size_t stride)
{
    const pt_sweeper *sweeper = alone->fine->sweeper;
    double largest = 0;
    for (size_t m = 0; m < sweeper->settings.scheme.nodes.count; m++) {
        for (size_t i = 0; i < sweeper->dim; i++) {
            const double distance =
                fabs(sweeper->values[m * sweeper->dim + i] - other[m * stride + i]) /
                pt_system_scale(sweeper->system, i);
            largest = distance > largest ? distance : largest;
        }
    }
    return over_all_parts(alone, largest);
}

/* Fails unless f is nearly linear from the values to `other`. */
static pt_outcome test_linearity(const pt_alone *alone, const double *other, size_t stride)
{
    const pt_sweeper *sweeper = alone->fine->sweeper;
    const pt_sdc_scheme *scheme = &sweeper->settings.scheme;
    const chord way = {other, stride, distance_to(alone, other, stride)};
    pt_outcome outcome = PT_SUCCESS;
    for (size_t part = sweeper->linear_parts; part < sweeper->parts; part++) {
        for (size_t m = scheme->first; m < scheme->nodes.count && pt_succeeded(outcome); m++) {
            outcome = test_node(alone, &way, m, part);
        }
    }
    return outcome;
}

pt_outcome pt_alone_confirm_root(const pt_alone *alone)
{
    pt_sweeper *sweeper = alone->fine->sweeper;
    pt_outcome linear = test_linearity(alone, sweeper->start, 0);
    if (pt_succeeded(linear) || pt_is_fatal(linear)) {
        return linear;
    }
    keep(alone);
    forget_matrices(alone);
    pt_outcome outcome = pt_sweeper_spread(sweeper);
    for (size_t sweep = 0; sweep < PT_MAX_SWEEPS && pt_succeeded(outcome); sweep++) {
        outcome = pt_sweeper_sweep(sweeper);
        if (!pt_succeeded(outcome) || pt_alone_residual(alone) <= sweeper->settings.tolerance) {
            return outcome;
        }
        linear = test_linearity(alone, alone->kept, sweeper->dim);
        if (pt_succeeded(linear) || pt_is_fatal(linear)) {
            restore(alone);
            return linear;
        }
    }
    return pt_succeeded(outcome) ? pt_fault_at(PT_FAULT_SWEEPS, sweeper->t0) : outcome;
}

/* ---- The sweeps. ---- */

/* The residual at which sweeps end: the tolerance, or rounding. */
static double last_residual(const pt_alone *alone)
{
    const pt_sweeper *sweeper = alone->fine->sweeper;
    double size = 0;
    for (size_t i = 0; i < sweeper->dim; i++) {
        const double scaled = fabs(sweeper->start[i]) / pt_system_scale(sweeper->system, i);
        size = scaled > size ? scaled : size;
    }
    return fmax(sweeper->settings.tolerance, PT_RESIDUAL_ROUNDING * over_all_parts(alone, size));
}

double pt_alone_digits(const pt_alone *alone)
{
    const double change = distance_to(alone, alone->fine->sweeper->start, 0);
    return log10(fmin(fmax(change / last_residual(alone), 1), DBL_MAX));
}

pt_outcome pt_alone_measure_gain(const pt_alone *alone, double *gain)
{
    pt_sweeper *sweeper = alone->fine->sweeper;
    const double last = last_residual(alone);
    keep(alone);
    pt_outcome outcome = pt_sweeper_spread(sweeper);
    double residual = INFINITY;
    size_t sweeps = 0;
    for (; sweeps < MEASURED_SWEEPS && residual > last && pt_succeeded(outcome); sweeps++) {
        outcome = pt_sweeper_sweep(sweeper);
        residual = pt_succeeded(outcome) ? pt_alone_residual(alone) : INFINITY;
    }
    if (pt_succeeded(outcome)) {
        const double digits = pt_alone_digits(alone);
        const double gained = digits - log10(fmax(residual / last, 1));
        *gain = digits >= min_measured_digits && gained > 0 ? gained / (double)sweeps : *gain;
    }
    restore(alone);
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}
