#include "propagator/tangent/difference.h"

#include <float.h>

#include "base/vector.h"

/* The increment, relative to the state. The cube root of the rounding unit, 6e-6, is best for
 * central differences; this is less, since a propagator amplifies the increment over a chunk. */
#define RELATIVE_INCREMENT 1e-6
/* The rounding of a function's value, relative to it, after a few thousand steps. */
#define ROUNDING 0x1p-46
/* Values lie on a line if they leave it by less than this part of their change. The error of a
 * central difference is about its square. */
#define STRAIGHT 0x1p-12

paratime_status pt_differences_open(pt_differences *differences, size_t dim, const pt_norm *norm)
{
    differences->dim = dim;
    PT_NEW(differences->moved, pt_size_product(7, dim), "finite differences");
    differences->ahead = differences->moved + dim;
    differences->behind = differences->ahead + dim;
    differences->between = differences->behind + dim;
    differences->centre = differences->between + dim;
    differences->own_sizes = differences->centre + dim;
    differences->magnitudes = differences->own_sizes + dim;
    if (norm->scales == NULL) {
        PT_TRY(pt_increment_search_open(&differences->search, dim));
    }
    return pt_norm_copy(norm, dim, &differences->norm);
}

void pt_differences_close(pt_differences *differences)
{
    pt_increment_search_close(&differences->search);
    pt_norm_free(&differences->norm);
    free(differences->moved);
}

/* One column of a block, at a state. Each of its sizes is its largest entry, after each entry is
 * divided by some size of that component. */
typedef struct direction {
    pt_differences *differences; /* for the function and the scratch */
    const double *u;             /* the state */
    double *values;              /* the first entry */
    size_t stride;               /* from one entry to the next */
    double size;                 /* by the larger of the value and the typical size or scale */
    double own_size;             /* by the own size; 0 if no component that moves has one */
    double width;                /* the sum of the increments of the latest difference */
    pt_outcome failure;          /* why the latest difference that failed did so */
} direction;

static pt_outcome evaluate_at(const direction *along, double size, double increment, double *image)
{
    pt_differences *differences = along->differences;
    for (size_t i = 0; i < differences->dim; i++) {
        differences->moved[i] = along->u[i] + increment * (along->values[i * along->stride] / size);
    }
    return differences->evaluate(differences->data, differences->moved, image);
}

/* Fills in `ahead`, `behind` and the width. A side where the function has no value takes `u`. */
static pt_outcome evaluate_sides(direction *along, double size, double increment)
{
    pt_differences *differences = along->differences;
    double *const images[] = {differences->ahead, differences->behind};
    along->width = 0;
    for (size_t side = 0; side < 2; side++) {
        pt_outcome outcome =
            evaluate_at(along, size, side == 0 ? increment : -increment, images[side]);
        if (pt_succeeded(outcome)) {
            along->width += increment;
        } else if (!pt_is_fatal(outcome) && (side == 0 || along->width > 0)) {
            outcome = differences->evaluate(differences->data, along->u, images[side]);
        }
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
    }
    return PT_SUCCESS;
}

static double quotient(const direction *along, double size, size_t i)
{
    return (along->differences->ahead[i] - along->differences->behind[i]) / along->width * size;
}

/* Replaces the direction by the latest difference quotient. */
static pt_outcome accept(const direction *along, double size)
{
    for (size_t i = 0; i < along->differences->dim; i++) {
        along->values[i * along->stride] = quotient(along, size, i);
    }
    return PT_SUCCESS;
}

/* The size of the direction by the larger of `sizes`, which may be NULL, `own` and `least`. */
static double size_by(const direction *along, const double *own, const double *sizes, double least)
{
    double size = 0;
    for (size_t i = 0; i < along->differences->dim; i++) {
        const double unit = fmax(fabs(own[i]), sizes != NULL ? sizes[i] : least);
        size = unit > 0 ? fmax(size, fabs(along->values[i * along->stride]) / unit) : size;
    }
    return fmin(size, DBL_MAX);
}

