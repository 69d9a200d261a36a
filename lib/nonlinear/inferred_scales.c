#include "nonlinear/inferred_scales.h"

#include "base/tails.h"
#include "linalg/block.h"
#include "problem/jacobian.h"

/* A scale serves for sizes within this factor of it. Newton's method resolves 2^-8 of a scale, so
 * each such component still gets its own digits. */
#define SAME_SCALE 256.0
/* The part of its terms that a component's scale is at least. It is the square root of
 * PT_RELATIVE_MOVE, which balances two errors in a difference: rounding, if a component that is
 * noise limits the move, and truncation, if a very stiff one is moved too far. */
#define TERMS_FRACTION 0x1p-13
/* The same for the weight of its equation. With less, a component that depends on one with a large
 * offset took up to ten times the iterations. With all of them, very stiff ones took more. */
#define RESIDUAL_FRACTION 0x1p-5
/* A value below this part of its terms is little more than their rounding. */
#define NEGLIGIBLE 0x1p-40

paratime_status pt_inferred_scales_open(pt_inferred_scales *inferred, pt_system *system)
{
    const size_t dim = system->equations.dim;
    inferred->system = system;
    PT_NEW_UNTOUCHED(inferred->scales, pt_size_product(9, dim), "the components' sizes");
    inferred->residual_scales = inferred->scales + dim;
    inferred->least = inferred->residual_scales + dim;
    inferred->peaks = inferred->least + dim;
    inferred->scratch = inferred->peaks + dim;
    return PARATIME_OK;
}

void pt_inferred_scales_close(pt_inferred_scales *inferred)
{
    free(inferred->scales);
}

void pt_inferred_scales_reset(pt_inferred_scales *inferred)
{
    inferred->found = false;
    inferred->has_peaks = false;
    inferred->common_peak = 0;
}

/* The range of those sizes that are not zero. */
typedef struct size_range {
    double lowest, highest;
    size_t zeros;
} size_range;

static bool is_narrow(size_range range)
{
    return range.highest / SAME_SCALE <= range.lowest;
}

static size_range range_of(size_t dim, const double *sizes)
{
    size_range range = {.lowest = INFINITY};
    for (size_t i = 0; i < dim; i++) {
        const bool is_zero = sizes[i] < PT_LEAST_SIZE;
        range.zeros += is_zero;
        range.lowest = !is_zero && sizes[i] < range.lowest ? sizes[i] : range.lowest;
        range.highest = !is_zero && sizes[i] > range.highest ? sizes[i] : range.highest;
    }
    return range;
}

static size_range raise_fields(size_t dim, const double *sizes, double *raised)
{
    pt_copy(dim, sizes, raised);
    pt_raise_tails(dim, sizes, 1, raised);
    return range_of(dim, raised);
}

bool pt_scales_from_sizes(size_t dim, const double *sizes, double *scales)
{
    const size_range range = raise_fields(dim, sizes, scales);
    for (size_t i = 0; i < dim; i++) {
        scales[i] = scales[i] < PT_LEAST_SIZE ? range.highest : scales[i];
    }
    return !is_narrow(range);
}

/* Writes each component's largest magnitude, or that of its field. Overwrites one scratch state. */
static size_range find_values(const pt_inferred_scales *inferred, pt_states at, double *values)
{
    const size_t dim = inferred->system->equations.dim;
    double *own = inferred->scratch;
    memset(own, 0, dim * sizeof *own);
    for (size_t s = 0; s < at.stages; s++) {
        for (size_t i = 0; i < dim; i++) {
            const double size = fabs(at.y[s * dim + i]);
            own[i] = size > own[i] && size >= PT_LEAST_SIZE ? size : own[i];
        }
    }
    return raise_fields(dim, own, values);
}

/* What the calls of f around a state have shown. */
typedef struct probe {
    pt_system *system;
    double t, h;
    const double *y;
    double *f, *moved, *moved_f;
    double *terms; /* the size of those that each equation sums in a step */
    double *sizes; /* the scales so far */
} probe;

static double change_of(const probe *self, size_t i)
{
    return fmin(fabs(self->h * (self->moved_f[i] - self->f[i])), 0x1p900);
}

/* Moves every component towards zero by a random part of itself, so that terms seldom cancel. */
static pt_outcome find_terms(probe *self)
{
    const size_t dim = self->system->equations.dim;
    pt_fill_random(0, dim, self->moved);
    for (size_t i = 0; i < dim; i++) {
        self->moved[i] = self->y[i] * (1 - PT_RELATIVE_MOVE * fabs(self->moved[i]));
    }
    pt_outcome outcome = pt_system_finite_rhs(self->system, self->t, self->y, self->f);
    if (pt_succeeded(outcome)) {
        outcome = pt_system_finite_rhs(self->system, self->t, self->moved, self->moved_f);
    }
    for (size_t i = 0; pt_succeeded(outcome) && i < dim; i++) {
        self->terms[i] =
            fmin(fabs(self->h * self->f[i]), 0x1p900) + change_of(self, i) / PT_RELATIVE_MOVE;
    }
    return outcome;
}

static bool lacks_size(const probe *self, size_t i)
{
    return self->terms[i] >= PT_LEAST_SIZE && self->sizes[i] < NEGLIGIBLE * self->terms[i];
}

static pt_outcome move_component(probe *self, size_t j, double distance)
{
    pt_copy(self->system->equations.dim, self->y, self->moved);
    self->moved[j] += self->h * self->f[j] < 0 && self->y[j] <= 0 ? -distance : distance;
    return pt_system_finite_rhs(self->system, self->t, self->moved, self->moved_f);
}