static pt_outcome differentiate_with_scales(direction *along)
{
    const double size = size_by(along, along->u, along->differences->norm.scales, 0);
    if (size == 0) {
        return PT_SUCCESS;
    }
    const pt_outcome outcome = evaluate_sides(along, size, RELATIVE_INCREMENT);
    return pt_succeeded(outcome) ? accept(along, size) : outcome;
}

/* ---- Without scales. ---- */

/* Evaluates both sides and a point between them. Fails unless the function has all three values. */
static pt_outcome evaluate_three(direction *along, double size, double increment)
{
    const pt_outcome outcome = evaluate_sides(along, size, increment);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    return along->width > increment
               ? evaluate_at(along, size, increment / 2, along->differences->between)
               : pt_fault_at(PT_FAULT_REFUSED, NAN);
}

static double rounding(const pt_differences *differences, size_t i)
{
    return ROUNDING * (fabs(differences->ahead[i]) + fabs(differences->behind[i])) + DBL_MIN;
}

/* How far component i of those three values is from a line, beyond rounding, relative to its
 * change. */
static double curvature(const pt_differences *differences, size_t i)
{
    const double change = differences->ahead[i] - differences->behind[i];
    const double gap = fabs(differences->ahead[i] - differences->between[i] - change / 4);
    return gap <= 4 * rounding(differences, i) ? 0 : gap / fabs(change);
}

/* Sets `*straight` to whether an ordinary difference for that size is accurate. If so, it is the
 * latest. Fails only with a fatal outcome. */