/* A short move of component j shows how stiff it is, and so the size that its terms will give it. A
 * move of that size shows what it will add to the terms of the others. */
static pt_outcome size_component(probe *self, size_t j)
{
    const double distance = TERMS_FRACTION * self->terms[j];
    pt_outcome outcome = move_component(self, j, distance);
    const double stiffness = pt_succeeded(outcome) ? change_of(self, j) / distance : 0;
    self->sizes[j] = self->terms[j] * fmax(1 / (1 + stiffness), NEGLIGIBLE);
    if (pt_succeeded(outcome)) {
        outcome = move_component(self, j, self->sizes[j]);
    }
    for (size_t i = 0; pt_succeeded(outcome) && i < self->system->equations.dim; i++) {
        self->terms[i] = i != j ? fmax(self->terms[i], change_of(self, i)) : self->terms[i];
    }
    return outcome;
}

/* Gives a size to the components that are about to leave zero, one after the other. */
static pt_outcome size_small_components(probe *self)
{
    const size_t dim = self->system->equations.dim;
    for (size_t sized = 0; sized < PT_MIN_FIELD; sized++) {
        size_t j = 0;
        while (j < dim && !lacks_size(self, j)) {
            j++;
        }
        if (j == dim) {
            break;
        }
        const pt_outcome outcome = size_component(self, j);
        if (pt_is_fatal(outcome)) {
            return outcome;
        }
    }
    return PT_SUCCESS;
}

/* Raises the sizes, which start as the values. Many zeros are a field, which is most likely that of
 * the largest value. */
static pt_outcome add_terms(probe *self, size_range values)
{
    const size_t dim = self->system->equations.dim;
    pt_outcome outcome = find_terms(self);
    if (!pt_succeeded(outcome)) {
        return pt_is_fatal(outcome) ? outcome : PT_SUCCESS;
    }
    size_t lacking = 0;
    for (size_t i = 0; i < dim; i++) {
        if (self->sizes[i] == 0 && self->terms[i] > 0 && values.zeros >= PT_MIN_FIELD) {
            self->sizes[i] = values.highest;
        }
        lacking += lacks_size(self, i);
    }
    if (lacking < PT_MIN_FIELD && values.zeros < PT_MIN_FIELD) {
        outcome = size_small_components(self);
    }
    for (size_t i = 0; i < dim; i++) {
        self->sizes[i] = fmax(self->sizes[i], TERMS_FRACTION * self->terms[i]);
    }
    return outcome;
}

pt_outcome pt_inferred_scales_find(pt_inferred_scales *inferred, double t, double h, pt_states at)
{
    const size_t dim = inferred->system->equations.dim;
    double *scratch = inferred->scratch;
    double *values = inferred->least;
    const size_range range = find_values(inferred, at, values);
    /* This is the usual case for one field, and leaves most of the memory untouched. */
    inferred->from_values = is_narrow(range) && range.zeros == 0;
    if (inferred->from_values) {
        inferred->found = true;
        inferred->differ = false;
        inferred->common_peak = fmax(inferred->common_peak, range.lowest);
        return PT_SUCCESS;
    }
    probe self = {.system = inferred->system,
                  .t = t,
                  .h = h,
                  .y = at.y + (at.stages - 1) * dim,
                  .f = scratch,
                  .moved = scratch + dim,
                  .moved_f = scratch + 2 * dim,
                  .terms = scratch + 3 * dim,
                  .sizes = scratch + 4 * dim};
    pt_copy(dim, values, self.sizes);
    memset(self.terms, 0, dim * sizeof *self.terms);
    const pt_outcome outcome = add_terms(&self, range);
    inferred->differ = pt_scales_from_sizes(dim, self.sizes, inferred->scales);
    for (size_t i = 0; i < dim; i++) {
        self.terms[i] = fmax(self.sizes[i], RESIDUAL_FRACTION * self.terms[i]);
    }
    pt_scales_from_sizes(dim, self.terms, inferred->residual_scales);
    for (size_t i = 0; i < dim; i++) {
        inferred->peaks[i] =
            fmax(values[i], inferred->has_peaks ? fmax(inferred->peaks[i], inferred->common_peak)
                                                : inferred->common_peak);
        inferred->least[i] = (values[i] > 0 ? values[i] : inferred->scales[i]) / SAME_SCALE;
    }
    inferred->found = true;
    inferred->has_peaks = true;
    return outcome;
}

bool pt_inferred_scales_raise_to_peaks(pt_inferred_scales *inferred)
{
    bool raised = false;
    for (size_t i = 0; i < inferred->system->equations.dim; i++) {
        raised |= inferred->peaks[i] / SAME_SCALE > inferred->scales[i];
        inferred->scales[i] = fmax(inferred->scales[i], inferred->peaks[i]);
        inferred->residual_scales[i] = fmax(inferred->residual_scales[i], inferred->peaks[i]);
    }
    return raised;
}

bool pt_inferred_scales_suit(pt_inferred_scales *inferred, pt_states at)
{
    const size_t dim = inferred->system->equations.dim;
    double *values = inferred->scratch + dim;
    const size_range range = find_values(inferred, at, values);
    if (inferred->from_values || (!inferred->differ && is_narrow(range))) {
        return is_narrow(range);
    }
    for (size_t i = 0; i < dim; i++) {
        if (values[i] > 0 &&
            (values[i] < inferred->least[i] || values[i] / SAME_SCALE > inferred->scales[i])) {
            return false;
        }
    }
    return true;
}