static pt_outcome try_size(direction *along, double size, bool *straight)
{
    const pt_outcome outcome = evaluate_three(along, size, RELATIVE_INCREMENT);
    *straight = pt_succeeded(outcome);
    for (size_t i = 0; *straight && i < along->differences->dim; i++) {
        *straight = curvature(along->differences, i) <= STRAIGHT;
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}

/* The same for a size that is far below the typical one. It suits if the function bends smoothly
 * over a thousandth of it. This spares a state in tiny units the long increments, which can take a
 * propagator so far that it needs millions of steps. */
static pt_outcome try_small_size(direction *along, double size, bool *suits)
{
    const pt_differences *differences = along->differences;
    pt_outcome outcome = evaluate_three(along, size, 1000 * RELATIVE_INCREMENT);
    size_t i = pt_succeeded(outcome) ? 0 : differences->dim;
    while (i < differences->dim &&
           !(curvature(differences, i) > 0x1p-20 && curvature(differences, i) < 0x1p-4)) {
        i++;
    }
    *suits = false;
    if (i == differences->dim) {
        return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
    }
    const double slope = quotient(along, size, i);
    outcome = try_size(along, size, suits);
    *suits = *suits && fabs(quotient(along, size, i) - slope) <= 0x1p-8 * fabs(slope);
    return outcome;
}

static pt_outcome evaluate_quotients(void *data, bool own, double factor, pt_quotient *quotients)
{
    direction *along = data;
    const pt_differences *differences = along->differences;
    const double size = own ? along->own_size : along->size;
    const pt_outcome outcome = evaluate_sides(along, size, factor * RELATIVE_INCREMENT);
    if (!pt_succeeded(outcome)) {
        along->failure = outcome;
    }
    for (size_t i = 0; i < differences->dim; i++) {
        quotients[i] = pt_succeeded(outcome)
                           ? (pt_quotient){quotient(along, size, i),
                                           rounding(differences, i) / along->width * size}
                           : (pt_quotient){NAN, INFINITY};
        /* Far beyond the own size, both sides can saturate near one value. That is not a zero
         * slope. */
        const double change = differences->ahead[i] - differences->centre[i];
        if (!own && pt_succeeded(outcome) && along->own_size > 1000 * size &&
            fabs(change) > 16 * fabs(differences->ahead[i] - differences->behind[i]) +
                               rounding(differences, i)) {
            quotients[i].value = 2 * change / along->width * size;
        }
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}

/* Whether a component that seems to be mostly an offset limits the own increment. */
static bool moves_offset(const direction *along)
{
    return along->own_size >
           fmax(along->size, size_by(along, along->differences->magnitudes, NULL, 0));
}

static pt_outcome search_increments(direction *along, double ratio)
{
    pt_increment_search *search = &along->differences->search;
    search->evaluate = evaluate_quotients;
    search->data = along;
    search->belief = along->differences->belief;
    /* An increment from an offset starts far above the noise. */
    search->noisy_below = moves_offset(along) ? 0x1p-16 : 1;
    pt_copy_strided(search->count, &ratio, 0, search->ratios, 1);
    const pt_outcome outcome = pt_increment_search_run(search);
    for (size_t i = 0; i < search->count; i++) {
        along->values[i * along->stride] = search->own[i].value;
    }
    return pt_succeeded(outcome) && isnan(search->own[0].value) ? along->failure : outcome;
}

/* The size of the direction if the components that it moves had one unit, and no others existed. */
static double size_among_moved(const direction *along)
{
    const double *own = along->differences->magnitudes;
    double largest = 0;
    for (size_t i = 0; i < along->differences->dim; i++) {
        largest = along->values[i * along->stride] != 0 ? fmax(largest, own[i]) : largest;
    }
    return size_by(along, own, NULL, largest / 64);
}

static pt_outcome differentiate_without_scales(direction *along)
{
    const pt_differences *differences = along->differences;
    const double *own = differences->own_sizes;
    along->size = size_by(along, differences->magnitudes, differences->sizes,
                          pt_default_size(differences->dim, differences->magnitudes));
    along->own_size = size_by(along, own, NULL, 0);
    if (along->size == 0) {
        return PT_SUCCESS;
    }
    along->own_size = along->own_size > 0 ? fmax(along->own_size, along->size) : 0;
    const double ratio = along->own_size > 0 ? along->size / along->own_size : 0;
    /* An increment below every own size cannot pass over a term that saturates. */
    const bool safe = ratio == 0 || ratio > 16 * RELATIVE_INCREMENT ||
                      (differences->belief == PT_BELIEVE_LONG && !moves_offset(along));
    const double size = safe ? along->size : size_among_moved(along);
    bool suits = false;
    pt_outcome outcome = PT_SUCCESS;
    if (safe) {
        outcome = try_size(along, size, &suits);
    } else if (size > 1000 * along->size && size > along->own_size * 16 * RELATIVE_INCREMENT) {
        outcome = try_small_size(along, size, &suits);
    }
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    return suits ? accept(along, size)
                 : search_increments(along, differences->belief == PT_BELIEVE_LONG ? 0 : ratio);
}

/* The size of a component that a map takes from `value` to `image`. One that starts tiny takes the
 * size of its image. One that hardly changes may be mostly an offset, and takes that of its change,
 * as far as a difference can resolve it. */
static double own_size_in_map(double value, double image)
{
    if (fabs(image) > 1000 * fabs(value)) {
        return fabs(image);
    }
    const double change = fabs(image - value);
    return change < 0x1p-14 * fabs(value) ? fmax(64 * change, 0x1p-24 * fabs(value)) : fabs(value);
}

static pt_outcome find_own_sizes(pt_differences *differences, const double *u)
{
    const pt_outcome outcome = differences->evaluate(differences->data, u, differences->centre);
    for (size_t i = 0; i < differences->dim; i++) {
        differences->centre[i] = pt_succeeded(outcome) ? differences->centre[i] : NAN;
        const double size =
            differences->is_map ? own_size_in_map(u[i], differences->centre[i]) : fabs(u[i]);
        differences->own_sizes[i] = size > 0 ? fmax(size, PT_LEAST_SIZE) : 0;
        differences->magnitudes[i] = fmax(fabs(u[i]), differences->own_sizes[i]);
    }
    return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
}

pt_outcome pt_differences_apply(pt_differences *differences, const double *u, double *block,
                                size_t columns)
{
    const bool scaled = differences->norm.scales != NULL;
    pt_outcome outcome = scaled ? PT_SUCCESS : find_own_sizes(differences, u);
    for (size_t j = 0; j < columns && pt_succeeded(outcome); j++) {
        direction along = {differences, u, .values = block + j, .stride = columns};
        outcome = scaled ? differentiate_with_scales(&along) : differentiate_without_scales(&along);
    }
    return outcome;
}
